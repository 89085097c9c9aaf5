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
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.folder import different_run
from sicsim.store.records import unpack
from sicsim.study.drops import DropTask, drop_tasks
from sicsim.study.sources.choosing import stored_source

Trial = tuple[str, np.ndarray, Callable[[], np.ndarray]]
"""Where it is, the numbers that are stored there, and how to compute them again."""

Trials = Callable[[Store, Point, int, Own, bool], Iterator[Trial]]
"""For a point with one allocator, that allocator's position in the store, and whether few do."""


def digests_of(own: Own) -> dict[str, dict[str, str]]:
    """Hashes of each function's source text and of all that it can reach, for the store."""
    digests = {}
    for role, functions in own.by_role().items():
        digests[f"{role}s"] = {name: source_digest(each) for name, each in functions.items()}
        digests[f"{role}_states"] = {name: state_digest(each) for name, each in functions.items()}
    return digests


def check_own_functions(
    store: Store,
    folder: Path,
    study: Study,
    own: Own,
    digests: dict[str, dict[str, str]],
    trials: Trials,
    progress: Progress,
) -> None:
    if not store.has_results():
        return
    for role, functions in own.by_role().items():
        sources = store.get(f"{role}s") or {}
        states = store.get(f"{role}_states")
        for name in sources.keys() ^ functions.keys():
            raise different_run(folder, f"the {role} {name} is your own in only one of the two")
        for name in functions:
            if sources[name] != digests[f"{role}s"][name]:
                raise different_run(folder, f"the code of the {role} {name}")
            same_state = bool(states) and states[name] == digests[f"{role}_states"][name]
            found = (
                trial
                for point, position in _points_using(study, role, name)
                for trial in trials(store, point, position, own, same_state)
            )
            # Format 1 kept no states, so there too a function may be random and unchanged.
            _compare(folder, f"the {role} {name}", found, progress, same_state or not states)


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


def _points_using(study: Study, role: Role, name: str) -> Iterator[tuple[Point, int]]:
    """The sweep points that use the function, and its allocator's position in the store.

    Each point is cut down to that one allocator, and has no link simulation.
    """
    for point in study.points:
        keys = point.keys
        if name in (keys.allocators if role == "allocator" else [keys.filter]):
            position = keys.allocators.index(name) if role == "allocator" else 0
            alone = (keys.allocators[position],)
            yield point.with_keys(allocators=alone, symbols=0, shannon_limit=False), position


def drop_trials(store: Store, point: Point, position: int, own: Own, few: bool) -> Iterator[Trial]:
    """A trial is one case of one drop, with all its stored user counts."""
    stored = "FROM drops WHERE point = ? AND position = ? AND powers IS NOT NULL"
    key = point.index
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
        tasks = list(drop_tasks(point, number, counts, own, source))

        def again(tasks: list[DropTask] = tasks) -> np.ndarray:
            return numbers([record for task in tasks for record in task()])

        yield f"{case}, drop {number}", numbers(rows), again
