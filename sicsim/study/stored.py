"""The series of a folder that was run earlier."""

from pathlib import Path

from sicsim.measures.capacities import DROPS_OF_CAPACITY, capacities_of
from sicsim.results.dimensions import USERS
from sicsim.results.table import ResultTable, TableKind
from sicsim.store.database import Store
from sicsim.store.folder import is_unfinished
from sicsim.store.points import stored_study
from sicsim.store.tables import read_table
from sicsim.study.series import CapacityKey, SeriesTable
from sicsim.study.sources.kinds import stored_source
from sicsim.study.stopping import sum_what_is_stored


def stored_series(store: Store, folder: Path, *, is_summed: bool = False) -> SeriesTable:
    """Each series, with `drops` set to the number of drops that the summary was made from.

    Their tallies may be empty unless `is_summed` is asked for. If the run is unfinished, the series
    have summed the drops that are finished, and those without any are left out.
    """
    study = stored_study(store, folder)
    table = SeriesTable(store, study, stored_source(store, study.scenario))
    summed = store.get("summed_series") or ()
    counts = {table.get(study.points[point], case, users): n for point, case, users, n in summed}
    table.searched = {CapacityKey(*key): dict(each) for key, each in store.get("searches") or ()}
    if not counts:
        table.add_listed_counts()
        # Formats 2 to 4 list the counts in the order of the summary, and format 1 has none.
        counts = dict(zip(table, store.get("summed") or (), strict=False))
    is_finished = not is_unfinished(store, folder)
    for series in table:
        if series not in counts:
            sum_what_is_stored(series)
        elif is_finished and not is_summed:
            series.drops = counts[series]
        else:
            series.sum_up_to(series.first_missing(counts[series]))
    table.forget_empty_series()
    if is_finished and study.scenario.stop_capacity_width and not table.searched:
        _take_searches_from_table(table, folder)
    return table


def _take_searches_from_table(table: SeriesTable, folder: Path) -> None:
    """Format 5 kept a search's number of drops only in capacity.csv, and its counts nowhere."""
    curves = [
        (every, allocator)
        for every in table.curves()
        for allocator in every[0].point.keys.allocators
    ]
    rows = read_table(folder, ResultTable(TableKind.CAPACITY, table.study.scenario, USERS)).rows
    for (every, allocator), row in zip(curves, rows, strict=False):
        point = every[0].point
        for name in capacities_of(point.keys):
            drops = int(row.value(DROPS_OF_CAPACITY[name].name) or 0)
            counts = {series.users: drops for series in every if 0 < drops <= series.drops}
            table.searched[CapacityKey(point.index, every[0].case, allocator, name)] = counts
