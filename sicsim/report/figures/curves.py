"""A quantity against an axis: a line for each allocator and case, with its 95% band."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from sicsim.common.output import Row
from sicsim.measures.of_drops import NOTABLE_SHARE
from sicsim.report.figures.frame import Options
from sicsim.report.figures.layout import Page
from sicsim.report.figures.panels import Legend, Texts, panel_figure
from sicsim.report.figures.ticks import make_logarithmic, set_decades, set_ticks
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS

_ARROW_STEP_INCHES = 0.035
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 11,
    "mfc": "none",
    "mec": "0.45",
    "mew": 0.7,
    "ls": "none",
}
HELD_BACK = f"over {NOTABLE_SHARE:.0%} held at limit"
UNDER_TARGET = f"over {NOTABLE_SHARE:.0%} miss target"
_SHORTFALL_MARKS: dict[str, dict[str, Any]] = {
    HELD_BACK: _RING | {"marker": "s", "markersize": 9.5},
    UNDER_TARGET: _RING | {"marker": "D", "markersize": 8.5},
}
_FAINT: dict[str, Any] = {"alpha": 0.25, "linestyle": "none"}
_LIMIT: dict[str, Any] = {"linestyle": (0, (1, 1)), "zorder": 3}


@dataclass(frozen=True)
class Quantity:
    column: str
    label: str
    logarithmic: bool = False
    target: str | None = None  # the scenario key whose value is marked
    target_label: str = ""
    least_top: float | None = None  # the axis starts at 0 and reaches at least this
    limit: str | None = None  # the column of the Shannon limit
    source: str = ""  # the summary's column, if `column` is worked out from one
    caveat: str = ""  # what is wrong with the rows that have a true `caveat`, which are ringed


def curve_figure(
    page: Page,
    axis: str,
    quantity: Quantity,
    legend: Legend,
    texts: Texts,
    scenario: Scenario,
    options: Options,
) -> Figure:
    """`axis` is the column that runs along the horizontal axis."""

    def targets(rows: list[Row]) -> set[float]:
        key = quantity.target
        return {row.get(key, getattr(scenario, key)) for row in rows} if key else set()

    # The user's own axes may show something already, which must stay in view.
    in_view = options.ax.get_ylim() if options.ax is not None and options.ax.has_data() else None
    everything = [row for panels in page for panel in panels for row in panel.rows]
    steps = list(dict.fromkeys(row[axis] for row in everything))
    numeric = all(not isinstance(step, str) and math.isfinite(step) for step in steps)
    steps = steps if any(isinstance(step, str) for step in steps) else sorted(steps)
    places = {step: step if numeric else index for index, step in enumerate(steps)}

    def draw(axes: Axes, rows: list[Row]) -> None:
        if quantity.logarithmic:
            make_logarithmic(axes)
            # Without errors there is only the target's line, to which no axis can be fitted.
            axes.set_autoscaley_on(False)
        series: dict[tuple[object, ...], list[Row]] = {}
        for row in sorted(rows, key=lambda row: places[row[axis]]):
            series.setdefault((row["case"], row["allocator"], legend.line_of(row)), []).append(row)
        limits: dict[tuple[object, ...], _Limit] = {}
        without_events: dict[str, float] = {}
        for index, points in enumerate(series.values()):
            style = legend.line_style(points[0])
            x = np.array([places[row[axis]] for row in points])
            if isinstance(steps[0], str):  # names have no order, so no line joins them
                style["linestyle"] = "none"
            if quantity.logarithmic and (bound := _bound_if_no_events(points, quantity.column)):
                name = legend.name_of(points[0])
                without_events[name] = max(bound, without_events.get(name, 0))
            else:
                _draw_series(
                    axes, x, points, quantity, style, legend, index - (len(series) - 1) / 2
                )
            # All receivers have the same limit, so they share one curve of it.
            others = tuple(points[0][key] for key in legend.keys if key not in RECEIVER_KEYS)
            shared = limits.setdefault(
                (points[0]["case"], others), _Limit(style, coloured=bool(others))
            )
            shared.add(x, points, quantity.limit)
        _say_none_were_seen(axes, without_events)
        for limit in limits.values():
            limit.draw(axes, legend)
        for target in targets(rows):
            line = axes.axhline(
                target, color="0.35", linewidth=0.9, linestyle=(0, (9, 3)), zorder=1
            )
            legend.mark(quantity.target_label, line)
        if all(row[quantity.column] is None for row in rows):
            axes.text(0.5, 0.6, "nothing was measured", transform=axes.transAxes, ha="center")
        set_ticks(axes, steps, numeric, options)
        if rows is page[-1][-1].rows or options.ax is not None:
            set_limits(axes)

    def set_limits(axes: Axes) -> None:
        """The panels share their axes, so this is done once all of them are drawn."""
        if quantity.logarithmic:
            set_decades(axes, everything, quantity.column, targets(everything))
        elif quantity.least_top is not None:
            top = max(axes.get_ylim()[1], quantity.least_top)
            axes.set_ylim(-0.04 * top, top)
        if in_view and not axes.get_autoscaley_on():
            bottom, top = axes.get_ylim()
            lowest = in_view[0] if in_view[0] > 0 or not quantity.logarithmic else bottom
            axes.set_ylim(min(bottom, lowest), max(top, in_view[1]))

    return panel_figure(page, texts, legend, draw, options)


class _Limit:
    """At each step, the Shannon limit of the row that leaves out the fewest drops or users."""

    def __init__(self, style: dict[str, Any], *, coloured: bool) -> None:
        self._style = {
            "color": style["color"] if coloured else "k",
            "lw": style["linewidth"],
        } | _LIMIT
        self._style |= {"marker": "_", "linestyle": "none"} if style["linestyle"] == "none" else {}
        self._best: dict[float, tuple[int, float]] = {}

    def add(self, x: np.ndarray, rows: list[Row], column: str | None) -> None:
        for place, row in zip(x.tolist(), rows, strict=True):
            if column and row.get(column) is not None:
                found = row["outages"] or row.get("turned_away") or 0, row[column]
                self._best[place] = min(self._best.get(place, found), found)

    def draw(self, axes: Axes, legend: Legend) -> None:
        if self._best:
            style: dict[str, Any] = self._style | (
                {"marker": "_", "markersize": 14} if len(self._best) == 1 else {}
            )
            axes.plot(list(self._best), [value for _, value in self._best.values()], **style)
            legend.mark("Shannon limit", Line2D([], [], color="k", lw=1.3, **_LIMIT))


def _bound_if_no_events(rows: list[Row], column: str) -> float | None:
    """The highest end of the intervals of a curve that is 0 everywhere."""
    if any(row[column] != 0 for row in rows):
        return None
    return max(row.get(f"{column}_high") or 0 for row in rows)


def _say_none_were_seen(axes: Axes, bounds: dict[str, float]) -> None:
    """Name the curves that had no events, since their arrows would all lie on each other."""
    if bounds:
        names = textwrap.fill("; ".join(bounds), 40)
        text = f"None seen, so under {max(bounds.values()):.2g}:\n{names}"
        size = rcParams["legend.fontsize"]
        box = {"facecolor": "white", "edgecolor": "0.8", "alpha": 0.9}
        axes.text(0.03, 0.04, text, transform=axes.transAxes, fontsize=size, bbox=box)


def _draw_series(
    axes: Axes,
    x: np.ndarray,
    rows: list[Row],
    quantity: Quantity,
    style: dict[str, Any],
    legend: Legend,
    sideways: float,
) -> None:
    """Arrows are moved `sideways` by so many steps, so that those of other curves stay visible."""
    value, low, high = (
        np.array([row.get(quantity.column + end) for row in rows], dtype=float)
        for end in ("", "_low", "_high")
    )
    colour = style["color"]
    # A mean over the few lucky drops left says little, so it joins no line and has no band.
    unfit = np.array([bool(row.get("mostly_left_out")) for row in rows])
    low[unfit] = high[unfit] = np.nan
    if quantity.logarithmic and (no_events := value == 0).any():
        value[no_events] = low[no_events] = np.nan
        if np.isfinite(high[no_events]).any():
            bound: dict[str, Any] = {
                "marker": r"$\downarrow$",
                "markersize": 9,
                "linestyle": "none",
                "mew": 0.2,
            }
            inches = axes.figure.dpi_scale_trans
            moved = axes.transData + ScaledTranslation(sideways * _ARROW_STEP_INCHES, 0, inches)
            axes.update_datalim(np.column_stack([x, high])[no_events & np.isfinite(high)])
            axes.plot(x[no_events], high[no_events], color=colour, transform=moved, **bound)
            legend.mark("none seen: upper bound", Line2D([], [], color="0.25", **bound))
    ringed = np.array([bool(row.get("caveat")) for row in rows]) & np.isfinite(value)
    axes.plot(x, np.where(unfit, np.nan, value), label=legend.label_of(rows[0]), **style)
    if (faint := unfit & np.isfinite(value)).any():
        axes.plot(x[faint], value[faint], **style | _FAINT)
        legend.mark(
            "most drops left out", Line2D([], [], color="k", marker="s", mfc="none", **_FAINT)
        )
    if quantity.caveat and (ringed := ringed & ~unfit).any():
        legend.mark(quantity.caveat, *axes.plot(x[ringed], value[ringed], **_RING))
    for name, mark in _SHORTFALL_MARKS.items():
        if (
            short := np.array([row.get("shortfall") == name for row in rows]) & np.isfinite(value)
        ).any():
            legend.mark(name, *axes.plot(x[short], value[short], **mark))
    if not np.any(high > low):
        return
    if style["linestyle"] == "none" or np.isfinite(low).sum() < 2:
        axes.vlines(x, low, high, color=colour, alpha=0.25, linewidth=5)
    else:
        axes.fill_between(
            x, low, high, color=colour, alpha=0.05 if colour == "#000000" else 0.15, linewidth=0
        )
    legend.mark("95% interval", Patch(color="0.3", alpha=0.2, linewidth=0))
