"""The tables of a sweep."""

from collections.abc import Iterable
from pathlib import Path

from sicsim.common.progress import Progress
from sicsim.store.tables import Tables, write_tables
from sicsim.study.capacity.search import FEWEST_DROPS
from sicsim.study.capacity.table import capacity_rows
from sicsim.study.notes import notes_on_results
from sicsim.study.series import SeriesTable, summary_rows
from sicsim.study.services import service_rows


def sweep_tables(table: SeriesTable) -> tuple[Tables, list[str]]:
    """The tables of the drops that the series have summed, and notes on them."""
    scenario = table.study.scenario
    rows = summary_rows(table)
    summary = [row.series.identity(row.allocator) | row.tally.columns() for row in rows]
    services = [row for series in table for row in service_rows(series, scenario)]
    capacity, capacity_notes = capacity_rows(table)
    # A search only passed by the counts that it gave very few drops, so those need no notes.
    is_searched = bool(scenario.stop_capacity_width)
    noted = [s for s in table if not is_searched or s.drops >= min(FEWEST_DROPS, s.cap)]
    return Tables(scenario, summary, services, capacity), [
        *notes_on_results(noted),
        *capacity_notes,
    ]


def finish_sweep(
    table: SeriesTable, search_notes: Iterable[str], folder: Path, progress: Progress
) -> None:
    """Write the tables, and mark the run as finished."""
    tables, notes = sweep_tables(table)
    timings = [
        row.series.identity(row.allocator) | {"seconds": row.tally.value("seconds")}
        for row in summary_rows(table)
    ]
    write_tables(folder, tables, timings, table.study.exact_columns)
    notes = [*(table.store.get("earlier_notes") or ()), *notes, *search_notes]
    with table.store.transaction():
        table.record_drop_counts({series: series.drops for series in table})
        table.store.put(notes=notes, is_unfinished=False)
    for note in notes:
        progress.note(note)
