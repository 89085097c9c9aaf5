"""A folder's tables: those that its run wrote, or those of the drops that are finished so far.

Some imports wait until they are needed, since written tables can do without the simulator.
"""

from pathlib import Path

from sicbase.errors import InputError
from sicsim.common.output import Row
from sicsim.store.comparison import current_comparison
from sicsim.store.database import STORE_NAME, open_store
from sicsim.store.folder import is_unfinished, not_finished
from sicsim.store.tables import UNFINISHED, Tables, written_tables


def folder_tables(folder: Path, *, unfinished: bool = False) -> Tables:
    """Nothing is written. An unfinished run is refused, unless it is asked for."""
    if not (folder / STORE_NAME).is_file():
        return written_tables(folder)  # they may have been copied without their store
    with open_store(folder) as store:
        if not is_unfinished(store, folder):
            return written_tables(folder)
        if not unfinished:
            raise not_finished(folder)
        from sicsim.study.comparison.runs import stored_run

        run = stored_run(store, folder, unfinished=True)
        tables = run.tables()
    for row in (*tables.summary, *tables.services, *tables.capacity):
        row[UNFINISHED] = run.unfinished
    return tables


def is_still_unfinished(folder: Path) -> bool:
    with open_store(folder) as store:
        return is_unfinished(store, folder)


def comparison_of(folder: Path, tables: Tables) -> list[Row]:
    """The folder's comparison if it is current, and otherwise that against the first allocator."""
    rows = [] if tables.unfinished else current_comparison(folder, tables.scenario)
    if rows or len(tables.scenario.allocators) == 1 or not (folder / STORE_NAME).is_file():
        return rows
    from sicsim.study.comparison.pairing import against_first_allocator
    from sicsim.study.comparison.runs import stored_run

    with open_store(folder) as store:
        return against_first_allocator(stored_run(store, folder, unfinished=True))


def required_comparison(folder: Path, tables: Tables) -> list[Row]:
    if rows := comparison_of(folder, tables):
        return rows
    raise InputError(f"{folder}: it has no current comparison; make one with sicsim compare")


def histograms_of(folder: Path, tables: Tables) -> list[Row]:
    """Those of total power. A search has none, since its most users have only a few drops."""
    if not has_histograms(folder, tables):
        return []
    from sicsim.study.details import power_distributions
    from sicsim.study.stored import stored_series

    with open_store(folder) as store:
        histograms = list(power_distributions(stored_series(store, folder)))
    return [row | {UNFINISHED: tables.unfinished} for row in histograms]


def has_histograms(folder: Path, tables: Tables) -> bool:
    is_listed = not (tables.is_traffic or tables.scenario.stop_capacity_width)
    return is_listed and (folder / STORE_NAME).is_file()
