"""The tables of a finished sweep."""

from collections.abc import Iterable
from pathlib import Path

from sicsim.common.output import write_csv
from sicsim.common.progress import Progress
from sicsim.store.folder import CAPACITY_NAME, SERVICES_NAME, SUMMARY_NAME, TIMINGS_NAME
from sicsim.study.capacity.search import FEWEST_DROPS
from sicsim.study.capacity.table import capacity_rows
from sicsim.study.notes import notes_on_results
from sicsim.study.series import SeriesTable, summary_rows
from sicsim.study.services import service_rows


def write_tables(
    table: SeriesTable, search_notes: Iterable[str], folder: Path, progress: Progress
) -> None:
    study = table.study
    exact = study.exact_columns
    rows = [(row.series.identity(row.allocator), row.tally) for row in summary_rows(table)]
    summary = (identity | tally.columns() for identity, tally in rows)
    write_csv(folder / SUMMARY_NAME, summary, exact=exact)
    timings = (identity | {"seconds": tally.value("seconds")} for identity, tally in rows)
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    if any(point.keys.services for point in study.points):
        by_service = (row for series in table for row in service_rows(series, study.scenario))
        write_csv(folder / SERVICES_NAME, by_service, exact=exact)
    capacity, capacity_notes = capacity_rows(table)
    if capacity:
        write_csv(folder / CAPACITY_NAME, capacity, exact=exact)
    else:
        (folder / CAPACITY_NAME).unlink(missing_ok=True)
    earlier_notes = table.store.get("earlier_notes") or ()
    # A search only passed by the counts that it gave very few drops, so those need no notes.
    is_searched = bool(study.scenario.stop_capacity_width)
    noted = [s for s in table if not is_searched or s.drops >= min(FEWEST_DROPS, s.cap)]
    notes = [*earlier_notes, *notes_on_results(noted), *search_notes, *capacity_notes]
    table.record_drop_counts()
    table.store.put(notes=notes, is_unfinished=False)
    for note in notes:
        progress.note(note)
