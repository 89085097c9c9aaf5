"""The tables of a finished sweep, and what its reader should be told."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sicsim.campaign.capacity import capacity_rows
from sicsim.campaign.series import Series
from sicsim.campaign.services import service_rows
from sicsim.output import write_csv
from sicsim.progress import Progress
from sicsim.scenario.conditions import is_coded, turns_users_away
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import close_keys
from sicsim.store.database import Store
from sicsim.store.folder import CAPACITY_NAME, SERVICES_NAME, SUMMARY_NAME, TIMINGS_NAME


def write_tables(
    store: Store, folder: Path, scenario: Scenario, every: Sequence[Series], progress: Progress
) -> None:
    tallies = [(s.identity(k), tally) for s in every for k, tally in enumerate(s.tallies)]
    exact = close_keys(scenario)
    write_csv(folder / SUMMARY_NAME, (key | t.columns(scenario) for key, t in tallies), exact=exact)
    timings = (key | {"seconds": tally.seconds} for key, tally in tallies)
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    if any(series.point.scenario.services for series in every):
        rows = (
            row for series in every for row in service_rows(store, series, coded=is_coded(scenario))
        )
        write_csv(folder / SERVICES_NAME, rows, exact=exact)
    capacity, capacity_notes = capacity_rows(every, scenario)
    if capacity:
        write_csv(folder / CAPACITY_NAME, capacity, exact=exact)
    else:
        (folder / CAPACITY_NAME).unlink(missing_ok=True)
    notes = [*(store.get("earlier_notes") or ()), *_notes(every), *capacity_notes]
    store.put(summed=[series.drops for series in every], notes=notes)
    for note in notes:
        progress.note(note)


def _notes(every: Sequence[Series]) -> Iterator[str]:
    if turns_users_away(every[0].point.scenario):
        yield from _notes_by_user(every)
    elif unproven := sum(series.tallies[0].unproven for series in every):
        yield (
            f"{unproven} drops reached the limit of time or nodes without a proof. They stay in "
            "the means, and are counted in the column unproven, never as outages"
        )
    unbounded = sum(
        tally.shannon.count < tally.power.count
        for series in every
        for tally in series.tallies
        if series.point.scenario.shannon_limit
    )
    if unbounded:
        yield (
            f"{unbounded} rows have no Shannon limit, because in some of their drops no finite "
            "powers would serve the users at their targets"
        )
    few = [
        series.identity(position)
        for series in every
        for position, tally in enumerate(series.tallies)
        if tally.errors.rests_on_few() or tally.blocks.rests_on_few()
    ]
    if few:
        names = ", ".join(dict.fromkeys(row["allocator"] for row in few))
        yield (
            f"in {len(few)} of {sum(len(each.tallies) for each in every)} rows ({names}; such as "
            f"{few[-1]['case']} with {few[-1]['users']} users), the error rate and its interval "
            "rest on a few drops that make most of the errors; run more drops to publish them"
        )


def _notes_by_user(every: Sequence[Series]) -> Iterator[str]:
    tallies = [(s.identity(k)["allocator"], t) for s in every for k, t in enumerate(s.tallies)]
    if unproven := sum(tally.unproven for _, tally in tallies):
        yield (
            f"{unproven} allocations have no proof that their orders are the best, since a power "
            "limit binds or a search reached its own. See the column unproven, and lower_bound in "
            "the records"
        )
    if unsettled := {name: None for name, tally in tallies if tally.unserved}:
        yield (
            f"with {', '.join(unsettled)}, the cells' noise levels did not settle in some drops, "
            "or a user at its limit stayed under its target. They stay in the means, and are "
            "counted in the column unserved"
        )
