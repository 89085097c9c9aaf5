"""Making sure that an allocator of the user's own is still the one whose results are stored.

No digest sees everything that a function depends on, and many changes make no difference. So the
allocator is run again on stored inputs and compared: on a few if its digest is the same, which
catches a change in the libraries or files that it uses, and on all of them if not.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.allocation.custom import Allocator
from sicsim.campaign.drops import DropTask
from sicsim.progress import Progress
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, points_of
from sicsim.store.database import Store
from sicsim.store.folder import different_run
from sicsim.store.given import stored_input
from sicsim.store.records import unpack

FEW = 5

Trial = tuple[str, np.ndarray, Callable[[], np.ndarray]]
"""Where it is, the numbers that are stored there, and how to compute them again."""

Trials = Callable[[Store, Scenario, str, Allocator, bool], Iterator[Trial]]


def check_own_allocators(
    store: Store,
    folder: Path,
    scenario: Scenario,
    own: Mapping[str, Allocator],
    states: Mapping[str, str],
    trials: Trials,
    progress: Progress,
) -> None:
    if not store.has_results():
        return
    before = store.get("allocator_states")  # format 1 has none
    for name in store.get("allocators").keys() ^ own.keys():
        raise different_run(folder, f"the allocator {name} is your own in only one of the two")
    for name, function in own.items():
        same_state = bool(before) and before[name] == states[name]
        for place, stored, again in trials(store, scenario, name, function, same_state):
            if _agree(stored, now := again()):
                continue
            if (same_state or not before) and any(not _agree(now, again()) for _ in range(FEW)):
                progress.note(
                    f"the allocator {name} is random, so it cannot be checked against its stored "
                    "results, and a change in what it calls would go unnoticed"
                )
                break
            raise different_run(
                folder, f"the allocator {name} now gives another answer for {place}"
            )


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)


def with_only(point: Point, name: str) -> Point:
    """The point with this allocator alone, and nothing that comes after allocation."""
    changes = {"allocators": (name,), "symbols": 0, "shannon_limit": False}
    return replace(point, scenario=point.scenario.model_copy(update=changes))


def drop_trials(
    store: Store, scenario: Scenario, name: str, function: Allocator, few: bool
) -> Iterator[Trial]:
    """A trial is one case of one drop, with all its stored user counts."""
    stored = "FROM drops WHERE point = ? AND position = ? AND powers IS NOT NULL"
    for point in (each for each in points_of(scenario) if name in each.scenario.allocators):
        key = point.index, point.scenario.allocators.index(name)
        places = store.select(f"SELECT DISTINCT case_name, number {stored} ORDER BY 1, 2", key)
        for case, number in places[:: max(len(places) // FEW, 1) if few else 1]:
            counts = ", ".join(map(str, scenario.users))
            rows = store.select(
                f"SELECT users, detection_order, powers {stored} AND case_name = ? "
                f"AND users IN ({counts}) AND number = ? ORDER BY users",
                (*key, case, number),
            )
            users, given = (
                tuple(row[0] for row in rows),
                stored_input(store, scenario, case, number),
            )
            task = DropTask(
                with_only(point, name), number, {case: users}, {name: function}, {case: given}
            )

            def again(task: DropTask = task) -> np.ndarray:
                return _numbers([record._asdict() for record in task()])

            yield f"{case}, drop {number}", _numbers(rows), again


def _numbers(rows: list[Any]) -> np.ndarray:
    columns = "detection_order", "powers"
    return np.concatenate([unpack(name, row[name] or b"") for row in rows for name in columns])
