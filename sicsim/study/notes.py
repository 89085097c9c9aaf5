"""What the reader of a finished sweep must be told before trusting its numbers."""

from collections.abc import Iterator
from pathlib import Path

from sicsim.common.progress import Progress
from sicsim.radio.allocation.registry import built_in_among
from sicsim.results.marking import marks_of_run
from sicsim.results.table import RunTables
from sicsim.scenario.keys.conditions import has_loop, turns_users_away
from sicsim.store.database import Store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_network
from sicsim.study.loop_notes import notes_on_loop
from sicsim.study.series import SeriesTable, summary_rows


def warn_of_marks(tables: RunTables, progress: Progress) -> None:
    for marked in marks_of_run(tables):
        if marked.mark.remedy:
            progress.marked(marked.note(names_a_row=True))


def notes_on_results(table: SeriesTable) -> Iterator[str]:
    """What no mark says."""
    yield from notes_on_loop([each for each in table if has_loop(each.point.keys)])
    rows = summary_rows(table)
    if unbounded := [k for k in rows if k.tally.is_infinite("shannon_power")]:
        yield (
            f"{len(unbounded)} rows have no Shannon limit, because in some of their drops no "
            "finite powers would serve the users at their targets"
        )
    by_user = [row for row in rows if turns_users_away(row.series.point.keys)]
    if unsettled := {row.allocator: None for row in by_user if row.tally.value("unserved")}:
        yield (
            f"with {', '.join(unsettled)}, the cells' noise levels did not settle in some drops, "
            "or a user at its limit stayed under its target; the column unserved counts them"
        )


def notes_on_older_drops(store: Store, folder: Path) -> Iterator[str]:
    """How the drops of a store in an older format differ from those that are added now."""
    if not store.has_results():
        return
    version = store.version
    scenario = stored_scenario(store, folder)
    allocators = built_in_among(scenario.allocators, store.get("allocators") or ())
    if version < 3 and any(not each.sets_powers for each in allocators):
        yield (
            "results of equal that were stored in format 2 count as served even where a user at "
            "its limit is under its target; run into a new folder to count all by one rule"
        )
    network = stored_network(store) if version == 4 and has_loop(scenario) else None
    if network and network.gains is not None and not network.gains.any(axis=1).all():
        yield (
            "in the drops that were stored in format 4, users whom no cell hears send at their "
            "limit, which makes the mean power too high; run into a new folder"
        )
