"""The numbers under which a store keeps the drops of each point and of each maker.

A point is known by the values of the keys that change its drops, and a maker by its allocator and
the versions of the user's code. So they keep their numbers whatever else a scenario lists, and no
order of runs can put the results of two versions under one number.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from sicsim.common.extensions.own import Role
from sicsim.scenario.identity import (
    MOST_USERS_WITHIN_SEARCH_LIMIT,
    drop_keys,
    has_search_limit,
    with_and_without_search_limit,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.points import Point, Study, points_of
from sicsim.store.database import Store
from sicsim.store.folder import stored_scenario

_FIRST_FORMAT_WITH_POINTS, _FIRST_FORMAT_WITH_VERSIONS = 6, 7
_ROLES: tuple[Role, ...] = "allocator", "filter"

Versions = Mapping[Role, Mapping[str, str]]
"""The versions of the user's own functions, by role and name."""

Counts = dict[tuple[int, str, float], int]
"""Numbers of drops or replications, by a point's index, the case and the load."""


class Maker(NamedTuple):
    """All that a stored result depends on, apart from its point and its drop.

    Attributes:
        allocator_version: None for a built-in allocator, as `filter_version` is for a built-in
            filter. Formats 1 to 6 had two digests in place of a version, which a colon joins here.
        has_search_limit: true if exact solves had the `node_limit` that only a search has.
    """

    allocator: str
    allocator_version: str | None = None
    filter_version: str | None = None
    has_search_limit: bool = False

    @classmethod
    def of(cls, allocator: str, keys: Scenario, versions: Versions) -> "Maker":
        own = versions["allocator"].get(allocator), versions["filter"].get(keys.filter)
        return cls(allocator, *own, has_search_limit(keys))

    def version_of(self, role: Role) -> str | None:
        return self.allocator_version if role == "allocator" else self.filter_version

    def as_json(self) -> str | dict[str, Any]:
        fields = {name: value for name, value in self._asdict().items() if value}
        return fields if any(self[1:]) else self.allocator


def is_older(version: object) -> bool:
    return isinstance(version, str) and ":" in version


class _Entry(NamedTuple):
    """A row of the table `points`. A maker's position is its place in the list."""

    number: int
    makers: list[Maker]

    def position(self, maker: Maker) -> int:
        if maker not in self.makers:
            self.makers.append(maker)
        return self.makers.index(maker)


class StoredPoints:
    """A store's table `points`. For an older format it is worked out, and the file is untouched.

    Attributes:
        last_versions: those with which the folder was last run.
    """

    def __init__(self, store: Store, folder: Path) -> None:
        self._store = store
        self._entries: dict[str, _Entry] = {}
        self._as_release_4 = False
        self._is_older = store.version < _FIRST_FORMAT_WITH_VERSIONS
        self.last_versions = self._versions_in_store(with_states=True)
        if not store.has_results():
            return
        self._as_release_4 = store.version < 5 or bool(store.get("begun_before_format_5"))
        if store.version >= _FIRST_FORMAT_WITH_POINTS:
            for number, keys, listed in store.select("SELECT * FROM points"):
                makers = [
                    Maker(**k) if isinstance(k, dict) else Maker(k) for k in json.loads(listed)
                ]
                self._entries[keys] = _Entry(number, makers)
        else:
            self._number_as_older_formats(stored_scenario(store, folder))
        if self._is_older:
            self._complete_older_makers(stored_scenario(store, folder))

    def _versions_in_store(self, *, with_states: bool) -> Versions:
        versions = {role: self._store.get(f"{role}s") or {} for role in _ROLES}
        for role, digests in versions.items() if self._is_older else ():
            states = (with_states and self._store.get(f"{role}_states")) or {}
            digests |= {
                name: f"{source}:{states.get(name, '')}" for name, source in digests.items()
            }
        return versions

    def _number_as_older_formats(self, scenario: Scenario) -> None:
        self._as_release_4 &= has_loop(scenario)
        for point in points_of(scenario):
            # Older formats ran a point again for each value of a swept key that changes no drop.
            name = _name_of_copy(point) if _name_of(point) in self._entries else _name_of(point)
            self._entries[name] = _Entry(point.index, [Maker(k) for k in point.keys.allocators])

    def _complete_older_makers(self, last: Scenario) -> None:
        """They had only names. The digest of a function's state holds only for the last run."""
        listed = {(self._entry(p).number, k) for p in points_of(last) for k in p.keys.allocators}
        without_states = self._versions_in_store(with_states=False)
        for name, (number, makers) in self._entries.items():
            keys = _keys_in(name, last.stop_capacity_width)
            for position, (allocator, *_) in enumerate(makers):
                versions = self.last_versions if (number, allocator) in listed else without_states
                makers[position] = Maker.of(allocator, keys, versions)

    def study(self, scenario: Scenario, versions: Versions) -> Study:
        """The scenario's points, each with its numbers. What is new here gets new numbers."""
        points = []
        for point in points_of(scenario):
            makers = [Maker.of(name, point.keys, versions) for name in point.keys.allocators]
            points.append(self.placed(point, *makers))
        return Study(scenario, points)

    def placed(self, point: Point, *makers: Maker) -> Point:
        """The point with the numbers of these makers."""
        entry = self._entry(point)
        return replace(
            point,
            stored_as=entry.number,
            positions={maker.allocator: entry.position(maker) for maker in makers},
            as_release_4=self._as_release_4,
        )

    def _entry(self, point: Point) -> _Entry:
        new = _Entry(len(self._entries), [])
        copy = self._entries.get(_name_of_copy(point))
        return copy or self._entries.setdefault(_name_of(point), new)

    def makers_at(self, point: Point) -> list[Maker]:
        """Those that have results there."""
        return list(self._makers_with_results(self._entry(point)))

    def versions_of(self, role: Role, name: str) -> set[str | None]:
        """Those from which any stored result of this allocator or filter comes."""
        return {
            maker.version_of(role)
            for keys, entry in self._entries.items()
            for maker in self._makers_with_results(entry)
            if name == (maker.allocator if role == "allocator" else json.loads(keys).get("filter"))
        }

    def _makers_with_results(self, entry: _Entry) -> Iterator[Maker]:
        table = "replications" if self._store.get("command") == "traffic" else "drops"
        query = f"SELECT 1 FROM {table} WHERE point = ? AND position = ? LIMIT 1"
        for position, maker in enumerate(entry.makers):
            if self._store.select(query, (entry.number, position)):
                yield maker

    def recognise(self, point: Point, older: Maker, present: Maker) -> None:
        """The results of the `older` maker have proved to be those of one that has none yet."""
        entry = self._entry(point)
        first, second = entry.position(older), entry.position(present)
        entry.makers[first], entry.makers[second] = present, older

    def values_of(self, key: str) -> list[Any]:
        """The values that a key has in the stored points, apart from its default."""
        every = (json.loads(name) for name in self._entries)
        return [keys[key] for keys in every if key in keys]

    def save(self, study: Study) -> None:
        """For an older store, this belongs into the transaction that upgrades it."""
        if self._is_older:
            self._set_apart_what_a_search_cut_short()
        for point in study.points:
            if len(with_and_without_search_limit(point.keys)) > 1:
                self._take_over_what_the_limit_leaves_alike(point)
        rows = [
            (entry.number, name, json.dumps([maker.as_json() for maker in entry.makers]))
            for name, entry in self._entries.items()
        ]
        self._store.add("points", rows)
        self._store.put(begun_before_format_5=self._as_release_4)

    def _take_over_what_the_limit_leaves_alike(self, point: Point) -> None:
        """A search and a run of listed counts share the drops that cannot have met the limit."""
        number, makers = self._entry(point)
        for position in point.positions.values():
            is_search = makers[position].has_search_limit
            other = makers[position]._replace(has_search_limit=not is_search)
            alike = f"users <= {MOST_USERS_WITHIN_SEARCH_LIMIT}" if is_search else "NOT unproven"
            if other in makers:
                self._store.copy_drops(number, makers.index(other), position, alike)

    def _set_apart_what_a_search_cut_short(self) -> None:
        """Without any other limit, only a search can have left an older drop unproven."""
        for name, entry in self._entries.items():
            keys = _keys_in(name, stop_capacity_width=1)
            if not has_search_limit(keys) or "time_limit_s" in keys.model_fields_set:
                continue
            for position, maker in enumerate(list(entry.makers)):
                of_search = entry.position(maker._replace(has_search_limit=True))
                self._store.move_drops(entry.number, position, of_search, "unproven")


def _name_of(point: Point) -> str:
    return json.dumps(drop_keys(point.keys), sort_keys=True)


def _name_of_copy(point: Point) -> str:
    return json.dumps(drop_keys(point.keys) | {"sweep": point.labels}, sort_keys=True)


def _keys_in(name: str, stop_capacity_width: float | None) -> Scenario:
    return Scenario.model_construct(**json.loads(name), stop_capacity_width=stop_capacity_width)


def stored_study(store: Store, folder: Path) -> Study:
    points = StoredPoints(store, folder)
    return points.study(stored_scenario(store, folder), points.last_versions)


def drops_of_run(store: Store, study: Study) -> Counts:
    """Those of the last run. Earlier runs may have stored more."""
    keys = study.scenario
    caps = store.get("caps") or {}
    loads: Sequence[float] = keys.users
    if store.get("command") == "traffic":
        caps = dict.fromkeys(keys.cases, keys.replications)
        loads = keys.offered_loads
    elif (summed := store.get("summed_series")) or keys.stop_capacity_width:
        return {(index, case, users): count for index, case, users, count in summed or ()}
    every = product(study.points, caps, loads)
    return {(point.index, case, load): caps[case] for point, case, load in every}


def has_values(store: Store, study: Study, counts: Counts, column: str) -> bool:
    """True if any of these drops has something in the column."""
    query = (
        "SELECT 1 FROM drops WHERE point = ? AND case_name = ? AND users = ? AND number < ? "
        f"AND +position = ? AND {column} IS NOT NULL LIMIT 1"
    )
    return any(
        store.select(query, (study.points[index].stored_as, case, users, count, position))
        for (index, case, users), count in counts.items()
        for position in study.points[index].positions.values()
    )
