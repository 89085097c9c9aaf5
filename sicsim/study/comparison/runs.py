"""A stored run as one side of a comparison. Runs of drops and traffic runs look alike here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sicbase.errors import InputError
from sicsim.measures.measure import Measure, PerDrop, Setting, add_measured
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.folder import SUMMARY_NAME, stored_study
from sicsim.study.capacity.crossing import Crossing, crossing_of, earliest
from sicsim.study.capacity.kinds import capacities_of
from sicsim.study.comparison.capacities import LimitDrops
from sicsim.study.stored import stored_series
from sicsim.study.traffic.summary import replications_of, summary_row, traffic_capacities


class LoadDrops(NamedTuple):
    """All drops of one load, by the names of the allocator and of the measure."""

    setting: Setting
    values: dict[tuple[str, str], PerDrop]


class Capacity(NamedTuple):
    """One capacity of one curve: as the loads that were run enclose it, and drop by drop."""

    cautious: Crossing
    limits: Sequence[LimitDrops] = ()


class StoredRun(ABC):
    """A finished run.

    Attributes:
        load_column: the summary's name for the load, and `capacity_unit` is that load's unit.
        measures: those that the run has and that can be compared.
    """

    load_column: str
    capacity_unit: str

    def __init__(self, folder: Path, study: Study, measures: Sequence[Measure]) -> None:
        self.folder = folder
        self.study = study
        self.measures = [m for m in measures if m.change and m.applies(study.scenario)]

    @abstractmethod
    def loads(self, point: Point) -> dict[str, list[float]]:
        """For each case, its rising loads."""

    @abstractmethod
    def drops(self, point: Point, case: str, load: float) -> LoadDrops: ...

    @abstractmethod
    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Capacity]: ...


class _RunOfDrops(StoredRun):
    load_column = "users"
    capacity_unit = "users"

    def __init__(self, store: Store, folder: Path) -> None:
        self._table = stored_series(store, folder)
        super().__init__(folder, self._table.study, self._table.measures)
        self._curves = {(c[0].point.index, c[0].case): c for c in self._table.curves()}

    def loads(self, point: Point) -> dict[str, list[float]]:
        cases = (case for case in self._table.caps if (point.index, case) in self._curves)
        return {case: [each.users for each in self._curves[point.index, case]] for case in cases}

    def drops(self, point: Point, case: str, load: float) -> LoadDrops:
        series = self._table.get(point, case, int(load))
        return LoadDrops(series.setting, series.per_drop(self.measures, series.drops))

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Capacity]:
        every = self._curves[point.index, case]
        capacities = {}
        for name, limits in capacities_of(point.keys).items():
            crossings = []
            limit_drops = []
            for limit in limits:
                measure = DROP_MEASURES[limit.measure]
                by_count = {
                    series.users: series.per_drop([measure], series.drops)[allocator, measure.name]
                    for series in every
                }
                estimates = [
                    add_measured(measure.sums(series.setting), by_count[series.users]).estimate()
                    for series in every
                ]
                crossings.append(crossing_of(list(by_count), estimates, limit.target))
                limit_drops.append(LimitDrops(limit.target, by_count))
            capacities[name] = Capacity(earliest(crossings), limit_drops)
        return capacities


class _TrafficRun(StoredRun):
    load_column = "offered_load"
    capacity_unit = "Erlang"

    def __init__(self, store: Store, folder: Path) -> None:
        super().__init__(folder, stored_study(store, folder), list(CALL_MEASURES.values()))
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

    def capacities(self, point: Point, case: str, allocator: str) -> dict[str, Capacity]:
        rows = []
        for load in self.loads(point)[case]:
            replications = replications_of(self._store, point, case, load)[allocator]
            rows.append({"offered_load": load} | summary_row(replications, self.study))
        crossings = traffic_capacities(rows, point.keys.blocking_target)
        return {name: Capacity(crossing) for name, crossing in crossings.items()}


def stored_run(store: Store, folder: Path) -> StoredRun:
    if store.get("is_unfinished") or not (folder / SUMMARY_NAME).is_file():
        raise InputError(f"{folder}: its run has not finished; give the same command again")
    if store.get("command") == "traffic":
        return _TrafficRun(store, folder)
    return _RunOfDrops(store, folder)
