"""What the reader of a finished sweep must be told before trusting its numbers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sicsim.measures.intervals import Ratio
from sicsim.radio.allocation.registry import built_in_among
from sicsim.scenario.keys.conditions import has_loop, tests_outages, turns_users_away
from sicsim.store.database import Store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_network
from sicsim.study.loop_notes import notes_on_loop
from sicsim.study.series import Series, summary_rows


def notes_on_results(every: Sequence[Series]) -> Iterator[str]:
    yield from _notes_by_user([each for each in every if turns_users_away(each.point.keys)])
    yield from notes_on_loop([each for each in every if has_loop(each.point.keys)])
    yield from _notes_by_drop([each for each in every if tests_outages(each.point.keys)])
    rows = summary_rows(every)
    bounds = [row.tally.sums.get("shannon_power") for row in rows]
    if unbounded := sum(isinstance(b, Ratio) and b.amount == float("inf") for b in bounds):
        yield (
            f"{unbounded} rows have no Shannon limit, because in some of their drops no finite "
            "powers would serve the users at their targets"
        )
    if few := [row for row in rows if row.tally.rests_on_few_drops()]:
        names = ", ".join(dict.fromkeys(row.allocator for row in few))
        example = few[-1].series
        yield (
            f"in {len(few)} of {len(rows)} rows ({names}; such as {example.case} with "
            f"{example.users} users), the error rate and its interval rest on a few drops that "
            "make most of the errors; run more drops to publish them"
        )


def _notes_by_drop(every: Sequence[Series]) -> Iterator[str]:
    """Such a drop is unproven for all allocators alike, so only the first one is counted."""
    first_tallies = (next(iter(series.tallies.values())) for series in every)
    if unproven := sum(tally.value("unproven") or 0 for tally in first_tallies):
        yield (
            f"{unproven} drops have no proof of their best order, since the search reached its "
            "limit of time or nodes, or cannot prove one for this filter. They stay in the means, "
            "and are counted in the column unproven, never as outages"
        )


def _notes_by_user(every: Sequence[Series]) -> Iterator[str]:
    rows = summary_rows(every)
    if unproven := sum(row.tally.value("unproven") or 0 for row in rows):
        yield (
            f"{unproven} allocations have no proof that their orders are the best, since a power "
            "limit forced another order, or a search reached its limit of time or nodes. See the "
            "column unproven, and lower_bound in the records"
        )
    if unsettled := {row.allocator: None for row in rows if row.tally.value("unserved")}:
        yield (
            f"with {', '.join(unsettled)}, the cells' noise levels did not settle in some drops, "
            "or a user at its limit stayed under its target. They stay in the means, and are "
            "counted in the column unserved"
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
            "its limit is under its target; run into a new folder for unserved, capacity and "
            "blocking by one rule"
        )
    network = stored_network(store) if version == 4 and has_loop(scenario) else None
    if network and network.gains is not None and not network.gains.any(axis=1).all():
        yield (
            "in the drops that were stored in format 4, users whom no cell hears send at their "
            "limit, which makes the mean power too high. In new drops they do not send; run into a "
            "new folder for powers by one rule"
        )
