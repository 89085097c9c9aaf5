"""Running the replications that the store lacks."""

import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

from sicbase.errors import InputError
from sicsim.allocation.custom import Allocator
from sicsim.allocation.registry import rule_for
from sicsim.campaign.drops import compile_kernels
from sicsim.campaign.sweep import check_size, check_swept_keys
from sicsim.campaign.workers import open_workers
from sicsim.channel.multipath import tap_powers
from sicsim.progress import Progress
from sicsim.scenario.keys import LINK, STOPPING, Scenario
from sicsim.scenario.points import Point, points_of
from sicsim.seeding import Seeds
from sicsim.store.database import Store
from sicsim.studies.traffic.calls import call_count, draw_calls
from sicsim.studies.traffic.station import Station

MAX_CALL_NUMBERS = 10**8
"""Chips and taps of all the calls of one replication, which are held in memory."""


@dataclass(frozen=True)
class ReplicationTask:
    point: Point
    case: str
    load: float
    number: int
    own: Mapping[str, Allocator]

    def __call__(self) -> list[tuple[Any, ...]]:
        """Rows of the store's table `replications`."""
        scenario = self.point.scenario
        seeds = Seeds(scenario.seed, self.number)
        calls = draw_calls(scenario, self.case, self.load, seeds)
        rows = []
        for position, name in enumerate(scenario.allocators):
            started = time.perf_counter()
            counts = Station(scenario, calls, rule_for(name, self.own), seeds.for_solver()).run()
            identity = self.point.index, self.case, self.load, self.number, position
            rows.append((*identity, *astuple(counts), time.perf_counter() - started))
        return rows


def check_traffic(scenario: Scenario) -> None:
    if scenario.matrices:
        raise InputError("matrices: calls arrive at random places, so rho cannot come from files")
    check_size(scenario, len(scenario.offered_loads), scenario.replications)
    check_swept_keys(scenario, (LINK, STOPPING), "on traffic")
    for point in points_of(scenario):
        each = point.scenario
        count = call_count(each, max(each.offered_loads))[1]
        if count * (each.spreading_factor + len(tap_powers(each))) > MAX_CALL_NUMBERS:
            raise InputError(
                f"calls: {count:,} in one replication is too many; use more replications"
            )


def load_points(scenario: Scenario) -> list[tuple[Point, str, float]]:
    loads = sorted(scenario.offered_loads)
    return list(itertools.product(points_of(scenario), scenario.cases, loads))


def stored_replications(store: Store, point: Point, case: str, load: float) -> list[Any]:
    query = (
        "SELECT * FROM replications WHERE point = ? AND case_name = ? AND offered_load = ? "
        "AND number < ? ORDER BY number, position"
    )
    return store.select(query, (point.index, case, load, point.scenario.replications))


def run_replications(
    store: Store,
    scenario: Scenario,
    own: Mapping[str, Allocator],
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> None:
    def missing() -> Iterator[ReplicationTask]:
        for point, case, load in load_points(scenario):
            stored = {row["number"] for row in stored_replications(store, point, case, load)}
            for number in sorted(set(range(scenario.replications)) - stored):
                yield ReplicationTask(point, case, load, number, own)

    total, left = len(load_points(scenario)) * scenario.replications, sum(1 for _ in missing())
    progress.expect(total, total - left, "replications")
    if left:
        with open_workers(workers, scheduler, partial(compile_kernels, link=False)) as pool:
            for finished in pool.run(missing()):
                store.add("replications", [row for rows in finished for row in rows])
                progress.advance(len(finished))
