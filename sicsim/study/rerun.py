"""Making sure that a function of the user's own is still the one whose results are stored.

No digest sees everything that a function depends on, and many changes make no difference. So the
function is run again on stored inputs and compared: on a few if its digest is the same, which
catches a change in the libraries or files that it uses, and on all of them if not.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.common.extensions.identity import FEW, source_digest, state_digest
from sicsim.common.extensions.own import Own, Role
from sicsim.common.progress import Progress
from sicsim.scenario.keys.conditions import values_of
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.folder import different_run
from sicsim.store.points import StoredPoints
from sicsim.store.records import unpack
from sicsim.study.drops import DropTask, drop_tasks
from sicsim.study.sources.kinds import stored_source

Trial = tuple[str, np.ndarray, Callable[[], np.ndarray]]
"""Where it is, the numbers that are stored there, and how to compute them again."""

Trials = Callable[[Store, Point, Own, bool], Iterator[Trial]]
"""For a point with one allocator. The last argument says whether a few trials are enough."""


def digests_of(own: Own) -> dict[str, dict[str, str]]:
    """Hashes of each function's source text and of all that it can reach, for the store."""
    digests = {}
    for role, functions in own.by_role().items():
        digests[f"{role}s"] = {name: source_digest(each) for name, each in functions.items()}
        digests[f"{role}_states"] = {name: state_digest(each) for name, each in functions.items()}
    return digests


def checked_digests(
    store: Store,
    folder: Path,
    study: Study,
    points: StoredPoints,
    own: Own,
    trials: Trials,
    progress: Progress,
) -> dict[str, dict[str, str]]:
    """The digests to store, with those of functions that are left out. Refuse a changed one."""
    digests = digests_of(own)  # before they are called, which may change their state
    scenario = study.scenario
    for role, functions in own.by_role().items():
        sources = store.get(f"{role}s") or {}
        states = store.get(f"{role}_states") or {}
        listed = scenario.allocators if role == "allocator" else values_of(scenario, "filter")
        for name in listed:
            is_own = name in functions
            if not (is_own or name in sources) or not points.has_results_of(role, name):
                continue
            if is_own != (name in sources):
                raise different_run(folder, f"the {role} {name} is your own in only one of the two")
            if sources[name] != digests[f"{role}s"][name]:
                remedy = "Give the new code another name, or use another --out"
                raise different_run(folder, f"the code of the {role} {name}", remedy)
            same_state = states.get(name) == digests[f"{role}_states"][name]
            found = (
                trial
                for point in _points_using(study, role, name)
                for trial in trials(store, point, own, same_state)
            )
            # Format 1 kept no states, so there too a function may be random and unchanged.
            may_be_random = same_state or name not in states
            _compare(folder, f"the {role} {name}", found, progress, may_be_random)
        for kind, stored in ((f"{role}s", sources), (f"{role}_states", states)):
            digests[kind] |= {name: digest for name, digest in stored.items() if name not in listed}
    return digests


def _compare(
    folder: Path, whose: str, trials: Iterator[Trial], progress: Progress, may_be_random: bool
) -> None:
    for place, stored, again in trials:
        if _agree(stored, now := again()):
            continue
        if may_be_random and any(not _agree(now, again()) for _ in range(FEW)):
            progress.note(
                f"{whose} is random, so it cannot be checked against its stored results, and a "
                "change in what it calls would go unnoticed"
            )
            return
        raise different_run(folder, f"{whose} now gives another answer for {place}")


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)


def _points_using(study: Study, role: Role, name: str) -> Iterator[Point]:
    """The sweep points that use the function.

    Each is cut down to one allocator, and has no link simulation. For a filter that is the
    allocator which has been in the store longest.
    """
    for point in {point.stored_as: point for point in study.points}.values():
        keys = point.keys
        if name in (keys.allocators if role == "allocator" else [keys.filter]):
            oldest = min(keys.allocators, key=point.positions.__getitem__)
            alone = (name if role == "allocator" else oldest,)
            yield point.with_keys(allocators=alone, symbols=0, shannon_limit=False)


def drop_trials(store: Store, point: Point, own: Own, few: bool) -> Iterator[Trial]:
    """A trial is one case of one drop, with all its stored user counts."""
    stored = "FROM drops WHERE point = ? AND position = ? AND powers IS NOT NULL"
    key = point.stored_as
    position = point.positions[point.keys.allocators[0]]
    # Some allocators' powers do not depend on the filter, but the SNIR always does.
    columns = ["detection_order", "powers", *(["snir"] if own.filters else [])]

    def numbers(rows: list[Any]) -> np.ndarray:
        return np.concatenate(
            [unpack(name, dict(row).get(name) or b"") for row in rows for name in columns]
        )

    query = f"SELECT DISTINCT case_name, number {stored} ORDER BY 1, 2"
    places = store.select(query, (key, position))
    source = stored_source(store, point.keys)
    for case, number in places[:: max(len(places) // FEW, 1) if few else 1]:
        query = f"SELECT * {stored} AND case_name = ? AND number = ? ORDER BY users"
        rows = store.select(query, (key, position, case, number))
        counts = {case: tuple(row["users"] for row in rows)}
        tasks = list(drop_tasks(point.with_keys(users=counts[case]), number, counts, own, source))

        def again(tasks: list[DropTask] = tasks) -> np.ndarray:
            return numbers([record for task in tasks for record in task()])

        yield f"{case}, drop {number}", numbers(rows), again
