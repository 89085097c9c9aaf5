"""Figures of a few values with their intervals, one under the other: changes, and capacities."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETLEFT, CARETRIGHT
from matplotlib.text import Text

from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.frame import (
    MARGIN_IN,
    Entries,
    Frame,
    add_legend,
    draw_on_axes,
    finish,
    new_figure,
    refuse_several_panels,
    set_heading,
)
from sicsim.report.figures.marks import marks_at_points, notes_of, shape_of
from sicsim.report.figures.own_axes import OwnAxes, Shown, left_on
from sicsim.report.figures.style import background, grey, look
from sicsim.report.figures.text import wrap
from sicsim.report.figures.ticks import set_ratio_ticks
from sicsim.report.labels import plain
from sicsim.report.names import Names, telling_dimensions
from sicsim.results.dimensions import ALLOCATOR, CURVE, QUANTITY
from sicsim.results.table import Mark, ResultRow, ResultTable, TableCell

_MOST_ENTRIES = 60
_NAMES_SHARE = 0.48  # of a given width
_ENTRY_INCHES = 0.23
_PANEL_INCHES = 0.75
_LIST = "_sicsim_list"  # what a call leaves on the user's axes for the next


class _Range(NamedTuple):
    name: str
    cell: TableCell


class _Panel(NamedTuple):
    label: str
    entries: list[_Range]


def range_figure(subject: Subject, names: Names, frame: Frame) -> Figure:
    """A panel for each quantity. One of changes has a line at the value that means none."""
    table = subject.table
    notes = notes_of(subject, names)
    is_change = subject.quantity.no_change is not None
    rows = list(table.rows)
    if CURVE in table.dimensions and not is_change:  # they stand in the scenario's order
        curves = [*(curve.name for curve in table.scenario.curves), *table.values_of(CURVE)]
        rows.sort(key=lambda row: curves.index(row.place[CURVE]))
    if len(rows) > _MOST_ENTRIES:
        notes.append(f"The first {_MOST_ENTRIES} of {len(rows)} rows")
    panels = {quantity: _Panel("", []) for quantity in table.grouped([QUANTITY])}
    for row, name in zip(rows[:_MOST_ENTRIES], _names(table, rows, names), strict=False):
        cell = row.cells[subject.column]
        label = names.of_quantity(table, cell.quantity)
        label += ", with 95% interval" if cell.quantity.ends and not is_change else ""
        entries = [*panels[row.at([QUANTITY])].entries, _Range(name, cell)]
        panels[row.at([QUANTITY])] = _Panel(names.given(label, cell.quantity.name), entries)
    marks = marks_at_points(subject)
    legend = _change_legend() if is_change else []
    legend += [(mark.label, Line2D([], [], **shape_of(mark))) for mark in marks]
    title = "" if is_change else plain(table.scenario.title, 55)
    shown = [panel for panel in panels.values() if panel.entries]
    if frame.ax is not None:
        refuse_several_panels([panel.label for panel in shown])
        _add_to_list(frame.ax, table, shown[0], marks, names)
        return draw_on_axes(frame.ax, lambda: legend, notes)
    return _figure(shown, title, notes, marks, legend, frame)


def _add_to_list(
    axes: Axes, table: ResultTable, panel: _Panel, marks: Sequence[Mark], names: Names
) -> None:
    """Earlier calls' entries are drawn again above the new ones, since the axis may grow."""
    own_axes = OwnAxes(axes, Shown(table, panel.label))
    entries, old_marks, old_lines = left_on(axes).get(_LIST, ([], [], []))
    earlier = own_axes.earlier(names)._replace(names=[entry.name for entry in entries])
    entries = [*entries, *(k._replace(name=earlier.free_name(k.name)) for k in panel.entries)]
    marks = [*old_marks, *marks]
    for line in old_lines:
        line.remove()
        axes.set_autoscalex_on(True)
    others = len(axes.lines)
    _draw(axes, panel._replace(entries=entries), marks)
    left_on(axes)[_LIST] = entries, marks, axes.lines[others:]
    own_axes.remember()


def _change_legend() -> list[tuple[str, Line2D]]:
    dot: dict[str, Any] = {"color": _colour(), "marker": "o", "ls": "none", "mew": 1.0}
    return [
        ("clear", Line2D([], [], **dot)),
        ("not clear", Line2D([], [], mfc=background(), **dot)),
        ("95% interval", Line2D([], [], color=_colour())),
    ]


def _colour() -> str:
    return str(look("jopco-exact", ["jopco-exact"])["color"])


def _names(table: ResultTable, rows: Sequence[ResultRow], names: Names) -> list[str]:
    """Each row's curve and load, and whatever else differs between the rows."""
    telling = [name for name in telling_dimensions(table) if name != QUANTITY]
    first = [name for name in telling if name in (CURVE, ALLOCATOR)]
    last = [name for name in telling if name == table.load]
    others = [name for name in telling if name not in first + last and table.varies(name)]
    phrases = {name: names.phrases(table, name) for name in first + others + last}
    return [
        ", ".join(texts[row.place[k]] for k, texts in phrases.items() if row.place[k] is not None)
        for row in rows
    ]


def _figure(
    panels: Sequence[_Panel],
    title: str,
    notes: list[str],
    marks: Sequence[Mark],
    legend: Entries,
    frame: Frame,
) -> Figure:
    longest = max((len(entry.name) for panel in panels for entry in panel.entries), default=0)
    width_in = frame.width_in or 4.5 + 0.068 * longest
    entry_in = _ENTRY_INCHES
    if frame.width_in:
        panels, entry_in = _with_wrapped_names(panels, _NAMES_SHARE * width_in)
    heights_in = [entry_in * (len(panel.entries) + 1) for panel in panels]
    figure = new_figure(width_in, 0.8 + sum(heights_in) + _PANEL_INCHES * len(panels))
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights_in)
    for axes, panel in zip(grid[:, 0], panels, strict=True):
        _draw(axes, panel, marks)
    set_heading(figure, notes if frame.width_in else [title, *notes], frame)
    if legend:
        add_legend(figure, legend, len(legend), must_fit=True)
    finish(figure, frame, (1 - _NAMES_SHARE) * width_in - 2 * MARGIN_IN, heights_in)
    return figure


def _with_wrapped_names(panels: Sequence[_Panel], most_in: float) -> tuple[list[_Panel], float]:
    """The panels with names that fit this width, and the height that an entry then needs."""
    text = Text(fontsize=rcParams["ytick.labelsize"])

    def wrapped(entry: _Range) -> _Range:
        text.set_text(entry.name)
        wrap(text, most_in)
        return entry._replace(name=text.get_text())

    panels = [panel._replace(entries=list(map(wrapped, panel.entries))) for panel in panels]
    lines = max((k.name.count("\n") + 1 for panel in panels for k in panel.entries), default=1)
    return panels, (1.25 * lines + 0.5) * float(text.get_fontsize()) / 72


def _draw(axes: Axes, panel: _Panel, marks: Sequence[Mark]) -> None:
    no_change = panel.entries[0].cell.quantity.no_change
    is_ratio = no_change == 1
    colour = _colour()

    def drawable(number: float | None, otherwise: float = math.nan) -> float:
        if number is None or not math.isfinite(number) or (is_ratio and number <= 0):
            return otherwise
        return number

    if is_ratio:
        axes.set_xscale("log")
    if no_change is not None:
        axes.axvline(no_change, color=grey(0.35), linewidth=0.9)
    for place, entry in enumerate(panel.entries):
        # These are not seen, but they make the axis reach all that is known.
        axes.plot(
            [drawable(number) for number in entry.cell.estimate], [place] * 3, linestyle="none"
        )
    left, right = axes.get_xlim()
    axes.set_xlim(left, right)
    for place, (_, cell) in enumerate(panel.entries):
        value, low, high = cell.estimate
        if low is not None or high is not None:
            # An end that is not bounded runs to the edge of the panel, and has an arrow there.
            axes.plot([drawable(low, left), drawable(high, right)], [place] * 2, color=colour)
            for end, edge, arrow in ((low, left, CARETLEFT), (high, right, CARETRIGHT)):
                if math.isnan(drawable(end)):
                    axes.plot(edge, place, marker=arrow, color=colour, markersize=6)
        shown = drawable(value, drawable(low, drawable(high)))
        for mark in (each for each in cell.marks if each in marks):
            axes.plot(shown, place, **shape_of(mark))
        face = colour if no_change is None or cell.direction else background()
        axes.plot(drawable(value), place, "o", color=colour, mfc=face, mew=1.0, markersize=5)
    if is_ratio:
        set_ratio_ticks(axes.xaxis)
    axes.set_yticks(range(len(panel.entries)), [entry.name for entry in panel.entries])
    axes.set_ylim(max(len(panel.entries), 1) - 0.4, -0.6)
    axes.set_xlabel(panel.label)
