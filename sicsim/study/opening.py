"""A folder's tables: those that its run wrote, or those of the drops that are finished so far."""

from pathlib import Path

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
        # This waits until now, since it loads the simulator, which written tables do not need.
        from sicsim.study.comparison.runs import stored_run

        run = stored_run(store, folder, unfinished=True)
        tables = run.tables()
    for row in (*tables.summary, *tables.services, *tables.capacity):
        row[UNFINISHED] = run.unfinished
    return tables
