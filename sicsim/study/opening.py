"""A folder's tables: those that its run wrote, or those of the drops that are finished so far.

Some imports wait until they are needed, since written tables can do without the simulator.
"""

from pathlib import Path

from sicsim.results.quantities import BASELINE
from sicsim.results.table import ResultTable, RunTables
from sicsim.store.comparison import current_comparison
from sicsim.store.database import STORE_NAME, open_store
from sicsim.store.folder import COMPARISON_NAME, is_unfinished, not_finished
from sicsim.store.tables import has_marks, lacks_marks_of_loop, written_tables


def has_store(folder: Path) -> bool:
    """False if the tables were copied without it."""
    return (folder / STORE_NAME).is_file()


def folder_tables(folder: Path, *, unfinished: bool = False) -> RunTables:
    """Nothing is written. An unfinished run is refused, unless it is asked for."""
    if not has_store(folder):
        return written_tables(folder)
    with open_store(folder) as store:
        if is_unfinished(store, folder):
            if not unfinished:
                raise not_finished(folder)
        elif not store.get("stale_files"):  # which were open in another program
            tables = written_tables(folder)
            if not lacks_marks_of_loop(folder, tables):
                return tables
        from sicsim.study.comparison.runs import stored_run

        return stored_run(store, folder, unfinished=True).tables


def is_still_unfinished(folder: Path) -> bool:
    with open_store(folder) as store:
        return is_unfinished(store, folder)


def comparison_of(folder: Path, tables: RunTables) -> ResultTable:
    """The folder's comparison if it is current, and otherwise the one that a run makes itself."""
    current = current_comparison(folder, tables.summary)
    # One from before format 7 lacks its marks, and gets them when it is made again.
    baseline = current.rows[0].cells[BASELINE.name].text if current else ""
    is_made_again = baseline in tables.scenario.allocators and not has_marks(
        folder / COMPARISON_NAME
    )
    if (current and not (tables.summary.unfinished or is_made_again)) or not has_store(folder):
        return current
    from sicsim.study.comparison.pairing import usual_comparison
    from sicsim.study.comparison.runs import opened_run

    with opened_run(folder, unfinished=True) as run:
        return usual_comparison(run, baseline if is_made_again else None)
