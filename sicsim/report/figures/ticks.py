"""The scales, limits and ticks of a panel of curves."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator, NullLocator

from sicsim.common.output import Row
from sicsim.report.figures.frame import Options
from sicsim.report.figures.style import has_usual_font
from sicsim.report.figures.text import distinct_labels

_DECADES = 6  # the most that a logarithmic axis shows
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _PowersOfTen(LogFormatterSciNotation):
    """The usual labels, as plain text. As mathematics they take a fifth of a figure's time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label = super().__call__(x, pos).replace(r"\times", "\u00d7")
        label = re.sub(r"\^\{(.*?)\}", lambda found: found[1].translate(_RAISED), label)
        return re.sub(r"\\mathdefault|[${}]", "", label)


def make_logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    if has_usual_font():  # another may lack the raised digits
        axes.yaxis.set_major_formatter(_PowersOfTen())
        axes.yaxis.set_minor_formatter(_PowersOfTen(labelOnlyBase=False))


def _spans_decades(steps: list[Any]) -> bool:
    return steps[0] > 0 and steps[-1] >= 50 * steps[0] and steps[len(steps) // 2] < steps[-1] / 3


def set_ticks(axes: Axes, steps: list[Any], numeric: bool, options: Options) -> None:
    if not numeric:
        names = [options.name(text, step) for step, text in distinct_labels(steps, 18).items()]
        axes.set_xticks(range(len(steps)), names, rotation=25 if len(steps) > 3 else 0)
        axes.set_xlim(-0.4, len(steps) - 0.6)
    elif _spans_decades(steps):
        axes.set_xscale("log")
    elif steps[0] == 0 and len(steps) > 2 and _spans_decades([steps[1], *steps[1:]]):
        # A logarithm has no place for 0, so the axis is linear from there to the first decade.
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(steps[1])), linscale=0.6)
    elif all(step == round(step) for step in steps):
        crowded = np.any(np.diff(steps) < (steps[-1] - steps[0]) / 25)
        if len(steps) > 10 or (crowded and steps[0] <= 0):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            return
        if crowded:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(steps, [f"{step:.10g}".replace("-", "\u2212") for step in steps])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def set_decades(axes: Axes, rows: list[Row], column: str, targets: set[float]) -> None:
    """Fit the values and their upper ends. A band's lower end may reach to almost zero."""
    shown = [v for row in rows for v in (row[column], row.get(column + "_high")) if v]
    shown = [*shown, *targets] or [1e-4, 1e-2]
    top = max(shown) * 1.4
    axes.set_ylim(min(max(min(shown) / 1.8, top / 10**_DECADES), *targets, top / 12), top)
