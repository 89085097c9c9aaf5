"""Running the replications that the store lacks."""

import itertools
import time
from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from sicsim.common.extensions.own import Own
from sicsim.common.progress import Progress
from sicsim.radio.allocation.registry import allocator_named
from sicsim.scenario.checking.limits import check_allocators, check_channel
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.points import Point, Study
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.study.checks import check_size
from sicsim.study.rerun import Trial
from sicsim.study.traffic.calls import call_count, draw_calls
from sicsim.study.traffic.station import Station
from sicsim.study.workers.starting import WorkerSettings
from sicsim.study.workers.warm_up import warm_up_tasks

MAX_CALL_NUMBERS = 10**8
"""Chips and taps of all the calls of one replication, which are held in memory."""

_COUNTS = slice(5, -1)  # of a stored row: between its key and its seconds


@dataclass(frozen=True)
class ReplicationTask:
    point: Point
    case: str
    load: float
    number: int
    own: Own

    def __call__(self) -> list[tuple[Any, ...]]:
        """Rows of the store's table `replications`."""
        scenario = self.point.keys
        stages = Stages(scenario, self.own.filters)
        seeds = stages.seeds(self.number)
        calls = draw_calls(stages, self.case, self.load, seeds)
        rows = []
        for name in scenario.allocators:
            started = time.perf_counter()
            rule = allocator_named(name, self.own.allocators).rule
            counts = Station(stages, calls, rule, seeds.for_solver()).run()
            position = self.point.positions[name]
            identity = self.point.stored_as, self.case, self.load, self.number, position
            rows.append((*identity, *astuple(counts), time.perf_counter() - started))
        return rows


def check_traffic(study: Study, own: Collection[str]) -> None:
    check_size(study, len(study.scenario.offered_loads), study.scenario.replications)
    for point in study.points:
        keys = point.keys
        stages = Stages(point.keys)
        check_channel(stages, keys.spreading_factor)
        check_allocators(stages, keys.allocators, own)
        count = call_count(keys, max(keys.offered_loads))[1]
        taps = keys.antennas * len(stages.channel.propagation.tap_powers)
        if count * (keys.spreading_factor + taps) > MAX_CALL_NUMBERS:
            raise KeyProblem(
                "calls", f"{count:,} in one replication is too many; use more replications"
            )


def load_points(study: Study) -> list[tuple[Point, str, float]]:
    loads = sorted(study.scenario.offered_loads)
    return list(itertools.product(study.points, study.scenario.cases, loads))


def stored_replications(
    store: Store, point: Point, case: str, load: float
) -> dict[str, dict[int, Any]]:
    """The stored rows, by the allocator's name and the replication's number."""
    query = (
        "SELECT * FROM replications WHERE point = ? AND case_name = ? AND offered_load = ? "
        "AND number < ?"
    )
    rows = store.select(query, (point.stored_as, case, load, point.keys.replications))
    return {
        name: {row["number"]: row for row in rows if row["position"] == position}
        for name, position in point.positions.items()
    }


def run_replications(
    store: Store,
    study: Study,
    own: Own,
    settings: WorkerSettings,
    progress: Progress,
) -> None:
    replications = study.scenario.replications
    # Points that differ only in how they are read share their replications.
    distinct = {(each[0].stored_as, *each[1:]): each for each in load_points(study)}.values()

    def missing() -> Iterator[ReplicationTask]:
        for point, case, load in distinct:
            stored = stored_replications(store, point, case, load)
            for number in range(replications):
                if names := tuple(name for name in stored if number not in stored[name]):
                    yield ReplicationTask(
                        point.with_keys(allocators=names), case, load, number, own
                    )

    total = len(distinct) * replications
    # For each replication that is left, whether some allocators have it already.
    left = [len(k.point.keys.allocators) < len(k.point.positions) for k in missing()]
    progress.expect(total, total - len(left), "replications", sum(left))
    if left:
        with settings.open(warm_up_tasks(study.points, link=False)) as pool:
            for finished in pool.run(missing()):
                store.add("replications", [row for rows in finished for row in rows])
                progress.advance(len(finished))


def replication_trials(store: Store, point: Point, own: Own, few: bool) -> Iterator[Trial]:
    """The replications to run again as a check.

    Each is long, so a quick check takes only the first at the highest load.
    """
    query = (
        "SELECT * FROM replications WHERE point = ? AND position = ? "
        "ORDER BY offered_load DESC, number"
    )
    for row in store.select(query, (point.stored_as, point.positions[point.keys.allocators[0]]))[
        : 1 if few else None
    ]:
        _, case, load, number, *_ = row
        task = ReplicationTask(point, case, load, number, own)

        def again(task: ReplicationTask = task) -> np.ndarray:
            return np.array(task()[0][_COUNTS])

        yield f"{case}, {load:g} Erlang, replication {number}", np.array(row[_COUNTS]), again
