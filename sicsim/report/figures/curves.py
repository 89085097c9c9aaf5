"""A quantity against an axis: a line for each curve, with its 95% band and its marks."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from sicbase.arrays import Flags, Floats
from sicsim.common.numbers import rounded
from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.frame import Frame
from sicsim.report.figures.layout import Arrangement, Page
from sicsim.report.figures.legend import Earlier, Legend, Style
from sicsim.report.figures.marks import marks_at_points, notes_of, shape_of
from sicsim.report.figures.own_axes import OwnAxes, Shown
from sicsim.report.figures.panels import Painter, Texts, panel_figure
from sicsim.report.figures.style import background, grey
from sicsim.report.figures.ticks import Steps, decade_limits, make_logarithmic, set_ratio_ticks
from sicsim.report.labels import plain
from sicsim.report.names import Names
from sicsim.results.dimensions import CASE, CURVE, PARTS_OF_CURVE, QUANTITY, SERVICE
from sicsim.results.marks import NONE_DIFFERED
from sicsim.results.table import ResultRow, TableCell
from sicsim.scenario.keys import Scenario
from sicsim.scenario.services import keys_by_service, service_names

_ARROW_STEP_INCHES = 0.035
_FAINT: Style = {"alpha": 0.25, "linestyle": "none"}
_LIMIT: Style = {"linestyle": (0, (1, 1)), "zorder": 3}
_MARKERS_ON_FINE_STEPS = 0.2  # their distance, as a share of the panel's diagonal
_MOST_MARKERS = 16  # on such steps; a curve with no more points has a marker at each
_FAR = 1e30  # beyond any panel's edge


def curve_figure(
    subject: Subject, arrangement: Arrangement, page: Page, names: Names, frame: Frame, note: str
) -> Figure:
    """One page of the subject's panels. `note` is a further line for the heading."""
    table = subject.table
    rows = [row for panels in page for panel in panels for row in panel.rows]
    y_label = _y_label(subject, arrangement, names)
    shown = Shown(table, arrangement.x, y_label, subject.quantity.axis.logarithmic)
    own_axes = OwnAxes(frame.ax, shown) if frame.ax is not None else None
    values = [row.place[arrangement.x] for row in rows]
    texts = names.of_values(table, arrangement.x, 18)
    steps = Steps({value: texts[value] for value in values}, is_fine=bool(subject.along))
    steps = own_axes.with_earlier(steps) if own_axes else steps
    earlier = own_axes.earlier(names) if own_axes else Earlier()
    is_joined = steps.are_joined and not _has_lone_point(subject, arrangement)
    legend = Legend(table, arrangement, names, is_joined=is_joined, earlier=earlier)
    curves = _Curves(subject, arrangement, rows, steps, legend, own_axes)
    around = Texts(
        title=plain(table.scenario.title, 55),
        notes=[*notes_of(subject, names), curves.note_on_view(), note],
        x_label=names.of_dimension(table, arrangement.x),
        y_label=own_axes.y_label() if own_axes else y_label,
    )
    painter = Painter(curves.draw, curves.set_limits, shares_y=QUANTITY not in arrangement.panels)
    return panel_figure(page, around, legend, painter, frame)


def _has_lone_point(subject: Subject, arrangement: Arrangement) -> bool:
    """True if some curve is a single point or has a capacity's bound, and so shows no dashes."""
    cells = (row.cells[subject.column] for row in subject.table.rows)
    if not subject.quantity.is_rate and any(k.value is None and not k.is_empty for k in cells):
        return True
    measured = subject.table.where(lambda row: row.value(subject.column) is not None)
    by_case = [CASE] if arrangement.as_in_paper else []
    curves = measured.grouped([*by_case, *arrangement.panels, *arrangement.lines])
    return any(len(points) == 1 for points in curves.values())


def _y_label(subject: Subject, arrangement: Arrangement, names: Names) -> str:
    """If the quantity is a dimension with a place of its own, the axis says what they all count."""
    quantity = subject.quantity
    if QUANTITY in (arrangement.x, *arrangement.lines, *arrangement.panels):
        unit = "Erlang" if subject.table.is_traffic else "Users per cell"
        return names.given(unit if quantity.no_change is None else f"{unit}: change", subject.name)
    return names.of_quantity(subject.table, quantity, f"{quantity.name}_dbm", subject.name)


class _Curves:
    """Draws the panels of one page."""

    def __init__(
        self,
        subject: Subject,
        arrangement: Arrangement,
        rows: Sequence[ResultRow],
        steps: Steps,
        legend: Legend,
        own_axes: OwnAxes | None,
    ) -> None:
        self._subject = subject
        self._arrangement = arrangement
        self._rows = rows
        self._steps = steps
        self._legend = legend
        self._own_axes = own_axes
        self._quantity = subject.quantity
        self._axis = subject.quantity.axis
        self._marks = marks_at_points(subject)

    def draw(self, axes: Axes, rows: Sequence[ResultRow]) -> None:
        if self._axis.logarithmic:
            make_logarithmic(axes, is_ours=self._own_axes is None)
            # Without errors there is only the target's line, to which no axis can be fitted.
            axes.set_autoscaley_on(False)
        arrangement = self._arrangement
        by_case = [CASE] if arrangement.as_in_paper else []
        series = self._subject.table.with_rows(rows).grouped([*by_case, *arrangement.lines])
        # All allocators and receivers have the same limit, so they share one curve of it.
        others = [k for k in arrangement.lines if k not in (CURVE, *PARTS_OF_CURVE)]
        limits: dict[tuple[object, ...], _Limit] = {}
        without_events: dict[str, float] = {}
        for index, points in enumerate(series.values()):
            points.sort(key=lambda row: self._steps.place(row.place[arrangement.x]))
            style = self._legend.line_style(points[0]) | self._steps.line_style
            x = np.array([self._steps.place(row.place[arrangement.x]) for row in points])
            cells = [row.cells[self._subject.column] for row in points]
            if bound := self._bound_if_no_events(cells):
                name = self._legend.label_of(points[0])
                without_events[name] = max(bound, without_events.get(name, 0))
            else:
                label = self._legend.label_of(points[0]) or self._subject.name
                self._draw_series(axes, x, cells, style, label, index - (len(series) - 1) / 2)
            limit = _Limit(style, coloured=bool(others))
            limits.setdefault(points[0].at([*by_case, *others]), limit).add(
                x, points, self._subject
            )
        _say_none_were_seen(axes, without_events)
        for limit in limits.values():
            limit.draw(axes, self._legend)
        self._draw_levels(axes, rows)
        if all(row.cells[self._subject.column].is_empty for row in rows):
            axes.text(0.5, 0.6, "nothing was measured", transform=axes.transAxes, ha="center")
        self._steps.set_ticks(axes)

    def set_limits(self, axes: Axes) -> None:
        if self._own_axes:
            self._own_axes.fit_to_all()
        if self._axis.logarithmic:
            axes.set_ylim(self._decades())
        elif self._axis.least_top is not None:
            top = max(axes.get_ylim()[1], self._axis.least_top)
            axes.set_ylim(-0.04 * top, top)
        if self._own_axes:
            self._own_axes.keep_earlier_in_view()
        if self._axis.logarithmic and self._quantity.no_change:
            set_ratio_ticks(axes.yaxis)

    def note_on_view(self) -> str:
        """A logarithmic axis shows only so many decades."""
        bottom = self._decades()[0] if self._axis.logarithmic else -np.inf
        if not any(0 < (row.value(self._subject.column) or 0) < bottom for row in self._rows):
            return ""
        return f"Values {_in_words(bottom)} are out of view"

    def _decades(self) -> tuple[float, float]:
        cells = [row.cells[self._subject.column] for row in self._rows]
        if not self._quantity.no_change:  # a rate's band may reach down to almost zero
            return decade_limits(
                [n for k in cells for n in (k.value, k.high)], self._targets(self._rows)
            )
        return decade_limits([n for k in cells for n in k.estimate], {1.0}, least_span=1.5)

    def _targets(self, rows: Sequence[ResultRow]) -> set[float]:
        key = self._axis.target
        return {getattr(k, key) for row in rows for k in _keys_of(row)} if key else set()

    def _draw_levels(self, axes: Axes, rows: Sequence[ResultRow]) -> None:
        style: Style = {"color": grey(0.35), "linewidth": 0.9, "zorder": 1}
        for target in self._targets(rows):
            line = axes.axhline(target, linestyle=(0, (9, 3)), **style)
            self._legend.mark(self._axis.target_label, line)
        if self._quantity.no_change is not None:
            self._legend.mark("no change", axes.axhline(self._quantity.no_change, **style))

    def _bound_if_no_events(self, cells: Sequence[TableCell]) -> float | None:
        """The highest end of the intervals of a rate that is 0 everywhere."""
        is_rate = self._axis.logarithmic and self._quantity.is_rate
        if not is_rate or any(cell.value != 0 or self._shapes_at(cell) for cell in cells):
            return None
        return max(cell.high or 0 for cell in cells)

    def _shapes_at(self, cell: TableCell) -> bool:
        return any(mark in self._marks for mark in cell.marks)

    def _draw_series(
        self,
        axes: Axes,
        x: Floats,
        cells: Sequence[TableCell],
        style: Style,
        label: str,
        sideways: float,
    ) -> None:
        """Arrows are moved `sideways` by so many steps, so that other curves' stay visible."""
        value, low, high = np.array([cell.estimate for cell in cells], dtype=float).T
        is_faint = np.array([any(mark.is_faint for mark in cell.marks) for cell in cells])
        is_zero = (value == 0) & self._axis.logarithmic
        value[is_zero | np.isinf(value)] = np.nan
        # Where the value cannot be drawn, the end that is known stands for it.
        is_under = np.isnan(value) & np.isfinite(high) & (is_zero | ~(low > -np.inf) | (low == 0))
        is_over = np.isnan(value) & np.isfinite(low) & (low != 0) & ~is_under
        what = "none seen: upper bound" if self._quantity.is_rate else "upper bound"
        self._draw_bounds(axes, x, high, is_under, style, sideways, (r"$\downarrow$", what))
        self._draw_bounds(axes, x, low, is_over, style, sideways, (r"$\uparrow$", "lower bound"))
        shown = np.where(is_under, high, np.where(is_over, low, value))
        is_dense = self._steps.is_fine and len(x) > _MOST_MARKERS
        every: Style = {"markevery": _MARKERS_ON_FINE_STEPS} if is_dense else {}
        stairs: Style = {"drawstyle": "steps-post"} if self._subject.is_staircase else {}
        axes.plot(x, np.where(is_faint, np.nan, value), label=label, **style | every | stairs)
        for mark in self._marks:
            is_marked = np.array([mark in cell.marks for cell in cells]) & np.isfinite(shown)
            if not is_marked.any():
                continue
            look = style | _FAINT if mark.is_faint else shape_of(mark)
            (handle,) = axes.plot(x[is_marked], shown[is_marked], **look | every)
            if mark.is_faint:
                handle = Line2D(
                    [], [], color=grey(0), marker=mark.marker, mfc="none", mew=1.0, **_FAINT
                )
            self._legend.mark(mark.label, handle)
        # Where no drop differed, the interval has no ends, and the mark says all that is known.
        is_alike = np.array([NONE_DIFFERED in cell.marks for cell in cells]) & np.isinf(high)
        has_band = np.isfinite(value) & ~is_faint & ~is_alike
        self._draw_band(
            axes, x, np.where(has_band, low, np.nan), np.where(has_band, high, np.nan), style
        )

    def _draw_bounds(
        self,
        axes: Axes,
        x: Floats,
        ends: Floats,
        is_bound: Flags,
        style: Style,
        sideways: float,
        sign: tuple[str, str],
    ) -> None:
        if not is_bound.any():
            return
        marker, name = sign
        arrow: Style = {"marker": marker, "markersize": 9, "linestyle": "none", "mew": 0.2}
        inches = axes.figure.dpi_scale_trans
        moved = axes.transData + ScaledTranslation(sideways * _ARROW_STEP_INCHES, 0, inches)
        axes.update_datalim(np.column_stack([x, ends])[is_bound])
        axes.plot(x[is_bound], ends[is_bound], color=style["color"], transform=moved, **arrow)
        self._legend.mark(name, Line2D([], [], color=grey(0.25), **arrow))

    def _draw_band(self, axes: Axes, x: Floats, low: Floats, high: Floats, style: Style) -> None:
        colour = style["color"]
        bar: Style = {"color": colour, "alpha": 0.25, "linewidth": 5}
        bottom = 1 / _FAR if self._axis.logarithmic else -_FAR
        # An end that the drops or the loads do not bound runs to the edge of the panel.
        has_end = np.isfinite(low) | np.isfinite(high) | (high == np.inf)
        is_open = has_end & ~np.isfinite(high - low)
        for place, start, end in np.column_stack([x, low, high])[is_open]:
            ends = np.fmax(start, bottom), np.fmin(end, _FAR)
            axes.add_artist(Line2D([place] * 2, ends, label="_bar", solid_capstyle="butt", **bar))
        low, high = (np.where(is_open, np.nan, each) for each in (low, high))
        has_width = high > low
        if not (has_width.any() or is_open.any()):
            return
        is_known = np.pad(np.isfinite(low), 1)
        is_alone = has_width & ~(is_known[:-2] | is_known[2:])
        if style["linestyle"] == "none":
            is_alone = has_width
        elif np.any(has_width & ~is_alone):
            alpha = 0.05 if colour == to_hex(grey(0)) else 0.15
            axes.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0)
        if is_alone.any():
            axes.vlines(x[is_alone], low[is_alone], high[is_alone], **bar)
        self._legend.mark("95% interval", Patch(color=grey(0.3), alpha=0.2, linewidth=0))


def _keys_of(row: ResultRow) -> list[Scenario]:
    """A service's row has that service's own targets, and a row of all users has them all."""
    every = keys_by_service(row.keys)
    if SERVICE not in row.place:
        return every
    return [every[service_names(row.keys).index(row.place[SERVICE])]]


class _Limit:
    """At each step, the Shannon limit of the row that leaves out the fewest drops or users."""

    def __init__(self, style: Style, *, coloured: bool) -> None:
        self._style = {"color": style["color"] if coloured else grey(0), "lw": style["linewidth"]}
        self._style |= _LIMIT | {"mew": 1.0}
        self._style |= {"marker": "_", "linestyle": "none"} if style["linestyle"] == "none" else {}
        self._best: dict[float, tuple[float, float]] = {}

    def add(self, x: Floats, rows: Sequence[ResultRow], subject: Subject) -> None:
        for place, row in zip(x.tolist(), rows, strict=True):
            if (limit := row.value(subject.limit)) is not None:
                found = row.value("outages") or row.value("turned_away") or 0, limit
                self._best[place] = min(self._best.get(place, found), found)

    def draw(self, axes: Axes, legend: Legend) -> None:
        if self._best:
            alone: Style = {"marker": "_", "markersize": 14} if len(self._best) == 1 else {}
            places = sorted(self._best)
            axes.plot(places, [self._best[k][1] for k in places], **self._style | alone)
            legend.mark("Shannon limit", Line2D([], [], color=grey(0), lw=1.3, **_LIMIT))


def _say_none_were_seen(axes: Axes, bounds: dict[str, float]) -> None:
    """Name the curves that had no events, since their arrows would all lie on each other."""
    if bounds:
        names = textwrap.fill("; ".join(bounds), 40)
        text = f"None seen, so {_in_words(max(bounds.values()))}:\n{names}".removesuffix(":\n")
        box = {"facecolor": background(), "edgecolor": grey(0.8), "alpha": 0.9}
        size = rcParams["legend.fontsize"]
        axes.text(0.03, 0.04, text, transform=axes.transAxes, fontsize=size, bbox=box)


def _in_words(bound: float) -> str:
    """An upper bound, rounded upwards."""
    written = rounded((None, None, bound), is_rate=True)
    assert written is not None
    return f"under {written._replace(relation='')}"
