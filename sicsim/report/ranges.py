"""Figures of a few values with their intervals, one under the other: changes, and capacities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from sicsim.common.output import Row
from sicsim.report.layout import RECEIVER_KEYS, headings
from sicsim.report.panels import Legend
from sicsim.report.text import add_legend, plain
from sicsim.report.verdicts import label_of, load_column
from sicsim.scenario.keys import Scenario
from sicsim.study.comparison.like_for_like import is_clear

_MOST_ENTRIES = 60
_COLOUR = "#0072B2"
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


def comparison_figure(rows: Sequence[Row], scenario: Scenario) -> Figure:
    """A panel for each quantity, with a line at the value that means no change."""
    title = f"Changes against {plain(rows[0]['baseline'], 60)}"
    if len(rows) > _MOST_ENTRIES:
        title += f"\nThe first {_MOST_ENTRIES} of {len(rows)} main rows"
    rows = rows[:_MOST_ENTRIES]
    panels: dict[str, _Panel] = {}
    for row, name in zip(rows, _names(rows, scenario), strict=True):
        unit = row["unit"]
        how = {"ratio": "ratio", "difference": "difference"}.get(unit, f"change in {unit}")
        empty = _Panel(f"{label_of(row['quantity'])}: {how}", [], 1 if unit == "ratio" else 0)
        name += " *" if "worse" in row["caveat"] else ""
        entry = _Entry(name, row["change"], row["change_low"], row["change_high"], is_clear(row))
        panels.setdefault(row["quantity"], empty).entries.append(entry)
    figure = _figure(list(panels.values()), title)
    marks = [
        ("clear", Line2D([], [], color=_COLOUR, marker="o", ls="none")),
        ("not clear", Line2D([], [], color=_COLOUR, marker="o", mfc="white", ls="none")),
        ("95% interval", Line2D([], [], color=_COLOUR)),
    ]
    if any("worse" in row["caveat"] for row in rows):
        marks.append(("* serves its users worse", Line2D([], [], ls="none")))
    add_legend(figure, marks, columns=len(marks))
    return figure


def capacity_figure(rows: Sequence[Row], scenario: Scenario) -> Figure:
    rows = rows[:_MOST_ENTRIES]
    names = _names(rows, scenario)
    panels = []
    for column in ("users_at_noise_rise", "users_admitted", "users_carried"):
        entries = [
            _Entry(name, row.get(column), row.get(f"{column}_low"), row.get(f"{column}_high"))
            for name, row in zip(names, rows, strict=True)
        ]
        if any(entry.value or entry.low or entry.high for entry in entries):
            panels.append(_Panel(f"{label_of(column)}, per cell, with 95% interval", entries))
    return _figure(panels or [_Panel("No capacity was found", [])], plain(scenario.title, 55))


def _names(rows: Sequence[Row], scenario: Scenario) -> list[str]:
    """Each row's curve, and whatever else differs between the rows."""
    legend = Legend(rows, scenario.model_copy(update={"plot_lines": ()}))
    named_by_curves = RECEIVER_KEYS if scenario.curves else ()
    keys = [key for key in scenario.sweep if key not in named_by_curves]
    keys = [key for key in keys if len({row[key] for row in rows}) > 1]
    texts = {key: headings(key, (row[key] for row in rows)) for key in keys}
    has_cases = len({row["case"] for row in rows}) > 1
    load = load_column(rows)
    names = []
    for row in rows:
        parts = [legend.name_of(row), *(texts[key][row[key]] for key in keys)]
        if has_cases:
            parts.append(row["case"])
        if row.get(load) is not None:
            parts.append(f"{row[load]:g} {'users' if load == 'users' else 'Erlang'}")
        names.append(", ".join(parts))
    return names


def _figure(panels: Sequence[_Panel], title: str) -> Figure:
    heights = [len(panel.entries) + 1 for panel in panels]
    longest = max((len(entry.name) for panel in panels for entry in panel.entries), default=0)
    height_inches = 0.8 + _ENTRY_INCHES * sum(heights) + _PANEL_INCHES * len(panels)
    figure = Figure((4.5 + 0.068 * longest, height_inches), layout="constrained")
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)
    for axes, panel in zip(grid[:, 0], panels, strict=True):
        _draw(axes, panel)
    figure.suptitle(title, fontsize=10)
    return figure


def _draw(axes: Axes, panel: _Panel) -> None:
    is_ratio = panel.neutral == 1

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
            axes.plot([drawable(low, left), drawable(high, right)], [place] * 2, color=_COLOUR)
        face = _COLOUR if is_filled else "white"
        axes.plot(drawable(value), place, "o", color=_COLOUR, mfc=face, markersize=5)
    if is_ratio:
        plainly = FuncFormatter(lambda number, _: f"{number:g}")
        axes.xaxis.set_major_formatter(plainly)
        axes.xaxis.set_minor_formatter(plainly if right < 6 * left else NullFormatter())
    axes.set_yticks(range(len(panel.entries)), [entry.name for entry in panel.entries])
    axes.set_ylim(max(len(panel.entries), 1) - 0.4, -0.6)
    axes.set_xlabel(panel.label)
