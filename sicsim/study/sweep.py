"""Running a sweep: compute the drops that the store lacks, then sum them up."""

import itertools
from collections.abc import Callable, Collection, Iterator

from sicbase.arrays import Complexes
from sicsim.common.extensions.own import Own
from sicsim.common.progress import Progress
from sicsim.radio.network.own import OwnNetwork
from sicsim.scenario.conditions import has_loop, has_network
from sicsim.scenario.keys import Scenario
from sicsim.scenario.limits import (
    check_allocators,
    check_busiest_cell,
    check_channel,
    check_codes,
    check_layout,
    check_link,
    check_loop,
    check_rho_is_enough,
)
from sicsim.scenario.mistakes import notes_on_filter
from sicsim.scenario.points import points_of
from sicsim.scenario.problems import KeyProblem
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.study.drops import DropTask
from sicsim.study.series import CHUNK, Series, all_series
from sicsim.study.workers.batches import Workers

MAX_SUMMARY_ROWS = 1_000_000
MAX_STORED_ROWS = 10**10

InputFor = Callable[[Scenario, str, int], object]
"""As `Inputs.for_drop`."""


def check_size(scenario: Scenario, steps: int, repeats: int) -> None:
    """Refuse a run with too many rows: `steps` loads, each with `repeats` drops or replications."""
    rows = len(points_of(scenario)) * len(scenario.cases) * steps * len(scenario.allocators)
    for count, limit in ((rows, MAX_SUMMARY_ROWS), (rows * repeats, MAX_STORED_ROWS)):
        if count > limit:
            raise KeyProblem("sweep", f"{count:,} rows of results is over the limit of {limit:,}")


def check_sweep(
    scenario: Scenario, own: Collection[str], channels: Complexes | None, network: OwnNetwork | None
) -> None:
    """Refuse what would fail or mislead, before anything is written.

    `own` are the names of the user's own allocators.
    """
    check_size(scenario, len(scenario.users), scenario.drops)
    for point in points_of(scenario):
        keys, stages = point.scenario, Stages(point.scenario)
        check_allocators(stages, [name for name in keys.allocators if name not in own])
        if keys.matrices:
            check_rho_is_enough(keys)
            continue
        check_codes(keys, keys.cases)
        users, cells = max(keys.users), stages.cell_count(network)
        if has_loop(keys):
            check_loop(stages, users * cells, cells)
        if stages.is_network:
            check_layout(stages, network)
        if network and network.gains is not None:
            check_busiest_cell(stages, network.gains, "users", users * cells)
        check_channel(stages, users, None if channels is None else channels[0, 0, 0].size)
        if not has_loop(keys):
            check_link(stages, users * cells, cells)


def trial_notes(scenario: Scenario, own: Own, network: OwnNetwork | None) -> list[str]:
    """Try each of the user's own filters on the first drop of a network, and note any fault."""
    networks = {
        point.scenario.filter: point.scenario
        for point in points_of(scenario)
        if point.scenario.filter in own.filters and has_network(point.scenario)
    }
    notes: list[str] = []
    for keys in networks.values():
        stages = Stages(keys, own.filters)
        layout = stages.layout(network, 0) if network else None
        notes += notes_on_filter(stages, stages.network(keys.cases[0], 0, layout))
    return notes


def stored_series(store: Store, scenario: Scenario, progress: Progress) -> list[Series]:
    """The scenario's series, with what the store has of them summed up."""
    every = all_series(store, scenario)
    stored = sum(series.stored(store, series.cap) for series in every)
    progress.expect(sum(series.cap for series in every), stored, "drops")
    _catch_up(store, every, progress)
    return every


def finish_series(
    store: Store,
    every: list[Series],
    own: Own,
    inputs: InputFor,
    workers: Workers,
    progress: Progress,
) -> None:
    """Run all series to their ends.

    Each round takes every unfinished one to its next checkpoint.
    """
    while not all(series.finished for series in every):
        points = itertools.groupby(every, key=lambda series: series.point.index)
        tasks = (task for _, group in points for task in _missing(store, list(group), own, inputs))
        for finished in workers.run(tasks):
            records = [record for task_records in finished for record in task_records]
            store.add_drops(records)
            progress.advance(sum(record["position"] == 0 for record in records))
        _catch_up(store, every, progress)


def _catch_up(store: Store, every: list[Series], progress: Progress) -> None:
    """Sum up what is stored."""
    for series in every:
        while not series.finished and series.advance(store):
            if series.finished:
                progress.advance(series.cap - series.stored(store, series.cap))


def _missing(store: Store, group: list[Series], own: Own, inputs: InputFor) -> Iterator[DropTask]:
    """The tasks of one sweep point. A drop's cases go together, since they share bits and noise."""
    goals = {series: series.goal() for series in group if not series.finished}
    point = group[0].point
    for low in range(
        min((s.drops for s in goals), default=0), max(goals.values(), default=0), CHUNK
    ):
        wanted: dict[int, dict[str, tuple[int, ...]]] = {}
        for series, goal in goals.items():
            high = min(low + CHUNK, goal)
            stored = {row[0] for rows in series.rows(store, "0", low, high) for row in rows}
            for number in set(range(low, high)) - stored:
                users = wanted.setdefault(number, {})
                users[series.case] = (*users.get(series.case, ()), series.users)
        for number, users in sorted(wanted.items()):
            given = {case: inputs(point.scenario, case, number) for case in users}
            yield DropTask(point, number, users, own, given)
