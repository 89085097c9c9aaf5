"""Users' text in figures: shortened without losing its identity, in a font that has it."""

import contextlib
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure

USUAL_FONT = "DejaVu Sans"


def plain(text: object, longest: int = 70) -> str:
    """One line, which Matplotlib must not take for mathematics."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    line = line if len(line) <= longest else line[: longest - 1] + "…"
    return line.replace("$", r"\$")


def distinct_labels(values: Iterable[object], longest: int) -> dict[object, str]:
    """A label for each value. Where shortening would merge some, it shows where they differ."""
    texts = {value: str(value) for value in values}
    labels = {value: plain(text, longest) for value, text in texts.items()}
    for label in set(labels.values()):
        alike = [value for value in labels if labels[value] == label]
        start = _shared_length([texts[value] for value in alike]) - longest // 3
        if len(alike) > 1 and start > 0:
            labels |= {value: plain("…" + texts[value][start:], longest) for value in alike}
    if len(set(labels.values())) < len(labels):
        return {value: f"{label} (#{k})" for k, (value, label) in enumerate(labels.items(), 1)}
    return labels


def _shared_length(texts: Sequence[str]) -> int:
    """The number of characters with which all of these texts begin."""
    differing = (
        place for place, letters in enumerate(zip(*texts, strict=False)) if len(set(letters)) > 1
    )
    return next(differing, min(map(len, texts)))


def add_legend(figure: Figure, entries: Sequence[tuple[str, Any]], columns: int) -> None:
    """Names are set afterwards, since Matplotlib would drop one that starts with `_`."""
    handles = [handle for _, handle in entries]
    legend = figure.legend(handles, ["x"] * len(handles), loc="outside lower center", ncols=columns)
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(name)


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
