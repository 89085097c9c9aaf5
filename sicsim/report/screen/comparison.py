"""A comparison in a few lines: its main rows, with each change and verdict in words."""

from collections.abc import Sequence

from sicsim.common.output import Row, as_sentence, text_table
from sicsim.common.terminal import printable
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.report.selection import Only, chosen_rows, with_curves
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_plans, values_of
from sicsim.store.tables import UNFINISHED
from sicsim.study.comparison.like_for_like import (
    ERROR_RATES,
    SHORTFALLS,
    is_clear,
    is_notable,
    no_drop_differed,
    notes_on_service,
)

_MOST_ROWS = 60
# Of each of these groups, the main rows show the first measure that a row of the summary has.
_MAIN_MEASURES = (
    ("power_per_user", "mean_power"),
    ERROR_RATES,
    ("unsatisfied", "turned_away", "blocking"),
)
# A load is far into overload once this share of the drops, users or calls fails on either side.
_OVERLOAD = 0.2
_FAILURES = "outages", "turned_away", "unsatisfied", "blocking"

_Load = dict[str, Row]
"""The rows of one curve at one load, by their quantities."""

CAPACITIES = (
    "users_at_noise_rise",
    "users_admitted",
    "users_carried",
    "capacity_erlangs",
    "capacity_served_erlangs",
)


def load_column(rows: Sequence[Row]) -> str:
    return "offered_load" if "offered_load" in rows[0] else "users"


def label_of(quantity: str, scenario: Scenario) -> str:
    """The name of a measure or a capacity. That of a capacity says at which target it is read."""
    if quantity not in CAPACITIES:
        return (CALL_MEASURES | DROP_MEASURES)[quantity].label

    def at(key: str, factor: float, text: str, otherwise: str) -> str:
        value, *others = values_of(scenario, key)
        return otherwise if others else text.format(f"{factor * value:g}")

    if quantity == "users_at_noise_rise":
        return "Users per cell at " + at(
            "noise_rise_target_db", 1, "a noise rise of {} dB", "the target's noise rise"
        )
    if quantity.startswith("capacity"):
        failing = "blocked" if quantity == "capacity_erlangs" else "blocked or under target"
        return f"Erlang at {at('blocking_target', 100, '{}%', 'the target share')} {failing}"
    share = at("outage_target", 100, "{}%", "the target share")
    if quantity == "users_admitted":
        return f"Users per cell at {share} turned away"
    if not has_plans(scenario):
        return f"Users per cell at {share} unsatisfied"
    return f"Users per cell at {share} not served, or the target error rate"


def main_rows(rows: Sequence[Row], scenario: Scenario, only: Only | None = None) -> list[Row]:
    """The capacities, and the main measures of each curve with the shortfalls that qualify them.

    `only` chooses the rows. It takes the place of the choice of loads or quantities that it names.
    """
    return [row for group in _main_groups(rows, scenario, only or {}) for row in group]


def _main_groups(rows: Sequence[Row], scenario: Scenario, only: Only) -> list[list[Row]]:
    """The main rows, in groups that must be read together."""
    rows = chosen_rows(with_curves(rows, scenario), only, "the comparison")
    if only.keys() & {"quantity", "verdict"}:
        return [[row] for row in rows]
    column = load_column(rows)
    capacities = [[row] for row in rows if row[column] is None and _says_something(row)]
    by_curve: dict[tuple[object, ...], dict[float, _Load]] = {}
    for row in rows:
        if row[column] is not None:
            curve = tuple(row[key] for key in (*scenario.sweep, "case", "allocator"))
            by_curve.setdefault(curve, {}).setdefault(row[column], {})[row["quantity"]] = row
    # A run that searched has its loads only for the sake of its capacities.
    if scenario.stop_capacity_width and capacities:
        return capacities
    groups: list[list[Row]] = []
    for by_load in by_curve.values():
        loads = list(by_load.values())
        groups += map(_main_measures, loads if column in only else _telling_loads(loads))
    return [*capacities, *filter(None, groups)] or [[row] for row in rows]


def _says_something(row: Row) -> bool:
    return row["change"] is not None or is_clear(row)


def _telling_loads(loads: list[_Load]) -> list[_Load]:
    """The highest load, and if that is far into overload, the highest one that is not."""
    sound = [load for load in loads if not _is_overloaded(load)] or loads[:1]
    return [loads[-1]] if sound[-1] is loads[-1] else [sound[-1], loads[-1]]


def _is_overloaded(load: _Load) -> bool:
    failures = [load[name] for name in _FAILURES if name in load]
    return any(
        (row[side] or 0) > _OVERLOAD for row in failures for side in ("value", "baseline_value")
    )


def _main_measures(load: _Load) -> list[Row]:
    names = [next((name for name in group if name in load), None) for group in _MAIN_MEASURES]
    names += [name for name, row in load.items() if is_notable(row)]
    return [load[name] for name in dict.fromkeys(names) if name]


def in_words(rows: Sequence[Row], scenario: Scenario) -> list[Row]:
    kept = [*scenario.sweep, "case", load_column(rows), "allocator", "quantity"]
    return [
        {key: row[key] for key in kept}
        | {
            "change (95% interval)": _change_text(row),
            "this, baseline": _shares_text(row),
            "drops": _drops_text(row),
            "verdict": "; ".join(filter(None, [row["verdict"], row["caveat"]])),
        }
        for row in rows
    ]


def comparison_digest(rows: Sequence[Row], scenario: Scenario, only: Only | None = None) -> str:
    shown: list[Row] = []
    for group in _main_groups(rows, scenario, only or {}):
        if only or len(shown) < _MOST_ROWS:
            shown += group
    words = in_words(shown, scenario)
    unfinished = f" ({rows[0][UNFINISHED]})" if UNFINISHED in rows[0] else ""
    lines = [f"Against {printable(rows[0]['baseline'])}{unfinished}:"]
    lines.append(text_table(words, list(words[0]), scenario.sweep))
    lines.append(f"({len(shown)} of {len(rows):,} rows; --only chooses others)")
    lines += [as_sentence(note) for note in notes_on_service(shown)]
    return "\n".join(lines)


def _shares_text(row: Row) -> str | None:
    if row["quantity"] not in SHORTFALLS or row["change"] is None:
        return None
    return ", ".join(f"{100 * row[side]:.3g}%" for side in ("value", "baseline_value"))


def _drops_text(row: Row) -> str:
    paired = row["paired_drops"]
    if left_out := row["left_out_drops"]:
        return f"{paired} of {paired + left_out}"
    return str(paired or "")


def _change_text(row: Row) -> str:
    change, low, high = (row["change" + end] for end in ("", "_low", "_high"))
    unit = row["unit"]
    if no_drop_differed(row) and row["quantity"] not in SHORTFALLS:
        return "none seen"
    if change is None and not is_clear(row):
        return "unknown"
    style = _style(unit, low, high)
    suffix = {"ratio": " times", "difference": ""}.get(unit, f" {unit}")
    text = "unknown" if change is None else f"{change:{style}}{suffix}"
    return text if low is None else f"{text} ({low:{style}} to {high:{style}})"


def _style(unit: str, low: float | None, high: float | None) -> str:
    """The usual digits, or as many more as it takes to tell the interval's two ends apart."""
    start, digits, kind = {"ratio": ("", 3, "g"), "difference": ("+z", 2, "g")}.get(
        unit, ("+z", 2, "f")
    )
    while low != high and f"{low:{start}.{digits}{kind}}" == f"{high:{start}.{digits}{kind}}":
        digits += 1
    return f"{start}.{digits}{kind}"
