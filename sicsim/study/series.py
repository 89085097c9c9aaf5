"""A series is the drops of one point of the sweep, one case and one number of users."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sicsim.common.output import Row
from sicsim.measures.capacities import sends_blocks
from sicsim.measures.measure import Drops, Measure, PerDrop, Setting
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.of_services import SERVICE_MEASURES
from sicsim.measures.tally import Tally
from sicsim.results.dimensions import place_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, maps_blocks, tests_outages
from sicsim.scenario.points import Point, Study
from sicsim.scenario.services import service_names, service_of_users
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
        service_tallies: the same for each service that has any users here, by both names.
    """

    def __init__(self, table: "SeriesTable", key: SeriesKey) -> None:
        self.key = key
        self.point = table.study.points[key.point]
        self.case = key.case
        self.users = key.users
        self.cap = table.caps[key.case]
        self._store = table.store
        keys = self.point.keys
        self.setting = _setting(keys, key.users, table.source.cell_count(keys))
        dealt = service_of_users(keys, self.setting.users)
        self._service_settings = {
            name: replace(self.setting, members=dealt == number)
            for number, name in enumerate(service_names(keys))
            if number in dealt
        }
        self._measures = [*table.measures, *(table.service_measures if keys.services else ())]
        self.tallies = {name: Tally(table.measures, self.setting) for name in keys.allocators}
        self.service_tallies = {
            name: {k: Tally(table.service_measures, v) for k, v in self._service_settings.items()}
            for name in keys.allocators
        }
        self.drops = 0

    def place(self, allocator: str) -> Row:
        return place_of(self.point, self.case, allocator, users=self.users)

    @property
    def services(self) -> list[str]:
        return list(self._service_settings)

    def setting_of(self, service: str) -> Setting:
        """That of one service's users, or without a name that of all."""
        if not service:
            return self.setting
        return self._service_settings.get(service) or replace(self.setting, members=False)

    @property
    def stored_as(self) -> tuple[int, str, int]:
        """The series' key in the store. Points that differ only in how they are read share it."""
        return self.point.stored_as, self.case, self.users

    def _select(
        self, what: str, start: int, end: int, allocators: Sequence[str], rest: str
    ) -> list[Any]:
        positions = ", ".join(str(self.point.positions[name]) for name in allocators)
        # The plus sign keeps SQLite from searching its index once for each position.
        query = (
            f"SELECT {what} FROM drops WHERE point = ? AND case_name = ? AND users = ? "
            f"AND number >= ? AND number < ? AND +position IN ({positions}) {rest}"
        )
        return self._store.select(query, (*self.stored_as, start, end))

    def stored(self, end: int, *, in_part: bool = False) -> int:
        """How many of the drops before `end` the store has for all allocators, or for any."""
        names = self.point.keys.allocators
        least = 1 if in_part else len(names)
        grouped = f"GROUP BY number HAVING count(*) >= {least} LIMIT 1"
        counts = self._select("count(*) OVER ()", 0, end, names, grouped)
        return counts[0][0] if counts else 0

    def missing(self, start: int, end: int) -> dict[int, tuple[str, ...]]:
        """The drops in this range that the store lacks, each with the allocators that it lacks."""
        names = self.point.keys.allocators
        stored = set(map(tuple, self._select("number, position", start, end, names, "")))
        lacking = {
            number: tuple(
                name for name in names if (number, self.point.positions[name]) not in stored
            )
            for number in range(start, end)
        }
        return {number: allocators for number, allocators in lacking.items() if allocators}

    def first_missing(self, end: int) -> int:
        """The number of the first drop before `end` that is not finished, or else `end`."""
        for low in range(0, end, CHUNK):
            if missing := self.missing(low, min(low + CHUNK, end)):
                return min(missing)
        return end

    def rows(
        self, what: str, start: int, end: int, allocators: Sequence[str] = ()
    ) -> Iterator[dict[str, list[sqlite3.Row]]]:
        """These columns of the stored drops from `start` to before `end`, a chunk at a time.

        Each chunk has each allocator's rows under its name. By default it has all allocators.
        """
        names = allocators or self.point.keys.allocators
        as_stored = sorted(names, key=self.point.positions.__getitem__)
        for low in range(start, end, CHUNK):
            high = min(low + CHUNK, end)
            rows = self._select(f"number, {what}", low, high, names, "ORDER BY number, position")
            yield {name: rows[as_stored.index(name) :: len(names)] for name in names}

    def sum_up_to(self, end: int) -> None:
        """Add the drops before `end` to the tallies. They must all be stored."""
        for chunk in self.rows(_columns_for(self._measures), self.drops, end):
            by_name = {name: Drops(rows, self.setting) for name, rows in chunk.items()}
            if tests_outages(self.point.keys):
                # Here a drop in which any solve lacks a proof is unproven for every allocator.
                unproven = np.max([drops["unproven"] for drops in by_name.values()], axis=0)
                for drops in by_name.values():
                    drops["unproven"][:] = unproven
            for name, drops in by_name.items():
                self.tallies[name].add(drops)
                for service, tally in self.service_tallies[name].items():
                    tally.add(Drops(chunk[name], self.setting_of(service)))
        self.drops = end

    def per_drop(
        self, measures: list[Measure], end: int, allocators: Sequence[str] = (), service: str = ""
    ) -> dict[tuple[str, str], PerDrop]:
        """The drops before `end`, by the names of the allocator and of the measure."""
        pieces: dict[tuple[str, str], list[PerDrop]] = {}
        for chunk in self.rows(_columns_for(measures), 0, end, allocators):
            for name, rows in chunk.items():
                drops = Drops(rows, self.setting_of(service))
                for measure in measures:
                    pieces.setdefault((name, measure.name), []).append(measure.of(drops))
        return {key: PerDrop(*np.concatenate(each, axis=1)) for key, each in pieces.items()}


def _setting(keys: Scenario, users: int, cells: int) -> Setting:
    stages = Stages(keys)
    setting = Setting(keys, np.asarray(stages.radio(users * cells).snir_target), cells)
    if not (maps_blocks(keys) or sends_blocks(keys)):
        return setting
    rates = np.array(stages.bit_rates_kbps)[service_of_users(keys, users, cells)]
    blocks = stages.loop.counted_ttis if has_loop(keys) else None
    return replace(setting, bit_rates_kbps=rates, counted_blocks=blocks)


def _columns_for(measures: Iterable[Measure]) -> str:
    arrays = {"admitted"}.union(*(measure.reads for measure in measures))
    return ", ".join(name for name in COLUMNS if name not in ARRAYS or name in arrays)


class SeriesTable:
    """All series of a study. One is added when it is first asked for.

    Attributes:
        caps: the most drops of each case, with the cases in the order of the summary.
        measures, service_measures: those that apply to the study.
        searched: for each capacity of a search, the numbers of users that it is read from, each
            with its number of drops.
        coming_back: the searches whose curves are over their targets with one user, and not later.
    """

    def __init__(self, store: Store, study: Study, source: Source) -> None:
        self.store = store
        self.study = study
        self.source = source
        self.caps: dict[str, int] = store.get("caps")
        self.measures = [each for each in DROP_MEASURES.values() if each.applies(study.scenario)]
        self.service_measures = [k for k in SERVICE_MEASURES.values() if k.applies(study.scenario)]
        self.searched: dict[CapacityKey, dict[int, int]] = {}
        self.coming_back: set[CapacityKey] = set()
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

    def forget_empty_series(self) -> None:
        self._series = {key: series for key, series in self._series.items() if series.drops}

    def record_drop_counts(self, drops: Mapping[Series, int]) -> None:
        """Keep in the store from how many drops of each series the tables are made."""
        self.store.put(
            summed_series=[[*series.key, count] for series, count in drops.items()],
            searches=[[key, sorted(counts.items())] for key, counts in self.searched.items()],
        )


class SummaryRow(NamedTuple):
    series: Series
    allocator: str
    tally: Tally


def summary_rows(every: Iterable[Series]) -> list[SummaryRow]:
    return [SummaryRow(series, *named) for series in every for named in series.tallies.items()]
