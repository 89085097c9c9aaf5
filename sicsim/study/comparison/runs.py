"""A stored run as one side of a comparison. Runs of drops and traffic runs look alike here."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sicbase.errors import InputError
from sicsim.common.output import Row
from sicsim.measures.capacities import capacities_of
from sicsim.measures.measure import Measure, PerDrop, Setting
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.results.dimensions import OFFERED_LOAD, USERS, place_of
from sicsim.results.marking import with_marks_from
from sicsim.results.table import Mark, ResultRow, RunTables
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store, open_store
from sicsim.store.folder import is_unfinished, not_finished
from sicsim.store.points import stored_study
from sicsim.store.tables import lacks_marks_of_loop, written_tables
from sicsim.study.capacity.curves import StoredCurve, stored_capacities
from sicsim.study.capacity.reading import Capacity
from sicsim.study.comparison.capacities import Side, side_of
from sicsim.study.series import CapacityKey
from sicsim.study.stored import stored_series
from sicsim.study.tables import sweep_tables
from sicsim.study.traffic.replications import load_points
from sicsim.study.traffic.summary import (
    replications_of,
    summary_row,
    traffic_capacities,
    traffic_tables,
)

_DIGESTS = "allocators", "filters"


class LoadDrops(NamedTuple):
    """All drops of one load, by the names of the allocator and of the measure."""

    setting: Setting
    measures: Sequence[Measure]
    values: dict[tuple[str, str], PerDrop]


class StoredRun(ABC):
    """A run, as far as it has come.

    Attributes:
        load: the name of the summary's load.
        is_finished: false if it was interrupted or is still going on.
        own_code: digests of the user's own functions, as the store has them.
        measures: those that the run has and that can be compared.
    """

    load: str
    drops_name: str

    def __init__(
        self, store: Store, folder: Path, study: Study, measures: Sequence[Measure]
    ) -> None:
        self.folder = folder
        self._store = store
        self.study = study
        self.is_finished = not is_unfinished(store, folder)
        self.own_code = {role: store.get(role) or {} for role in _DIGESTS}
        self.measures = [m for m in measures if m.change and m.applies(study.scenario)]

    @property
    def unfinished(self) -> str:
        """What to say of a run that is unfinished, and otherwise nothing."""
        if self.is_finished:
            return ""
        counts = self.drop_counts()
        each = (
            f"{min(counts):,} to {max(counts):,}" if min(counts) < max(counts) else f"{counts[0]:,}"
        )
        return f"unfinished, with {each} {self.drops_name} per point"

    @abstractmethod
    def drop_counts(self) -> list[int]:
        """The number of finished drops at each point and load that has any."""

    @cached_property
    def tables(self) -> RunTables:
        """Those that a finished run wrote, or else those of the drops so far."""
        if not self.is_finished:
            return RunTables(*(replace(k, unfinished=self.unfinished) for k in self._worked_out()))
        if self._store.get("stale_files"):  # which were open in another program
            return self._worked_out()
        written = written_tables(self.folder)
        if not lacks_marks_of_loop(self.folder, written):
            return written
        return RunTables(*map(with_marks_from, written, self._worked_out()))

    def marks_of(self, quantity: str, place: Row) -> Sequence[Mark]:
        """Those that a measure or a capacity has in the row with these dimensions."""
        row = self._rows_by_place.get(_name_of(place))
        if row is None or (cell := row.cells.get(quantity)) is None:
            return ()
        # AP's saving over itself has no marks, but a change from it rests on AP's power.
        return cell.marks if cell.can_mislead else row.marks_about(cell.quantity)

    def row_at(self, place: Row) -> ResultRow:
        return self._rows_by_place[_name_of(place)]

    @cached_property
    def _rows_by_place(self) -> dict[frozenset[tuple[str, object]], ResultRow]:
        return {_name_of(row.place): row for table in self.tables for row in table.rows}

    @abstractmethod
    def _worked_out(self) -> RunTables:
        """The tables, from the store."""

    @abstractmethod
    def loads(self, point: Point) -> dict[str, list[float]]:
        """For each case, its rising loads."""

    @abstractmethod
    def drops(self, point: Point, case: str, load: float, service: str = "") -> LoadDrops:
        """Those of one service's users, or without a name those of all."""

    def services(self, point: Point, case: str, load: float) -> list[str]:
        return []

    @abstractmethod
    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]: ...


class RunOfDrops(StoredRun):
    """Its `series` have the drops of which its summary was made."""

    load = USERS
    drops_name = "drops"

    def __init__(self, store: Store, folder: Path) -> None:
        self.series = stored_series(store, folder)
        super().__init__(store, folder, self.series.study, self.series.measures)
        self._curves = {(c[0].point.index, c[0].case): c for c in self.series.curves()}

    def drop_counts(self) -> list[int]:
        return [series.drops for series in self.series]

    def _worked_out(self) -> RunTables:
        if self.is_finished:
            return sweep_tables(stored_series(self._store, self.folder, is_summed=True))
        return sweep_tables(self.series)

    def loads(self, point: Point) -> dict[str, list[float]]:
        cases = (case for case in self.series.caps if (point.index, case) in self._curves)
        return {case: [each.users for each in self._curves[point.index, case]] for case in cases}

    def drops(self, point: Point, case: str, load: float, service: str = "") -> LoadDrops:
        series = self.series.get(point, case, int(load))
        measures = (
            [k for k in self.series.service_measures if k.change] if service else self.measures
        )
        values = series.per_drop(measures, series.drops, service=service)
        return LoadDrops(series.setting_of(service), measures, values)

    def services(self, point: Point, case: str, load: float) -> list[str]:
        return self.series.get(point, case, int(load)).services

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]:
        curve = StoredCurve(self.series, point, case, allocator)
        sides = {}
        for name, limits in capacities_of(point.keys).items():
            if capacity := self._capacities.get(CapacityKey(point.index, case, allocator, name)):
                sides[name] = side_of(capacity, limits, curve.per_drop)
        return sides

    @cached_property
    def _capacities(self) -> dict[CapacityKey, Capacity]:
        return stored_capacities(self.series)


class _TrafficRun(StoredRun):
    load = OFFERED_LOAD
    drops_name = "replications"

    def __init__(self, store: Store, folder: Path) -> None:
        super().__init__(store, folder, stored_study(store, folder), list(CALL_MEASURES.values()))
        self._counts = {
            (point.index, case, load): len(each.ones)
            for point, case, load in load_points(self.study)
            for each in replications_of(store, point, case, load).values()
        }

    def drop_counts(self) -> list[int]:
        return list(self._counts.values())

    def _worked_out(self) -> RunTables:
        return traffic_tables(self._store, self.study)[0]

    def loads(self, point: Point) -> dict[str, list[float]]:
        every = sorted(point.keys.offered_loads)
        by_case = {
            case: [load for load in every if (point.index, case, load) in self._counts]
            for case in point.keys.cases
        }
        return {case: loads for case, loads in by_case.items() if loads}

    def drops(self, point: Point, case: str, load: float, service: str = "") -> LoadDrops:
        by_allocator = replications_of(self._store, point, case, load)
        values = {
            (name, measure.name): measure.of(replications)
            for name, replications in by_allocator.items()
            for measure in self.measures
        }
        return LoadDrops(next(iter(by_allocator.values())).setting, self.measures, values)

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]:
        rows = []
        for load in self.loads(point)[case]:
            replications = replications_of(self._store, point, case, load)[allocator]
            rows.append(
                summary_row(
                    replications, self.study, place_of(point, case, allocator, offered_load=load)
                )
            )
        crossings = traffic_capacities(rows)
        return {kind.name: Side(each.estimate()[0], each) for kind, each in crossings.items()}


def _name_of(place: Row) -> frozenset[tuple[str, object]]:
    return frozenset(place.items())


def stored_run(store: Store, folder: Path, *, unfinished: bool = False) -> StoredRun:
    """A run that is `unfinished` is refused unless that is asked for."""
    if is_unfinished(store, folder) and not unfinished:
        raise not_finished(folder)
    run = (_TrafficRun if store.get("command") == "traffic" else RunOfDrops)(store, folder)
    if not run.drop_counts():
        raise InputError(f"{folder}: its run has not finished a drop for all allocators yet")
    return run


@contextlib.contextmanager
def opened_run(folder: Path, *, unfinished: bool = False) -> Iterator[StoredRun]:
    with open_store(folder) as store:
        yield stored_run(store, folder, unfinished=unfinished)
