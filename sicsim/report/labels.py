"""A label is text for a figure or a table, in which mathematics stands between two dollar signs.

A dollar sign that is meant as such has a backslash in front, as in Matplotlib.
"""

import re
import threading
import warnings
from collections.abc import Iterable, Sequence

from sicsim.report.latex import latex_text

DOLLARS = r"(?<!\\)\$[^$]+(?<!\\)\$"
FORMULA = re.compile(f"({DOLLARS})")
WORD = re.compile(rf"(?:{DOLLARS}|\\\$|[^ ])+ *")
"""A word with the spaces after it. A formula counts as a part of a word, spaces and all."""

SETTINGS_LOCK = threading.RLock()
"""All threads share Matplotlib's settings and its parser of formulas, so ours take turns."""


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


def as_label(text: str) -> str:
    """A label that the user gave. If its mathematics cannot be set, it is shown as it stands."""
    parts = FORMULA.split(text)
    if not all(map(_can_be_set, parts[1::2])):
        warnings.warn(
            f"the mathematics in {text!r} cannot be set, so it is shown as text", stacklevel=2
        )
        return plain(text, len(text))
    return "".join(part if k % 2 else plain(part, len(part)) for k, part in enumerate(parts))


def _can_be_set(formula: str) -> bool:
    # Matplotlib is slow to import, and a table needs it for nothing else.
    from matplotlib import rcParams
    from matplotlib.mathtext import MathTextParser

    try:
        with SETTINGS_LOCK:
            return bool(rcParams["text.usetex"] or MathTextParser("path").parse(formula))
    except ValueError:
        return False


def as_text(label: str) -> str:
    """A label without mathematics, as the text that it stands for."""
    return label.replace(r"\$", "$")


def as_latex(text: str) -> str:
    """A label for LaTeX to set. Only the mathematics in a user's label is left as it is."""
    parts = FORMULA.split(text)
    return "".join(
        part if k % 2 else "\n".join(map(latex_text, as_text(part).split("\n")))
        for k, part in enumerate(parts)
    )
