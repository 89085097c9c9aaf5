"""The series of a folder that was run earlier."""

from pathlib import Path

from sicsim.store.database import Store
from sicsim.store.folder import CAPACITY_NAME, stored_study
from sicsim.store.results import optional_table
from sicsim.study.capacity.kinds import capacities_of
from sicsim.study.series import CapacityKey, SeriesTable
from sicsim.study.sources.choosing import stored_source
from sicsim.study.stopping import sum_what_is_stored


def stored_series(store: Store, folder: Path) -> SeriesTable:
    """Each series, with `drops` set to the number of drops that the summary was made from.

    Their tallies may be empty, so read what you need from the store.
    """
    study = stored_study(store, folder)
    table = SeriesTable(store, study, stored_source(store, study.scenario))
    if summed := store.get("summed_series"):
        for point, case, users, drops in summed:
            table.get(study.points[point], case, users).drops = drops
        if searches := store.get("searches"):
            table.searched = {CapacityKey(*key): dict(counts) for key, counts in searches}
        elif study.scenario.stop_capacity_width:
            _take_searches_from_table(table, folder)
        return table
    table.add_listed_counts()
    # Formats 2 to 4 list the counts in the order of the summary, and format 1 does not have them.
    counts = store.get("summed")
    for place, series in enumerate(table):
        if counts:
            series.drops = counts[place]
        else:
            sum_what_is_stored(series)
    return table


def _take_searches_from_table(table: SeriesTable, folder: Path) -> None:
    """Format 5 kept a search's number of drops only in capacity.csv, and its counts nowhere."""
    curves = [
        (every, allocator)
        for every in table.curves()
        for allocator in every[0].point.keys.allocators
    ]
    rows = optional_table(folder / CAPACITY_NAME, table.study.scenario)
    for (every, allocator), row in zip(curves, rows, strict=False):
        point = every[0].point
        for name in capacities_of(point.keys):
            drops = row.get(f"{name}_drops") or 0
            counts = {series.users: drops for series in every if 0 < drops <= series.drops}
            table.searched[CapacityKey(point.index, every[0].case, allocator, name)] = counts
