"""The numbers under which a store keeps the drops of each point and allocator.

A point is known by the values of the keys that change its drops, and an allocator by its name. So
they keep their numbers whatever else a scenario lists, and in whichever order.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sicsim.scenario.identity import drop_keys
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.points import Point, Study, points_of
from sicsim.store.database import Store
from sicsim.store.folder import stored_scenario

_FIRST_FORMAT_WITH_POINTS = 6


class _Entry(NamedTuple):
    """A row of the table `points`. An allocator's position is its place in the list."""

    number: int
    allocators: list[str]


class StoredPoints:
    """A store's table `points`. For an older format it is worked out, and the file is untouched."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store = store
        self._entries: dict[str, _Entry] = {}
        self._as_release_4 = False
        if not store.has_results():
            return
        self._as_release_4 = store.version < 5 or bool(store.get("begun_before_format_5"))
        if store.version >= _FIRST_FORMAT_WITH_POINTS:
            for number, keys, allocators in store.select("SELECT * FROM points"):
                self._entries[keys] = _Entry(number, json.loads(allocators))
            return
        scenario = stored_scenario(store, folder)
        self._as_release_4 &= has_loop(scenario)
        for point in points_of(scenario):
            # Older formats ran a point again for each value of a swept key that changes no drop.
            name = _name_of_copy(point) if _name_of(point) in self._entries else _name_of(point)
            self._entries[name] = _Entry(point.index, list(point.keys.allocators))

    def save(self) -> None:
        """For an older store, this belongs into the transaction that upgrades it."""
        rows = [(k.number, name, json.dumps(k.allocators)) for name, k in self._entries.items()]
        self._store.add("points", rows)
        self._store.put(begun_before_format_5=self._as_release_4)

    def study(self, scenario: Scenario) -> Study:
        """The scenario's points, each with its numbers. What is new here gets new numbers."""
        return Study(scenario, [self._placed(point) for point in points_of(scenario)])

    def _placed(self, point: Point) -> Point:
        new = _Entry(len(self._entries), [])
        entry = self._entries.get(_name_of_copy(point)) or self._entries.setdefault(
            _name_of(point), new
        )
        names = point.keys.allocators
        entry.allocators.extend([name for name in names if name not in entry.allocators])
        return replace(
            point,
            stored_as=entry.number,
            positions={name: entry.allocators.index(name) for name in names},
            as_release_4=self._as_release_4,
        )

    def values_of(self, key: str) -> list[Any]:
        """The values that a key has in the stored points, apart from its default."""
        every = (json.loads(name) for name in self._entries)
        return [keys[key] for keys in every if key in keys]

    def has_results_of(self, role: str, name: str) -> bool:
        """True if any stored result comes from the `allocator` or the `filter` of this name."""
        table = "replications" if self._store.get("command") == "traffic" else "drops"
        query = f"SELECT 1 FROM {table} WHERE point = ? AND position = ? LIMIT 1"
        for keys, entry in self._entries.items():
            for position, allocator in enumerate(entry.allocators):
                used = allocator if role == "allocator" else json.loads(keys).get("filter")
                if used == name and self._store.select(query, (entry.number, position)):
                    return True
        return False


def _name_of(point: Point) -> str:
    return json.dumps(drop_keys(point.keys), sort_keys=True)


def _name_of_copy(point: Point) -> str:
    return json.dumps(drop_keys(point.keys) | {"sweep": point.labels}, sort_keys=True)


def stored_study(store: Store, folder: Path) -> Study:
    return StoredPoints(store, folder).study(stored_scenario(store, folder))
