"""A quantity against an axis: a line for each allocator and case, with its 95% band."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sicsim.figures.layout import Page, axis_label
from sicsim.figures.style import look, plain, shown_name
from sicsim.output import Row
from sicsim.scenario.names import CASES, is_scrambled

BOLD, THIN = 2.0, 0.8
_DECADES = 6  # the most that a logarithmic axis shows


@dataclass(frozen=True)
class Quantity:
    column: str
    label: str
    logarithmic: bool = False
    target: str | None = None  # the scenario key whose value is marked
    target_label: str = ""
    least_top: float | None = None  # the axis starts at 0 and reaches at least this


class Legend:
    """The entries of a figure's one legend, in the order that they are first used."""

    def __init__(self) -> None:
        self._series: dict[str, Any] = {}
        self._widths: dict[str, Any] = {}
        self._marks: dict[str, Any] = {}

    def line_style(self, row: Row, allocators: Sequence[str]) -> dict[str, Any]:
        """Bold without scrambling and thin with it, as in the paper."""
        style, thin = look(row["allocator"], allocators), is_scrambled(row["case"])
        self._series.setdefault(
            shown_name(row["allocator"]), Line2D([], [], lw=1.3, mfc="none", **style)
        )
        width = THIN if thin else BOLD
        if row["case"] in CASES:
            name = "with scrambling" if thin else "without scrambling"
            self._widths.setdefault(name, Line2D([], [], color="0.25", linewidth=width))
        return style | {"linewidth": width, "mfc": "none", "mew": 0.7 if thin else 1.3}

    def mark(self, name: str, handle: Any) -> None:
        self._marks.setdefault(name, handle)

    def draw(self, figure: Figure) -> None:
        entries = [*self._series.items(), *self._widths.items(), *self._marks.items()]
        columns = 2 if figure.get_figwidth() < 6 else 4
        names, handles = [name for name, _ in entries], [handle for _, handle in entries]
        figure.legend(handles, names, loc="outside lower center", ncols=columns)


def panel_figure(
    page: Page, title: str, labels: tuple[str, str], draw: Callable[[Axes, list[Row], Legend], None]
) -> Figure:
    """One figure of a page's panels, with shared axes, each filled by `draw`."""
    height, width = len(page), len(page[0])
    figure = Figure((1.4 + 3.2 * width, 1.4 + 2.4 * height), layout="constrained")
    grid = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False)
    legend = Legend()
    for panels, axes_row in zip(page, grid, strict=True):
        for panel, axes in zip(panels, axes_row, strict=True):
            axes.set_title(panel.title, loc="left")
            draw(axes, panel.rows, legend)
        axes_row[0].set_ylabel(labels[1])
    for axes in grid[-1]:
        axes.set_xlabel(labels[0])
    if title:
        figure.suptitle(title, fontsize=10)
    legend.draw(figure)
    return figure


def curve_figure(
    page: Page,
    axis: str,
    quantity: Quantity,
    allocators: Sequence[str],
    title: str,
    targets: Callable[[list[Row]], set[float]],
) -> Figure:
    everything = [row for panels in page for panel in panels for row in panel.rows]
    steps = list(dict.fromkeys(row[axis] for row in everything))
    numeric = all(not isinstance(step, str) and math.isfinite(step) for step in steps)
    steps = steps if any(isinstance(step, str) for step in steps) else sorted(steps)
    places = {step: step if numeric else index for index, step in enumerate(steps)}

    def draw(axes: Axes, rows: list[Row], legend: Legend) -> None:
        axes.set_yscale("log" if quantity.logarithmic else "linear")
        series: dict[tuple[str, str], list[Row]] = {}
        for row in sorted(rows, key=lambda row: places[row[axis]]):
            series.setdefault((row["case"], row["allocator"]), []).append(row)
        for points in series.values():
            style = legend.line_style(points[0], allocators)
            if isinstance(steps[0], str):  # names have no order, so no line joins them
                style["linestyle"] = "none"
            _draw_series(
                axes,
                np.array([places[row[axis]] for row in points]),
                points,
                quantity,
                style,
                legend,
            )
        for target in targets(rows):
            line = axes.axhline(
                target, color="0.35", linewidth=0.9, linestyle=(0, (9, 3)), zorder=1
            )
            legend.mark(quantity.target_label, line)
        if all(row[quantity.column] is None for row in rows):
            axes.text(0.5, 0.6, "nothing was measured", transform=axes.transAxes, ha="center")
        _set_ticks(axes, steps, numeric)

    figure = panel_figure(page, title, (axis_label(axis), quantity.label), draw)
    if quantity.logarithmic:
        _set_decades(figure.axes[0], everything, quantity.column, targets(everything))
    elif quantity.least_top is not None:
        top = max(figure.axes[0].get_ylim()[1], quantity.least_top)
        figure.axes[0].set_ylim(-0.04 * top, top)
    return figure


def _draw_series(
    axes: Axes,
    x: np.ndarray,
    rows: list[Row],
    quantity: Quantity,
    style: dict[str, Any],
    legend: Legend,
) -> None:
    value, low, high = (
        np.array([row.get(quantity.column + end) for row in rows], dtype=float)
        for end in ("", "_low", "_high")
    )
    colour = style["color"]
    if quantity.logarithmic and (no_events := value == 0).any():
        value[no_events] = low[no_events] = np.nan
        if np.isfinite(high[no_events]).any():
            bound: dict[str, Any] = {
                "marker": r"$\downarrow$",
                "markersize": 9,
                "linestyle": "none",
                "mew": 0.2,
            }
            axes.plot(x[no_events], high[no_events], color=colour, **bound)
            legend.mark("none seen: upper bound", Line2D([], [], color="0.25", **bound))
    axes.plot(x, value, **style)
    if not np.any(high > low):
        return
    if style["linestyle"] == "none" or np.isfinite(low).sum() < 2:
        axes.vlines(x, low, high, color=colour, alpha=0.25, linewidth=5)
    else:
        axes.fill_between(
            x, low, high, color=colour, alpha=0.05 if colour == "#000000" else 0.15, linewidth=0
        )
    legend.mark("95% interval", Patch(color="0.3", alpha=0.2, linewidth=0))


def _set_ticks(axes: Axes, steps: list[Any], numeric: bool) -> None:
    if not numeric:
        names = [plain(step, 18) for step in steps]
        axes.set_xticks(range(len(steps)), names, rotation=25 if len(steps) > 3 else 0)
        axes.set_xlim(-0.4, len(steps) - 0.6)
    elif steps[0] > 0 and steps[-1] >= 50 * steps[0] and steps[len(steps) // 2] < steps[-1] / 3:
        axes.set_xscale("log")
    elif all(step == round(step) for step in steps):
        if len(steps) <= 10:
            axes.set_xticks(steps)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))


def _set_decades(axes: Axes, rows: list[Row], column: str, targets: set[float]) -> None:
    """Fit the values and their upper ends. A band's lower end may reach to almost zero."""
    shown = [v for row in rows for v in (row[column], row.get(column + "_high")) if v]
    shown = [*shown, *targets] or [1e-4, 1e-2]
    top = max(shown) * 1.4
    axes.set_ylim(min(max(min(shown) / 1.8, top / 10**_DECADES), *targets, top / 12), top)
