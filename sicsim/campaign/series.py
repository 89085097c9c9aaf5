"""The drops of one sweep point, case and user count: when they stop, and what they add up to."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sicsim.campaign.intervals import EventRate, RatioOfMeans, columns, in_db
from sicsim.output import Row
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, points_of
from sicsim.store.database import Store

CHUNK = 250
"""Drops read from the store at a time. Sums are taken in these steps, so they never vary."""

_SUMMED = (
    "outage, unproven, served, ap_power, total_power, ber_predicted, bit_errors, bits, seconds"
)


class Tally:
    """One allocator's running sums."""

    def __init__(self, users: int) -> None:
        self.power = RatioOfMeans()
        self.errors = EventRate(assumed_burst=users)  # one wrong bit may spoil every later user's
        self.outages = self.unproven = self.unserved = 0
        self.predicted = self.seconds = 0.0

    def add(self, rows: Sequence[Any]) -> None:
        measured = [row for row in rows if not row["outage"]]
        self.outages += len(rows) - len(measured)
        self.unproven += sum(row["unproven"] for row in rows)
        self.unserved += sum(not row["served"] for row in measured)
        self.seconds += sum(row["seconds"] for row in rows)
        for row in measured:
            self.predicted += row["ber_predicted"]
        ap, own = (
            np.array([row[name] for row in measured]) for name in ("ap_power", "total_power")
        )
        self.power.add(ap, own)
        counted = [row for row in measured if row["bits"]]
        self.errors.add([row["bit_errors"] for row in counted], sum(row["bits"] for row in counted))

    def columns(self) -> Row:
        counted, measured = self.errors.trials > 0, self.power.count
        return {
            "drops": self.outages + measured,
            "outages": self.outages,
            "unproven": self.unproven,
            "unserved": self.unserved,
            "mean_power": self.power.mean_of_b(),
            **columns("power_ratio_db", in_db(self.power.estimate())),
            **columns("ber", self.errors.estimate()),
            "bit_errors": self.errors.events if counted else None,
            "bits": self.errors.trials if counted else None,
            "ber_predicted": self.predicted / measured if measured else None,
        }

    def is_precise(self, scenario: Scenario) -> bool:
        """True if every stopping rule that is set holds."""
        ber, ber_low, ber_high = self.errors.estimate()
        _, ratio_low, ratio_high = in_db(self.power.estimate())
        if self.errors.events < (scenario.stop_bit_errors or 0):
            return False
        if (width := scenario.stop_ber_width) is not None and (
            not ber or ber_low is None or ber_high is None or ber_high - ber_low > width * ber
        ):
            return False
        return (width := scenario.stop_power_width_db) is None or (
            ratio_low is not None and ratio_high is not None and ratio_high - ratio_low <= width
        )


def has_stopping_rule(scenario: Scenario) -> bool:
    return bool(scenario.stop_bit_errors or scenario.stop_ber_width or scenario.stop_power_width_db)


def next_checkpoint(scenario: Scenario, drops: int) -> int:
    """Rules are tested at fixed counts, so where a series stops does not depend on the workers.

    Each is a quarter above the last: few looks leave little chance of stopping on a lucky one.
    """
    if not has_stopping_rule(scenario):
        return scenario.drops
    return max(scenario.min_drops, drops + max(drops // 4, 1))


class Series:
    def __init__(self, point: Point, case: str, users: int, cap: int) -> None:
        self.point, self.case, self.users, self.cap = point, case, users, cap
        self.tallies = [Tally(users) for _ in point.scenario.allocators]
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


def all_series(scenario: Scenario, caps: dict[str, int]) -> list[list[Series]]:
    """In groups that share their drops. `caps` has the most drops of each case."""
    return [
        [Series(point, case, users, cap) for users in sorted(scenario.users)]
        for point in points_of(scenario)
        for case, cap in caps.items()
    ]


def summary_rows(series: Sequence[Series]) -> list[Row]:
    return [s.identity(i) | tally.columns() for s in series for i, tally in enumerate(s.tallies)]


def timing_rows(series: Sequence[Series]) -> list[Row]:
    return [s.identity(i) | {"seconds": t.seconds} for s in series for i, t in enumerate(s.tallies)]
