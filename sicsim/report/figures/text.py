"""Users' text in figures: wrapped to a width, in a font that has it."""

import contextlib
import re
import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from sicsim.report.labels import DOLLARS, FORMULA, WORD

USUAL_FONT = "DejaVu Sans"

_PIECE = re.compile(rf"{DOLLARS}|\\\$|.")  # what may not be broken
_SAFETY = 1.04  # text on a screen is fitted to its pixels, which makes it a little wider


def width_in(text: str, font: FontProperties) -> float:
    """About how wide the longest line is. LaTeX's own fonts are narrower than this."""
    lines = (
        FORMULA.sub(lambda found: "x" * (len(found[0]) // 2), line) for line in text.split("\n")
    )
    return max(text_to_path.get_text_width_height_descent(k, font, False)[0] for k in lines) / 72


def wrap(text: Text, most_in: float) -> None:
    """Break a text's lines at spaces until they fit, and within a word only if that is too long."""
    font = text.get_fontproperties()
    most_in /= _SAFETY
    lines = []
    for paragraph in text.get_text().split("\n"):
        line = ""
        for word in WORD.findall(paragraph):
            if line and width_in((line + word).rstrip(), font) > most_in:
                lines.append(line.rstrip())
                line = ""
            for piece in (
                _PIECE.findall(word) if width_in(word.rstrip(), font) > most_in else [word]
            ):
                if line and width_in((line + piece).rstrip(), font) > most_in:
                    lines.append(line)
                    line = ""
                line += piece
        lines.append(line.rstrip())
    text.set_text("\n".join(lines))


def font_settings(texts: Iterable[object]) -> dict[str, Any]:
    """Matplotlib's settings for installed fonts that cover these texts, with a note if none do."""
    missing = {c for text in texts for c in str(text) if not c.isascii() and c.isprintable()}
    if missing:
        missing -= _covered(font_manager.findfont(USUAL_FONT), missing)
    settings: dict[str, Any] = {"font.family": [USUAL_FONT]}
    paths = font_manager.findSystemFonts() if missing else []
    for path in sorted(paths, key=lambda path: ("Regular" not in path, "Sans" not in path, path)):
        if missing and (covered := _covered(path, missing)):
            with contextlib.suppress(NotImplementedError, RuntimeError):  # a font of bitmaps
                font_manager.fontManager.addfont(path)  # it may be newer than Matplotlib's list
                settings["font.family"].append(font_manager.get_font(path).family_name)
                missing -= covered
                if not path.lower().endswith(".ttf"):  # only TrueType embeds as Type 42
                    settings["pdf.fonttype"] = 3
    if missing:
        warnings.warn(
            f"no installed font has {''.join(sorted(missing))[:20]!r}, so the figures show boxes "
            "there; install one that does, such as Noto, and run sicsim plot",
            stacklevel=2,
        )
    return settings


def _covered(path: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return set()
    placeholder = "lastresort" in font.family_name.lower().replace(" ", "")
    return set() if placeholder else {c for c in characters if font.get_char_index(ord(c))}
