"""The drops of one sweep point, case and user count, and when they stop."""

import sqlite3
from collections.abc import Iterator

import numpy as np

from sicsim.common.output import Row
from sicsim.scenario.conditions import has_stopping_rule
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, points_of
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.store.given import Inputs
from sicsim.store.records import ARRAYS, COLUMNS
from sicsim.study.tally import Tally

CHUNK = 250
"""Drops read from the store at a time. Sums are taken in these steps, so they never vary."""

_SUMMED = ", ".join([*(name for name in COLUMNS if name not in ARRAYS), "snir", "admitted"])


def next_checkpoint(scenario: Scenario, drops: int) -> int:
    """The next count of drops at which the stopping rules are tested.

    The counts are fixed, so where a series stops does not depend on the workers.

    Each is a quarter above the last: few looks leave little chance of stopping on a lucky one.
    """
    if not has_stopping_rule(scenario):
        return scenario.drops
    return max(scenario.min_drops, drops + max(drops // 4, 1))


class Series:
    def __init__(self, point: Point, case: str, users: int, cap: int, cells: int) -> None:
        self.point, self.case, self.users, self.cap, self.cells = point, case, users, cap, cells
        keys = point.scenario
        targets = np.asarray(Stages(keys).radio(users * cells).snir_target)
        self.tallies = [Tally(targets, keys.block_bits, cells) for _ in keys.allocators]
        self.drops = 0
        """How many are in the tallies: always the first so many."""
        self.finished = False

    def goal(self) -> int:
        return min(next_checkpoint(self.point.scenario, self.drops), self.cap)

    def rows(self, store: Store, what: str, start: int, end: int) -> Iterator[list[sqlite3.Row]]:
        """These columns of the stored drops from `start` to before `end`, a chunk at a time."""
        query = (
            f"SELECT number, position, {what} FROM drops WHERE point = ? AND case_name = ? "
            "AND users = ? AND number >= ? AND number < ? ORDER BY number, position"
        )
        for low in range(start, end, CHUNK):
            limits = low, min(low + CHUNK, end)
            yield store.select(query, (self.point.index, self.case, self.users, *limits))

    def advance(self, store: Store) -> bool:
        """Add up the drops to the next checkpoint. Return False if some are not stored yet."""
        goal, count = self.goal(), len(self.tallies)
        if self.stored(store, goal) < goal:
            return False
        for rows in self.rows(store, _SUMMED, self.drops, goal):
            for position, tally in enumerate(self.tallies):
                tally.add(rows[position::count])
        self.drops, scenario = goal, self.point.scenario
        self.finished = goal == self.cap or all(each.is_precise(scenario) for each in self.tallies)
        return True

    def stored(self, store: Store, end: int) -> int:
        """How many of the drops before `end` are in the store."""
        query = (
            "SELECT count(*) FROM drops WHERE point = ? AND case_name = ? AND users = ? "
            "AND number < ? AND position = 0"
        )
        return store.select(query, (self.point.index, self.case, self.users, end))[0][0]

    def identity(self, position: int) -> Row:
        allocator = self.point.scenario.allocators[position]
        return self.point.labels | {"case": self.case, "users": self.users, "allocator": allocator}


def all_series(store: Store, scenario: Scenario) -> list[Series]:
    """In the order of the summary."""
    caps, inputs = store.get("caps"), Inputs(store)  # the caps are the most drops of each case
    return [
        Series(point, case, users, cap, inputs.cell_count(point.scenario))
        for point in points_of(scenario)
        for case, cap in caps.items()
        for users in sorted(scenario.users)
    ]


def summed_series(store: Store, scenario: Scenario) -> list[Series]:
    """All series, summed over the drops that the summary was made from.

    Only a store of format 1 does not record those, so only it is summed again.
    """
    every, summed = all_series(store, scenario), store.get("summed")
    for index, series in enumerate(every):
        series.drops = summed[index] if summed else 0
        while not (summed or series.finished) and series.advance(store):
            pass
    return every
