"""Which column goes along the axis, and how the rest of a table falls into panels and pages."""

from collections.abc import Sequence
from dataclasses import dataclass

from sicsim.figures.style import plain
from sicsim.output import Row
from sicsim.scenario.keys import Scenario
from sicsim.scenario.names import CASES, is_asynchronous

MAX_PAGES = 8
_COLUMNS_PER_PAGE = 3

_LABELS = {
    "users": "Active users",
    "offered_load": "Offered load (Erlang)",
    "snir_target_db": "SNIR target (dB)",
    "max_power": "Power limit U",
    "noise_density": "Noise density N0",
    "estimation_error": "Channel estimation error (relative MSE)",
}


@dataclass(frozen=True)
class Panel:
    title: str
    rows: list[Row]


Page = list[list[Panel]]
"""Rows of panels: synchronous above asynchronous, and a column for each combination of the rest."""


def axis_label(column: str) -> str:
    if column in _LABELS:
        return _LABELS[column]
    extra = Scenario.model_fields[column].json_schema_extra
    unit = str(extra["unit"]) if isinstance(extra, dict) else ""
    words = column.split("_")
    words = words[:-1] if words[-1] in ("db", "m", "s", "ns", "mb", "mcps", "chips") else words
    return " ".join(words).capitalize() + (f" ({unit})" if unit else "")


def varying(rows: Sequence[Row], scenario: Scenario) -> dict[str, list[object]]:
    """The values of users (or load), and of each swept key."""
    own = "users" if "users" in rows[0] else "offered_load"
    return {name: list(dict.fromkeys(row[name] for row in rows)) for name in (own, *scenario.sweep)}


def choose_axis(rows: Sequence[Row], scenario: Scenario) -> str:
    """Numbers before names, then whichever has the most values, then users."""
    values = varying(rows, scenario)
    if scenario.plot_axis in values:
        return str(scenario.plot_axis)

    def merit(name: str) -> tuple[bool, int]:
        return len(values[name]) > 1 and not isinstance(values[name][0], str), len(values[name])

    return max(values, key=merit)


def paginate(rows: Sequence[Row], scenario: Scenario, axis: str | None) -> list[Page]:
    values = varying(rows, scenario)
    split = [name for name in values if name != axis and (len(values[name]) > 1 or name == "users")]
    split += ["service"] if "service" in rows[0] else []
    columns: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        heading = "\n".join(_heading(name, row[name]) for name in split)
        columns.setdefault(heading, {}).setdefault(_timing(row["case"]), []).append(row)
    timings = sorted({_timing(row["case"]) for row in rows}, reverse=True)
    headings = list(columns)
    width = 2 if len(headings) == 4 else _COLUMNS_PER_PAGE
    return [
        [
            [
                Panel(", ".join(filter(None, (timing, heading))), columns[heading].get(timing, []))
                for heading in headings[start : start + width]
            ]
            for timing in timings
        ]
        for start in range(0, len(headings), width)
    ]


def _heading(name: str, value: object) -> str:
    if name == "users":
        return f"{value} users"
    return plain(value, 30) if name == "service" else f"{name} = {plain(value, 24)}"


def _timing(case: str) -> str:
    if case not in CASES:
        return ""
    return "Asynchronous" if is_asynchronous(case) else "Synchronous"
