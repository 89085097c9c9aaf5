"""Which column goes along the axis, and how the rest of a table falls into panels and pages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sicsim.common.output import Row
from sicsim.radio.channel.cases import CASES, is_asynchronous, is_scrambled
from sicsim.report.figures.frame import Options
from sicsim.report.figures.style import allocator_labels
from sicsim.report.figures.text import distinct_labels
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS

MAX_PAGES = 8
_COLUMNS_PER_PAGE = 3
_MOST_CURVES = 6  # in a panel, where allocators can have panels of their own


@dataclass(frozen=True)
class Panel:
    title: str
    rows: list[Row]


Page = list[list[Panel]]
"""Rows of panels: synchronous above asynchronous, and a column for each combination of the rest."""


def line_keys(scenario: Scenario) -> list[str]:
    """The swept keys whose values are curves in one panel."""
    in_curves = [name for name in RECEIVER_KEYS if scenario.curves and name in scenario.sweep]
    return list(dict.fromkeys([*scenario.plot_lines, *in_curves]))


def is_crowded(rows: Sequence[Row], scenario: Scenario) -> bool:
    """True if `plot_lines` and the allocators together make too many curves for one panel."""
    curves = {(row["allocator"], *(row[key] for key in scenario.plot_lines)) for row in rows}
    several = len({row["allocator"] for row in rows}) > 1
    return (
        bool(scenario.plot_lines) and not scenario.curves and several and len(curves) > _MOST_CURVES
    )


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

    return max((name for name in values if name not in line_keys(scenario)), key=merit)


def paginate(
    rows: Sequence[Row], scenario: Scenario, axis: str | None, options: Options
) -> list[Page]:
    values = varying(rows, scenario)
    split = [name for name in values if len(values[name]) > 1 or name == "users"]
    split = [name for name in split if name != axis and name not in line_keys(scenario)]
    split += ["service"] if "service" in rows[0] else []
    names = {name: headings(name, (row[name] for row in rows), options) for name in split}
    if is_crowded(rows, scenario):
        split.append("allocator")
        labels = allocator_labels(list(dict.fromkeys(row["allocator"] for row in rows)))
        names["allocator"] = {name: options.name(text, name) for name, text in labels.items()}
    scrambled = {is_scrambled(row["case"]) for row in rows}
    columns: dict[tuple[object, ...], dict[str, list[Row]]] = {}
    for row in rows:
        column = columns.setdefault(tuple(row[name] for name in split), {})
        column.setdefault(_timing(row["case"]), []).append(row)

    def panel(key: tuple[object, ...], timing: str) -> Panel:
        heading = "\n".join(names[name][value] for name, value in zip(split, key, strict=True))
        case = timing
        if timing and len(scrambled) == 1:  # else the lines' widths show it
            case += ", scrambled" if True in scrambled else ", unscrambled"
        shown = columns[key].get(timing, [])
        if len(cases := {row["case"] for row in shown}) == 1:
            case = options.name(case, *cases)
        title = ", ".join(filter(None, (case, heading)))
        title = title if len(title) < 44 else f"{case}\n{heading}".strip()
        return Panel(title, shown)

    timings = sorted({_timing(row["case"]) for row in rows}, reverse=True)
    keys = list(columns)
    width = 2 if len(columns) == 4 else _COLUMNS_PER_PAGE
    return [
        [[panel(key, timing) for key in keys[start : start + width]] for timing in timings]
        for start in range(0, len(keys), width)
    ]


def headings(name: str, values: Iterable[object], options: Options) -> dict[object, str]:
    """For each value of a column, as in `8 users` or `max_power = 5`."""
    labels = distinct_labels(values, 30 if name == "service" else 24)
    usual = _usual_headings(name, labels)
    if name in options.labels and name != "users":
        usual = {value: f"{options.name(name, name)} = {text}" for value, text in labels.items()}
    return {
        value: options.name(text, value) if isinstance(value, str) else text
        for value, text in usual.items()
    }


def _usual_headings(name: str, labels: dict[object, str]) -> dict[object, str]:
    if name in ("users", "sites", "sectors"):
        return {value: f"{value} {name[:-1] if value == 1 else name}" for value in labels}
    if name == "parallel_stages":
        return {k: f"{k or 'no'} parallel stage{'' if k in (0, 1) else 's'}" for k in labels}
    if name == "channel_estimation":
        return {k: "known channels" if k == "known" else "pilots" for k in labels}
    if name == "handover_window_db":
        return {k: f"soft handover within {k:g} dB" if k else "no soft handover" for k in labels}
    if name == "power_control":
        return {
            value: "planned powers" if value == "planned" else "closed loop" for value in labels
        }
    return {
        value: text if name == "service" else f"{name} = {text}" for value, text in labels.items()
    }


def _timing(case: str) -> str:
    if case not in CASES:
        return ""
    return "Asynchronous" if is_asynchronous(case) else "Synchronous"
