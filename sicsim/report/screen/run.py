"""A run's results on one screen, with what a reader must know to trust them."""

from collections.abc import Sequence

from sicsim.common.numbers import Written
from sicsim.measures.capacities import BIT_RATE, CAPACITIES, LIMITED_BY
from sicsim.measures.quantity import Form
from sicsim.report.names import TypedNames
from sicsim.report.tables.cells import LETTERS, Manner, TextCell, sentence, text_table
from sicsim.report.tables.markup import plain_table
from sicsim.results.dimensions import ALLOCATOR, CASE, CURVE
from sicsim.results.marking import marked_rows, marks_of_run
from sicsim.results.quantities import capacities_in
from sicsim.results.table import ResultTable, RunTables, TableCell, TableKind
from sicsim.scenario.keys.conditions import counts_users
from sicsim.scenario.points import RECEIVER_KEYS
from sicsim.scenario.units import in_dbm

MOST_ROWS = 20

_ERROR_RATES = "bler", "ber", "ber_predicted"


def run_screen(tables: RunTables) -> str:
    """The capacities if they are what the run is about, and otherwise the summary."""
    if _is_about_capacities(tables):
        table = whole = tables.capacity
        columns = capacities_in(table)
        columns += [LIMITED_BY.name] if any(CAPACITIES[k].names_cause for k in columns) else []
        columns += [BIT_RATE.name] if len({k.value(BIT_RATE.name) for k in table.rows}) > 1 else []
    else:
        whole = tables.summary
        table = _thinned(whole)
        columns = list(_summary_columns(table))
    table = table.with_rows(table.rows[:MOST_ROWS])
    columns = [name for name in columns if table.has_values(name)]
    found = marks_of_run(tables, for_capacities=table.kind is TableKind.CAPACITY)
    of_run = {marked.mark: marked for marked in found}
    manner = Manner(
        TypedNames(),
        LETTERS,
        always=(table.load, ALLOCATOR, CURVE),
        note=lambda marked: of_run.get(marked.mark, marked).note(),
        written=TableCell.written if table.kind is TableKind.CAPACITY else _without_interval,
    )
    text = text_table(table, columns, manner)
    remarks = _remarks(table, columns, len(whole.rows))
    shown = [marked.mark for marked in marked_rows(table.rows, columns)]
    elsewhere = [
        k for mark, k in of_run.items() if mark not in shown and (mark.remedy or mark.share)
    ]
    notes = [TextCell(sentence(f"elsewhere, {k.note(names_a_row=True)}")) for k in elsewhere]
    return plain_table(text._replace(notes=[*remarks, *text.notes, *notes]))


def _without_interval(cell: TableCell) -> str | Written | None:
    """A rate of 0 keeps its bound."""
    is_bound = cell.quantity.form is Form.ERROR_RATE and cell.value == 0
    return (cell if is_bound else cell._replace(low=None, high=None)).written()


def _remarks(table: ResultTable, columns: Sequence[str], total: int) -> list[TextCell]:
    sentences = [f"({len(table.rows)} of {total:,} rows)"] if len(table.rows) < total else []
    if table.kind is TableKind.CAPACITY:
        sentences.append(f"These are {'Erlang' if table.is_traffic else 'users per cell'}.")
        if any(row.cells[name].is_empty for row in table.rows for name in columns):
            sentences.append("What is empty lies outside the loads that were run.")
    return [TextCell(" ".join(sentences))] if sentences else []


def _is_about_capacities(tables: RunTables) -> bool:
    scenario = tables.scenario
    capacity = tables.capacity
    if tables.summary.is_traffic:
        return any(row.value(name) for row in capacity.rows for name in capacities_in(capacity))
    if scenario.stop_capacity_width:
        return bool(capacity)
    is_found = any(row.value(name) for row in capacity.rows for name in capacities_in(capacity))
    has_loads = counts_users(scenario) or len(scenario.users) > 2
    return is_found and has_loads and len(capacity.rows) <= MOST_ROWS < len(tables.summary.rows)


def _summary_columns(table: ResultTable) -> Sequence[str]:
    scenario = table.scenario
    power = "power_per_user" if counts_users(scenario) and not table.is_traffic else "mean_power"
    power += "_dbm" if in_dbm(scenario) else ""
    if table.is_traffic:
        return "blocking", "below_target", power
    unproven = ["unproven"] if any(row.value("unproven") for row in table.rows) else []
    if not counts_users(scenario):
        ber = "ber" if table.has_values("ber") else "ber_predicted"
        return (
            "drops",
            "outages",
            *unproven,
            power,
            "power_ratio_db",
            ber,
            "bler",
            "shannon_ratio_db",
        )
    rates = dict.fromkeys(
        next((name for name in _ERROR_RATES if row.value(name) is not None), "ber_predicted")
        for row in table.rows
    )
    return "drops", "turned_away", "unsatisfied", *unproven, power, "noise_rise_db", *rates


def _thinned(table: ResultTable) -> ResultTable:
    """Fewer rows, until they fit a screen.

    First only the highest load is kept, and then every other value of the key that has the most.
    """
    if len(table.rows) > MOST_ROWS:
        highest = max(table.values_of(table.load))
        table = table.where(lambda row: row.place[table.load] == highest)
    scenario = table.scenario
    keys = [CASE, *(k for k in scenario.sweep if not (scenario.curves and k in RECEIVER_KEYS))]
    while len(table.rows) > MOST_ROWS:
        key = max(keys, key=lambda name: len(table.values_of(name)))
        if not table.varies(key):
            break
        kept = table.values_of(key)[::-2]
        table = table.with_rows(row for row in table.rows if row.place[key] in kept)
    return table
