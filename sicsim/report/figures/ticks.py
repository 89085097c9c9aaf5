"""The scales, limits and ticks of a panel of curves."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from sicsim.common.numbers import exact
from sicsim.report.figures.style import has_usual_font

_DECADES = 6  # the most that a logarithmic axis shows
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FEWEST_RATIOS = 3  # that an axis of ratios labels


class PlainPowersOfTen(LogFormatterSciNotation):
    """The usual labels, as plain text. As mathematics they take a fifth of a figure's time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label = super().__call__(x, pos).replace(r"\times", "\u00d7")
        label = re.sub(r"\^\{(.*?)\}", lambda found: found[1].translate(_RAISED), label)
        return re.sub(r"\\mathdefault|[${}]", "", label)


def make_logarithmic(axes: Axes, *, is_ours: bool) -> None:
    """Other fonts may lack the raised digits, and so does LaTeX, for which a user may save."""
    if axes.get_yscale() != "log":
        axes.set_yscale("log")
    if is_ours and has_usual_font():
        axes.yaxis.set_major_formatter(PlainPowersOfTen())
        axes.yaxis.set_minor_formatter(PlainPowersOfTen(labelOnlyBase=False))


class Steps:
    """The values along a horizontal axis, each with its label.

    Attributes:
        is_fine: true if they are too many for each to have a tick and a marker.
    """

    def __init__(self, labels: Mapping[Any, str], *, is_fine: bool = False) -> None:
        self.is_fine = is_fine
        self.are_names = any(isinstance(value, str) for value in labels)
        self._labels = dict(labels if self.are_names else sorted(labels.items()))
        self._is_numeric = not self.are_names and all(map(math.isfinite, labels))
        self._places = {k: k if self._is_numeric else n for n, k in enumerate(self._labels)}

    def joined(self, other: "Steps") -> "Steps":
        return Steps(self._labels | other._labels, is_fine=self.is_fine or other.is_fine)

    def keeps_places_of(self, other: "Steps") -> bool:
        return other._places.items() <= self._places.items()

    def place(self, value: Any) -> float:
        return self._places[value]

    @property
    def are_joined(self) -> bool:
        """Names have no order, so no line joins them."""
        return not self.are_names and len(self._labels) > 1

    @property
    def line_style(self) -> dict[str, Any]:
        return {"linestyle": "none"} if self.are_names else {}

    def set_ticks(self, axes: Axes) -> None:
        steps = list(self._labels)
        if self.is_fine:
            return
        if not self._is_numeric:
            rotation = 25 if len(steps) > 3 else 0
            axes.set_xticks(range(len(steps)), list(self._labels.values()), rotation=rotation)
            axes.set_xlim(-0.4, len(steps) - 0.6)
        elif _spans_decades(steps):
            axes.set_xscale("log")
        elif steps[0] == 0 and len(steps) > 2 and _spans_decades([steps[1], *steps[1:]]):
            # A logarithm has no place for 0, so the axis is linear from there to the first decade.
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(steps[1])), linscale=0.6)
        elif all(step == round(step) for step in steps):
            _set_whole_ticks(axes, steps)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _spans_decades(steps: list[Any]) -> bool:
    return steps[0] > 0 and steps[-1] >= 50 * steps[0] and steps[len(steps) // 2] < steps[-1] / 3


def _set_whole_ticks(axes: Axes, steps: list[Any]) -> None:
    crowded = np.any(np.diff(steps) < (steps[-1] - steps[0]) / 25)
    if len(steps) > 10 or (crowded and steps[0] <= 0):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    if crowded:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(steps, [str(exact(step)).replace("-", "\u2212") for step in steps])


def decade_limits(
    numbers: Iterable[float | None], levels: Collection[float], least_span: float = 12
) -> tuple[float, float]:
    """The limits of a logarithmic axis for these numbers, on which the `levels` are always seen."""
    shown = [*(k for k in numbers if k and math.isfinite(k)), *levels] or [1e-4, 1e-2]
    margin = min(least_span / 1.4, 1.4)
    top = max(shown) * margin
    bottom = max(min(shown) / min(margin**2, 1.8), top / 10**_DECADES)
    return min(bottom, *levels, top / least_span), top


def set_ratio_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis, and enough of them to read it, however short it is."""
    low, high = sorted(axis.get_view_interval())
    locators = [LogLocator(numticks=7), LogLocator(subs=(1, 3)), LogLocator(subs=(1, 2, 5))]
    enough = (
        locator
        for locator in locators
        if sum(low <= tick <= high for tick in locator.tick_values(low, high)) >= _FEWEST_RATIOS
    )
    axis.set_major_locator(next(enough, MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3)))
    axis.set_major_formatter(FuncFormatter(_ratio_label))
    axis.set_minor_formatter(NullFormatter())


def _ratio_label(ratio: float, place: int | None) -> str:
    return str(exact(float(f"{ratio:.10g}")))
