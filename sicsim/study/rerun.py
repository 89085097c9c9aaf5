"""Finding which stored results belong to the user's own functions as they are now.

Results are stored under a version of the code. No version sees a data file or a library, so a
function is also run again on a few of its stored drops. The results of formats 1 to 6 have no
version, and get one once the function has proved to give them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.common.extensions.older_digests import source_digest, state_digests
from sicsim.common.extensions.own import Own, Role
from sicsim.common.extensions.versions import FEW
from sicsim.common.progress import Progress
from sicsim.scenario.identity import with_and_without_search_limit
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, Study, points_of
from sicsim.store.database import Store
from sicsim.store.folder import different_run
from sicsim.store.points import Maker, StoredPoints, is_older
from sicsim.store.records import unpack
from sicsim.study.drops import DropTask, drop_tasks
from sicsim.study.sources.kinds import stored_source

Trial = tuple[str, np.ndarray, Callable[[], np.ndarray]]
"""Where it is, the numbers that are stored there, and how to compute them again."""

Trials = Callable[[Store, Point, Own, bool], Iterator[Trial]]
"""For a point with one allocator. The last argument says whether a few trials are enough."""

Named = tuple[Role, str]


def checked_study(
    store: Store,
    folder: Path,
    scenario: Scenario,
    points: StoredPoints,
    own: Own,
    trials: Trials,
    progress: Progress,
) -> Study:
    """The scenario's points, with the numbers of the results that the functions now give."""
    check = _Check(store, folder, points, own, trials)
    for point in points_of(scenario) if own.versions else ():
        for keys in with_and_without_search_limit(point.keys):
            check.check_point(replace(point, keys=keys))
    for note in check.notes():
        progress.note(note)
    return points.study(scenario, check.versions)


class _Check:
    def __init__(
        self, store: Store, folder: Path, points: StoredPoints, own: Own, trials: Trials
    ) -> None:
        self._store = store
        self._folder = folder
        self._points = points
        self._own = own
        self._trials = trials
        self.versions = {role: own.digests(role) for role in own.by_role()}
        self._random: dict[str, None] = {}
        self._unlike_older: set[Named] = set()
        # These are taken before any function is called, which may change its state.
        self._older_digests = {
            named: (source_digest(function), state_digests(function))
            for named, function in zip(own.versions, own.functions(), strict=True)
            if any(map(is_older, points.versions_of(*named)))
        }

    def check_point(self, point: Point) -> None:
        stored = self._points.makers_at(point)
        for name in point.keys.allocators:
            maker = Maker.of(name, point.keys, self.versions)
            involved: list[Named] = [("allocator", name), ("filter", point.keys.filter)]
            if not (used := [named for named in involved if named in self._own.versions]):
                continue
            if maker in stored:
                self._check_stored(point, maker, used)
                continue
            for older in stored:
                if _may_be_older_self(older, maker) and self._gives(point, older, used):
                    self._points.recognise(point, older, maker)

    def _check_stored(self, point: Point, maker: Maker, used: list[Named]) -> None:
        # If a function has changed its own state, that may be why its answers differ.
        may_be_random = all(
            self._own.versions[role, name].digest == self.versions[role][name]
            for role, name in used
        )
        if place := self._difference(point, maker, used, few=True, may_be_random=may_be_random):
            raise different_run(
                self._folder,
                f"{_names(used)} now gives another answer for {place}, although its code is the "
                "same",
                "Restore the files and libraries that it reads, or use another --out",
            )

    def _gives(self, point: Point, older: Maker, used: list[Named]) -> bool:
        """True if the functions give these older results. Unless digests show it, all are tried."""
        few = True
        edited = []
        for named in used:
            source, _, state = str(older.version_of(named[0])).partition(":")
            source_now, states_now = self._older_digests[named]
            if source != source_now or (state and state not in states_now):
                edited.append(named)
            few &= bool(state) and not edited and self._own.versions[named].is_shallow
        if self._difference(point, older, used, few=few, may_be_random=not edited):
            self._unlike_older.update(edited or used)
            return False
        return True

    def _difference(
        self, point: Point, maker: Maker, used: list[Named], *, few: bool, may_be_random: bool
    ) -> str | None:
        """The first place where the maker's stored results are not given again."""
        alone = point.with_keys(allocators=(maker.allocator,), symbols=0, shannon_limit=False)
        placed = replace(self._points.placed(point, maker), keys=alone.keys)
        for place, stored, again in self._trials(self._store, placed, self._own, few):
            if _agree(stored, now := again()):
                continue
            if not may_be_random or all(_agree(now, again()) for _ in range(FEW)):
                return place
            self._random[_names(used)] = None
            break
        return None

    def notes(self) -> Iterator[str]:
        for role, name in self._own.versions:
            version = self.versions[role][name]
            stored = {k for k in self._points.versions_of(role, name) if not is_older(k)}
            last = self._points.last_versions[role].get(name, version)
            if (role, name) in self._unlike_older or (stored and version not in stored):
                yield (
                    f"the {role} {name} has changed, so its results are computed again. Those of "
                    "the earlier version stay stored, and are reused if you go back to it"
                )
            elif version in stored and last != version and not is_older(last):
                yield f"the {role} {name} is back at an earlier version, whose results are reused"
        for names in self._random:
            yield (
                f"{names} is random, so it cannot be checked against its stored results, and a "
                "change in the files or libraries that it uses would go unnoticed"
            )


def _may_be_older_self(older: Maker, maker: Maker) -> bool:
    """True if the two differ only in that one has older digests where the other has versions."""
    return all(
        before == now or (name.endswith("version") and now is not None and is_older(before))
        for name, before, now in zip(Maker._fields, older, maker, strict=True)
    )


def _names(used: list[Named]) -> str:
    return " or ".join(f"the {role} {name}" for role, name in used)


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)


def drop_trials(store: Store, point: Point, own: Own, few: bool) -> Iterator[Trial]:
    """A trial is one case of one drop, with all its stored user counts."""
    stored = "FROM drops WHERE point = ? AND position = ?"
    if point.keys.filter not in own.filters:  # no allocator is called in an outage that is left out
        stored += " AND powers IS NOT NULL"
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
