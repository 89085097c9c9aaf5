"""A stored run as one side of a comparison. Runs of drops and traffic runs look alike here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sicbase.errors import InputError
from sicsim.measures.measure import Measure, PerDrop, Setting
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.folder import SUMMARY_NAME, stored_study
from sicsim.study.capacity.curves import StoredCurve, stored_capacities
from sicsim.study.capacity.kinds import capacities_of
from sicsim.study.capacity.reading import Capacity
from sicsim.study.comparison.capacities import Side, side_of
from sicsim.study.series import CapacityKey
from sicsim.study.stored import stored_series
from sicsim.study.traffic.summary import replications_of, summary_row, traffic_capacities

_DIGESTS = "allocators", "filters"


class LoadDrops(NamedTuple):
    """All drops of one load, by the names of the allocator and of the measure."""

    setting: Setting
    values: dict[tuple[str, str], PerDrop]


class StoredRun(ABC):
    """A finished run.

    Attributes:
        load_column: the summary's name for the load, and `capacity_unit` is that load's unit.
        own_code: digests of the user's own functions, as the store has them.
        measures: those that the run has and that can be compared.
    """

    load_column: str
    capacity_unit: str

    def __init__(
        self, store: Store, folder: Path, study: Study, measures: Sequence[Measure]
    ) -> None:
        self.folder = folder
        self.study = study
        self.own_code = {role: store.get(role) or {} for role in _DIGESTS}
        self.measures = [m for m in measures if m.change and m.applies(study.scenario)]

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

    def __init__(self, store: Store, folder: Path) -> None:
        self._table = stored_series(store, folder)
        super().__init__(store, folder, self._table.study, self._table.measures)
        self._curves = {(c[0].point.index, c[0].case): c for c in self._table.curves()}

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

    def __init__(self, store: Store, folder: Path) -> None:
        super().__init__(store, folder, stored_study(store, folder), list(CALL_MEASURES.values()))
        self._store = store

    def loads(self, point: Point) -> dict[str, list[float]]:
        return dict.fromkeys(point.keys.cases, sorted(point.keys.offered_loads))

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


def stored_run(store: Store, folder: Path) -> StoredRun:
    if store.get("is_unfinished") or not (folder / SUMMARY_NAME).is_file():
        raise InputError(f"{folder}: its run has not finished; give the same command again")
    if store.get("command") == "traffic":
        return _TrafficRun(store, folder)
    return _RunOfDrops(store, folder)
