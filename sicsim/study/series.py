"""A series is the drops of one point of the sweep, one case and one number of users."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sicsim.common.output import Row
from sicsim.measures.measure import Drops, Measure, PerDrop, Setting
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.tally import Tally
from sicsim.scenario.points import Point, Study
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.store.records import ARRAYS, COLUMNS
from sicsim.study.sources.base import Source

CHUNK = 250
"""Drops read from the store at a time. Sums are taken in these steps, so they never vary."""


class SeriesKey(NamedTuple):
    point: int
    case: str
    users: int


class CapacityKey(NamedTuple):
    point: int
    case: str
    allocator: str
    capacity: str


class Series:
    """One series in the store, and the sums of its first drops.

    Attributes:
        cap: the most drops that it may have.
        drops: how many are in the tallies. They are always the first so many.
        tallies: each allocator's sums, by its name.
    """

    def __init__(self, table: "SeriesTable", key: SeriesKey) -> None:
        self.key = key
        self.point = table.study.points[key.point]
        self.case = key.case
        self.users = key.users
        self.cap = table.caps[key.case]
        self._store = table.store
        keys = self.point.keys
        cells = table.source.cell_count(keys)
        targets = np.asarray(Stages(keys).radio(key.users * cells).snir_target)
        self.setting = Setting(keys, targets, cells)
        self.tallies = {name: Tally(table.measures, self.setting) for name in keys.allocators}
        self.drops = 0

    def identity(self, allocator: str) -> Row:
        return self.point.labels | {"case": self.case, "users": self.users, "allocator": allocator}

    def stored(self, end: int) -> int:
        """How many of the drops before `end` are in the store."""
        query = (
            "SELECT count(*) FROM drops WHERE point = ? AND case_name = ? AND users = ? "
            "AND number < ? AND position = 0"
        )
        return self._store.select(query, (*self.key, end))[0][0]

    def rows(self, what: str, start: int, end: int) -> Iterator[dict[str, list[sqlite3.Row]]]:
        """These columns of the stored drops from `start` to before `end`, a chunk at a time.

        Each chunk has each allocator's rows under its name.
        """
        query = (
            f"SELECT number, {what} FROM drops WHERE point = ? AND case_name = ? "
            "AND users = ? AND number >= ? AND number < ? ORDER BY number, position"
        )
        names = self.point.keys.allocators
        for low in range(start, end, CHUNK):
            rows = self._store.select(query, (*self.key, low, min(low + CHUNK, end)))
            yield {name: rows[position :: len(names)] for position, name in enumerate(names)}

    def missing(self, start: int, end: int) -> set[int]:
        """The numbers of the drops in this range that the store lacks."""
        query = (
            "SELECT number FROM drops WHERE point = ? AND case_name = ? AND users = ? "
            "AND number >= ? AND number < ? AND position = 0"
        )
        stored = {number for (number,) in self._store.select(query, (*self.key, start, end))}
        return set(range(start, end)) - stored

    def sum_up_to(self, end: int) -> None:
        """Add the drops before `end` to the tallies. They must all be stored."""
        for chunk in self.rows(_columns_for(DROP_MEASURES.values()), self.drops, end):
            for name, rows in chunk.items():
                self.tallies[name].add(Drops(rows, self.setting))
        self.drops = end

    def per_drop(
        self, measures: list[Measure], end: int, allocators: Sequence[str] = ()
    ) -> dict[tuple[str, str], PerDrop]:
        """The drops before `end`, by the names of the allocator and of the measure.

        By default they are those of all allocators.
        """
        pieces: dict[tuple[str, str], list[PerDrop]] = {}
        for chunk in self.rows(_columns_for(measures), 0, end):
            for name in allocators or chunk:
                drops = Drops(chunk[name], self.setting)
                for measure in measures:
                    pieces.setdefault((name, measure.name), []).append(measure.of(drops))
        return {key: PerDrop(*np.concatenate(each, axis=1)) for key, each in pieces.items()}


def _columns_for(measures: Iterable[Measure]) -> str:
    arrays = {"admitted"}.union(*(measure.reads for measure in measures))
    return ", ".join(name for name in COLUMNS if name not in ARRAYS or name in arrays)


class SeriesTable:
    """All series of a study. One is added when it is first asked for.

    Attributes:
        caps: the most drops of each case, with the cases in the order of the summary.
        measures: those that apply to the study.
        searched: for each capacity of a search, the numbers of users that it is read from, each
            with its number of drops.
    """

    def __init__(self, store: Store, study: Study, source: Source) -> None:
        self.store = store
        self.study = study
        self.source = source
        self.caps: dict[str, int] = store.get("caps")
        self.measures = [each for each in DROP_MEASURES.values() if each.applies(study.scenario)]
        self.searched: dict[CapacityKey, dict[int, int]] = {}
        self._series: dict[SeriesKey, Series] = {}

    def get(self, point: Point, case: str, users: int) -> Series:
        key = SeriesKey(point.index, case, users)
        if key not in self._series:
            self._series[key] = Series(self, key)
        return self._series[key]

    def add_listed_counts(self) -> None:
        """Add a series for each number of users that the scenario lists."""
        for point in self.study.points:
            for case in self.caps:
                for users in self.study.scenario.users:
                    self.get(point, case, users)

    def __iter__(self) -> Iterator[Series]:
        """In the order of the summary."""
        cases = list(self.caps)
        keys = sorted(self._series, key=lambda key: (key.point, cases.index(key.case), key.users))
        return (self._series[key] for key in keys)

    def curves(self) -> list[list[Series]]:
        """For each point and case, its series by rising number of users."""
        curves: dict[tuple[int, str], list[Series]] = {}
        for series in self:
            curves.setdefault((series.key.point, series.case), []).append(series)
        return list(curves.values())

    def record_drop_counts(self) -> None:
        """Keep in the store how many drops of each series the tables are made from."""
        self.store.put(
            summed_series=[[*series.key, series.drops] for series in self],
            searches=[[key, sorted(counts.items())] for key, counts in self.searched.items()],
        )


class SummaryRow(NamedTuple):
    series: Series
    allocator: str
    tally: Tally


def summary_rows(every: Iterable[Series]) -> list[SummaryRow]:
    return [SummaryRow(series, *named) for series in every for named in series.tallies.items()]


def counted_rows(rows: Sequence[SummaryRow]) -> str:
    """Some rows of the summary, as a note names them."""
    example = f"{rows[0].allocator} with {rows[0].series.users} users"
    return f"the row of {example}" if len(rows) == 1 else f"{len(rows)} rows (such as {example})"
