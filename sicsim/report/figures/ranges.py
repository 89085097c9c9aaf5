"""Figures of a few values with their intervals, one under the other: changes, and capacities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullFormatter

from sicsim.common.output import Row, capitalised
from sicsim.measures.intervals import estimate_in
from sicsim.report.figures.frame import (
    MARGIN_IN,
    Entries,
    Options,
    add_legend,
    draw_on_axes,
    finish,
    new_figure,
    refuse_several_panels,
    set_heading,
)
from sicsim.report.figures.layout import headings
from sicsim.report.figures.panels import Legend
from sicsim.report.figures.style import look
from sicsim.report.figures.text import plain, wrap
from sicsim.report.screen.comparison import CAPACITIES, label_of, load_column
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS, curve_of
from sicsim.store.tables import UNFINISHED
from sicsim.study.comparison.like_for_like import is_clear, serves_worse

_MOST_ENTRIES = 60
_NAMES_SHARE = 0.48  # of a given width
_ENTRY_INCHES = 0.23
_PANEL_INCHES = 0.75


class _Entry(NamedTuple):
    name: str
    value: float | None
    low: float | None
    high: float | None
    is_filled: bool = True


class _Panel(NamedTuple):
    """`neutral` is the value that means no change, if the panel shows changes."""

    label: str
    entries: list[_Entry]
    neutral: float | None = None


def comparison_figure(rows: Sequence[Row], scenario: Scenario, options: Options) -> Figure:
    """A panel for each quantity, with a line at the value that means no change."""
    baseline = rows[0]["baseline"]
    notes = [f"Changes against {options.name(plain(baseline, 60), baseline)}", *_notes_on(rows)]
    rows = rows[:_MOST_ENTRIES]
    panels: dict[str, _Panel] = {}
    for row, name in zip(rows, _names(rows, scenario, options), strict=True):
        unit = row["unit"]
        how = {"ratio": "ratio", "difference": "difference"}.get(unit, f"change in {unit}")
        label = options.name(label_of(row["quantity"], scenario), row["quantity"])
        empty = _Panel(f"{label}: {how}", [], 1 if unit == "ratio" else 0)
        name += " *" if serves_worse(row) else ""
        entry = _Entry(name, *estimate_in(row, "change"), is_clear(row))
        panels.setdefault(row["quantity"], empty).entries.append(entry)
    colour = _colour()
    marks = [
        ("clear", Line2D([], [], color=colour, marker="o", ls="none")),
        ("not clear", Line2D([], [], color=colour, marker="o", mfc="white", ls="none")),
        ("95% interval", Line2D([], [], color=colour)),
    ]
    if any(serves_worse(row) for row in rows):
        marks.append(("* serves its users worse", Line2D([], [], ls="none")))
    return _figure(list(panels.values()), "", notes, marks, options)


def capacity_figure(rows: Sequence[Row], scenario: Scenario, options: Options) -> Figure:
    """A panel for each capacity. The curves stand in the scenario's order."""
    notes = _notes_on(rows)
    if scenario.curves:
        rows = sorted(rows, key=lambda row: scenario.curves.index(curve_of(row, scenario)))
    rows = rows[:_MOST_ENTRIES]
    names = _names(rows, scenario, options)
    panels = []
    for column in CAPACITIES:
        entries = [
            _Entry(name, *estimate_in(row, column)) for name, row in zip(names, rows, strict=True)
        ]
        if any(entry.value or entry.low or entry.high for entry in entries):
            label = options.name(f"{label_of(column, scenario)}, with 95% interval", column)
            panels.append(_Panel(label, entries))
    panels = panels or [_Panel("No capacity was found", [])]
    return _figure(panels, plain(scenario.title, 55), notes, [], options)


def _notes_on(rows: Sequence[Row]) -> list[str]:
    cut = f"The first {_MOST_ENTRIES} of {len(rows)} rows" if len(rows) > _MOST_ENTRIES else ""
    return [capitalised(rows[0].get(UNFINISHED, "")), cut]


def _colour() -> str:
    return str(look("jopco-exact", ["jopco-exact"])["color"])


def _names(rows: Sequence[Row], scenario: Scenario, options: Options) -> list[str]:
    """Each row's curve, and whatever else differs between the rows."""
    legend = Legend(rows, scenario.model_copy(update={"plot_lines": ()}), options)
    named_by_curves = RECEIVER_KEYS if scenario.curves else ()
    keys = [key for key in scenario.sweep if key not in named_by_curves]
    keys = [key for key in keys if len({row[key] for row in rows}) > 1]
    texts = {key: headings(key, (row[key] for row in rows), options) for key in keys}
    has_cases = len({row["case"] for row in rows}) > 1
    load = load_column(rows)
    names = []
    for row in rows:
        parts = [legend.name_of(row), *(texts[key][row[key]] for key in keys)]
        if has_cases:
            parts.append(options.name(row["case"], row["case"]))
        if row.get(load) is not None:
            parts.append(f"{row[load]:g} {'users' if load == 'users' else 'Erlang'}")
        names.append(", ".join(parts))
    return names


def _figure(
    panels: Sequence[_Panel], title: str, notes: list[str], marks: Entries, options: Options
) -> Figure:
    if (own_axes := options.ax) is not None:
        refuse_several_panels([panel.label for panel in panels])

        def draw_panel() -> Entries:
            _draw(own_axes, panels[0])
            return marks

        return draw_on_axes(own_axes, draw_panel, notes)
    longest = max((len(entry.name) for panel in panels for entry in panel.entries), default=0)
    width_in = options.width_in or 4.5 + 0.068 * longest
    entry_in = _ENTRY_INCHES
    if options.width_in:
        panels, entry_in = _with_wrapped_names(panels, _NAMES_SHARE * width_in)
    heights_in = [entry_in * (len(panel.entries) + 1) for panel in panels]
    figure = new_figure(width_in, 0.8 + sum(heights_in) + _PANEL_INCHES * len(panels))
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights_in)
    for axes, panel in zip(grid[:, 0], panels, strict=True):
        _draw(axes, panel)
    set_heading(figure, notes if options.width_in else [title, *notes], options)
    if marks:
        add_legend(figure, marks, len(marks), must_fit=bool(options.width_in))
    finish(figure, options, (1 - _NAMES_SHARE) * width_in - 2 * MARGIN_IN, heights_in)
    return figure


def _with_wrapped_names(panels: Sequence[_Panel], most_in: float) -> tuple[list[_Panel], float]:
    """The panels with names that fit this width, and the height that an entry then needs."""
    text = Text(fontsize=rcParams["ytick.labelsize"])

    def wrapped(entry: _Entry) -> _Entry:
        text.set_text(entry.name)
        wrap(text, most_in)
        return entry._replace(name=text.get_text())

    panels = [panel._replace(entries=list(map(wrapped, panel.entries))) for panel in panels]
    lines = max((k.name.count("\n") + 1 for panel in panels for k in panel.entries), default=1)
    return panels, (1.25 * lines + 0.5) * float(text.get_fontsize()) / 72


def _draw(axes: Axes, panel: _Panel) -> None:
    is_ratio = panel.neutral == 1
    colour = _colour()

    def drawable(number: float | None, otherwise: float = math.nan) -> float:
        if number is None or not math.isfinite(number) or (is_ratio and number <= 0):
            return otherwise
        return number

    if is_ratio:
        axes.set_xscale("log")
    if panel.neutral is not None:
        axes.axvline(panel.neutral, color="0.35", linewidth=0.9)
    for place, entry in enumerate(panel.entries):
        # These are not seen, but they make the axis reach all that is known.
        axes.plot([drawable(number) for number in entry[1:4]], [place] * 3, linestyle="none")
    left, right = axes.get_xlim()
    axes.set_xlim(left, right)
    for place, (_, value, low, high, is_filled) in enumerate(panel.entries):
        if low is not None or high is not None:
            # An end that is not bounded runs to the edge of the panel.
            axes.plot([drawable(low, left), drawable(high, right)], [place] * 2, color=colour)
        face = colour if is_filled else "white"
        axes.plot(drawable(value), place, "o", color=colour, mfc=face, markersize=5)
    if is_ratio:
        plainly = FuncFormatter(lambda number, _: f"{number:g}")
        axes.xaxis.set_major_formatter(plainly)
        axes.xaxis.set_minor_formatter(plainly if right < 6 * left else NullFormatter())
    axes.set_yticks(range(len(panel.entries)), [entry.name for entry in panel.entries])
    axes.set_ylim(max(len(panel.entries), 1) - 0.4, -0.6)
    axes.set_xlabel(panel.label)
