"""A stored run as one side of a comparison. Runs of drops and traffic runs look alike here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sicbase.errors import InputError
from sicsim.measures.capacities import capacities_of
from sicsim.measures.measure import Measure, PerDrop, Setting
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.folder import is_unfinished, not_finished
from sicsim.store.points import stored_study
from sicsim.store.tables import Tables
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
    values: dict[tuple[str, str], PerDrop]


class StoredRun(ABC):
    """A run, as far as it has come.

    Attributes:
        load_column: the summary's name for the load, and `capacity_unit` is that load's unit.
        is_finished: false if it was interrupted or is still going on.
        own_code: digests of the user's own functions, as the store has them.
        measures: those that the run has and that can be compared.
    """

    load_column: str
    capacity_unit: str
    drops_name: str

    def __init__(
        self, store: Store, folder: Path, study: Study, measures: Sequence[Measure]
    ) -> None:
        self.folder = folder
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

    @abstractmethod
    def tables(self) -> Tables:
        """Those of an unfinished run, worked out from its store."""

    @abstractmethod
    def loads(self, point: Point) -> dict[str, list[float]]:
        """For each case, its rising loads."""

    @abstractmethod
    def drops(self, point: Point, case: str, load: float) -> LoadDrops: ...

    @abstractmethod
    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]: ...


class _RunOfDrops(StoredRun):
    load_column = "users"
    capacity_unit = "users"
    drops_name = "drops"

    def __init__(self, store: Store, folder: Path) -> None:
        self._table = stored_series(store, folder)
        super().__init__(store, folder, self._table.study, self._table.measures)
        self._curves = {(c[0].point.index, c[0].case): c for c in self._table.curves()}

    def drop_counts(self) -> list[int]:
        return [series.drops for series in self._table]

    def tables(self) -> Tables:
        return sweep_tables(self._table)[0]

    def loads(self, point: Point) -> dict[str, list[float]]:
        cases = (case for case in self._table.caps if (point.index, case) in self._curves)
        return {case: [each.users for each in self._curves[point.index, case]] for case in cases}

    def drops(self, point: Point, case: str, load: float) -> LoadDrops:
        series = self._table.get(point, case, int(load))
        return LoadDrops(series.setting, series.per_drop(self.measures, series.drops))

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]:
        curve = StoredCurve(self._table, point, case, allocator)
        sides = {}
        for name, limits in capacities_of(point.keys).items():
            if capacity := self._capacities.get(CapacityKey(point.index, case, allocator, name)):
                sides[name] = side_of(capacity, limits, curve.per_drop)
        return sides

    @cached_property
    def _capacities(self) -> dict[CapacityKey, Capacity]:
        return stored_capacities(self._table)


class _TrafficRun(StoredRun):
    load_column = "offered_load"
    capacity_unit = "Erlang"
    drops_name = "replications"

    def __init__(self, store: Store, folder: Path) -> None:
        super().__init__(store, folder, stored_study(store, folder), list(CALL_MEASURES.values()))
        self._store = store
        self._counts = {
            (point.index, case, load): len(each.ones)
            for point, case, load in load_points(self.study)
            for each in replications_of(store, point, case, load).values()
        }

    def drop_counts(self) -> list[int]:
        return list(self._counts.values())

    def tables(self) -> Tables:
        return traffic_tables(self._store, self.study)[0]

    def loads(self, point: Point) -> dict[str, list[float]]:
        every = sorted(point.keys.offered_loads)
        by_case = {
            case: [load for load in every if (point.index, case, load) in self._counts]
            for case in point.keys.cases
        }
        return {case: loads for case, loads in by_case.items() if loads}

    def drops(self, point: Point, case: str, load: float) -> LoadDrops:
        by_allocator = replications_of(self._store, point, case, load)
        values = {
            (name, measure.name): measure.of(replications)
            for name, replications in by_allocator.items()
            for measure in self.measures
        }
        return LoadDrops(next(iter(by_allocator.values())).setting, values)

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Side]:
        rows = []
        for load in self.loads(point)[case]:
            replications = replications_of(self._store, point, case, load)[allocator]
            rows.append({"offered_load": load} | summary_row(replications, self.study))
        crossings = traffic_capacities(rows, point.keys.blocking_target)
        return {name: Side(each.estimate()[0], each) for name, each in crossings.items()}


def stored_run(store: Store, folder: Path, *, unfinished: bool = False) -> StoredRun:
    """A run that is `unfinished` is refused unless that is asked for."""
    if is_unfinished(store, folder) and not unfinished:
        raise not_finished(folder)
    run = (_TrafficRun if store.get("command") == "traffic" else _RunOfDrops)(store, folder)
    if not run.drop_counts():
        raise InputError(f"{folder}: its run has not finished a drop for all allocators yet")
    return run
