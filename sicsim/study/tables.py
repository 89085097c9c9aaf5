"""The tables of a sweep."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from sicsim.common.open_files import passed_over
from sicsim.common.progress import Progress
from sicsim.results.dimensions import SERVICE, USERS, without_curve
from sicsim.results.marking import marks_by_rules, with_inherited_marks, with_marks
from sicsim.results.quantities import measured_row, shown_row
from sicsim.results.table import ResultRow, ResultTable, RunTables, TableKind
from sicsim.store.tables import write_tables
from sicsim.study.capacity.table import capacity_table
from sicsim.study.notes import notes_on_results, warn_of_marks
from sicsim.study.series import Series, SeriesTable, summary_rows


def sweep_tables(table: SeriesTable) -> RunTables:
    """The tables of the drops that the series have summed."""
    rows: dict[TableKind, list[ResultRow]] = {TableKind.SUMMARY: [], TableKind.SERVICES: []}
    for series in table:
        for kind, row in _rows_of(series):
            rows[kind].append(row)
    summary, services = (ResultTable(k, table.study.scenario, USERS, rows[k]) for k in rows)
    return with_inherited_marks(RunTables(summary, services, capacity_table(table)))


def _rows_of(series: Series) -> Iterator[tuple[TableKind, ResultRow]]:
    """A service's row is marked by its own measures, and by those of all users beside them."""
    keys = series.point.keys
    for allocator, tally in series.tallies.items():
        of_all = measured_row(series.place(allocator), tally, keys)
        measured = [(TableKind.SUMMARY, of_all)]
        for service, its_tally in series.service_tallies[allocator].items():
            place = of_all.place | {SERVICE: service}
            measured.append((TableKind.SERVICES, measured_row(place, its_tally, keys)))
        for kind, row in measured:
            marks = marks_by_rules(of_all.with_cells(row.cells), is_traffic=False)
            yield kind, with_marks(shown_row(row, kind, USERS), marks)


def finish_sweep(
    table: SeriesTable, search_notes: Iterable[str], folder: Path, progress: Progress
) -> None:
    """Write the tables, and mark the run as finished."""
    tables = sweep_tables(table)
    timings = [
        without_curve(row.series.place(row.allocator)) | {"seconds": row.tally.value("seconds")}
        for row in summary_rows(table)
    ]
    write_tables(folder, tables, timings, table.study.exact_columns)
    notes = [*(table.store.get("earlier_notes") or ()), *notes_on_results(table), *search_notes]
    with table.store.transaction():
        table.record_drop_counts({series: series.drops for series in table})
        table.store.put(notes=notes, is_unfinished=False, stale_files=passed_over())
    for note in notes:
        progress.note(note)
    warn_of_marks(tables, progress)
