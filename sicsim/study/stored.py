"""The series of a folder that was run earlier."""

from pathlib import Path

from sicsim.store.database import Store
from sicsim.store.folder import stored_study
from sicsim.study.series import SeriesTable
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
