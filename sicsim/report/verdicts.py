"""A comparison in a few lines: its main rows, with each change and verdict in words."""

from collections.abc import Sequence

from sicsim.common.output import Row, text_table
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.scenario.keys import Scenario

MOST_ROWS = 24

# Of each of these groups, the main rows show the first measure that a row of the summary has.
_MAIN_MEASURES = (
    ("power_per_user", "mean_power"),
    ("bler", "ber", "ber_predicted"),
    ("unsatisfied", "turned_away", "blocking"),
)
_CAPACITY_LABELS = {
    "users_carried": "Users carried",
    "users_admitted": "Users admitted",
    "users_at_noise_rise": "Users at the noise rise target",
    "capacity_erlangs": "Capacity",
    "capacity_served_erlangs": "Served capacity",
}


def load_column(rows: Sequence[Row]) -> str:
    return "offered_load" if "offered_load" in rows[0] else "users"


def label_of(quantity: str) -> str:
    if quantity in _CAPACITY_LABELS:
        return _CAPACITY_LABELS[quantity]
    return (CALL_MEASURES | DROP_MEASURES)[quantity].label


def main_rows(rows: Sequence[Row], scenario: Scenario) -> list[Row]:
    """The capacities, and the main measures at each curve's highest load.

    A run that searched has its loads only for the sake of its capacities, so it shows just those.
    """
    load = load_column(rows)
    capacities = [row for row in rows if row[load] is None and row["change"] is not None]
    if scenario.stop_capacity_width and capacities:
        return capacities
    by_curve: dict[tuple[object, ...], dict[str, Row]] = {}
    for row in rows:
        if row[load] is not None:
            curve = tuple(row[key] for key in (*scenario.sweep, "case", "allocator"))
            by_curve.setdefault(curve, {})[row["quantity"]] = row  # the loads rise
    measures = []
    for by_quantity in by_curve.values():
        for group in _MAIN_MEASURES:
            measures += [by_quantity[name] for name in group if name in by_quantity][:1]
    return [*capacities, *measures] or list(rows)


def in_words(rows: Sequence[Row], scenario: Scenario) -> list[Row]:
    kept = [*scenario.sweep, "case", load_column(rows), "allocator", "quantity"]
    return [
        {key: row[key] for key in kept}
        | {"change (95% interval)": _change_text(row), "verdict": row["verdict"]}
        for row in rows
    ]


def comparison_digest(rows: Sequence[Row], scenario: Scenario) -> str:
    shown = in_words(main_rows(rows, scenario)[:MOST_ROWS], scenario)
    table = text_table(shown, list(shown[0]), scenario.sweep)
    return f"Against {rows[0]['baseline']}:\n{table}\n({len(shown)} of {len(rows):,} rows)"


def _change_text(row: Row) -> str:
    unit = row["unit"]
    style = {"ratio": ".3g", "difference": "+z.2g"}.get(unit, "+z.2f")
    if row["change"] is None:
        return "unknown"
    suffix = {"ratio": " times", "difference": ""}.get(unit, f" {unit}")
    text = f"{row['change']:{style}}{suffix}"
    if row["change_low"] is None:
        return text
    return f"{text} ({row['change_low']:{style}} to {row['change_high']:{style}})"
