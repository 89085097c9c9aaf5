"""The stored drops as curves against the number of users, and the capacities that they show."""

from collections.abc import Collection

from sicsim.measures.capacities import capacities_of
from sicsim.measures.intervals import Estimate
from sicsim.measures.measure import PerDrop, add_measured
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.of_services import SERVICE_MEASURES
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.keys.conditions import tests_outages
from sicsim.scenario.keys.groups import MAX_USERS
from sicsim.scenario.points import Point
from sicsim.study.capacity.reading import Capacity, read_capacity
from sicsim.study.checks import check_point
from sicsim.study.series import CapacityKey, SeriesTable

# A network is far into overload if this much of the way from `outage_target` to all users fails,
# while the noise has risen by so many dB. Where users are turned away or are short of power, the
# noise may never rise that far, and the network is then overloaded once nearly all of them fail.
_MOST_FAIL, _NEARLY_ALL_FAIL = 0.5, 0.9
_HIGH_RISE_DB = 10


class StoredCurve:
    """One allocator at one point and case. It reads the store, and never the series' tallies."""

    def __init__(
        self, table: SeriesTable, point: Point, case: str, allocator: str, own: Collection[str] = ()
    ) -> None:
        """`own` are the names of the user's own allocators."""
        self._table = table
        self._point = point
        self._case = case
        self._allocator = allocator
        self._own = own
        self.fails_whole_drops = tests_outages(point.keys)
        self._estimates: dict[tuple[str, int, int, str], Estimate] = {}

    def per_drop(self, measure: str, users: int, drops: int, service: str = "") -> PerDrop:
        series = self._table.get(self._point, self._case, users)
        declared = (SERVICE_MEASURES if service else DROP_MEASURES)[measure]
        values = series.per_drop([declared], drops, [self._allocator], service)
        return values[self._allocator, measure]

    def estimate(self, measure: str, users: int, drops: int, service: str = "") -> Estimate:
        key = measure, users, drops, service
        if key not in self._estimates:
            setting = self._table.get(self._point, self._case, users).setting
            sums = DROP_MEASURES[measure].sums(setting)
            self._estimates[key] = add_measured(sums, self.per_drop(*key)).estimate()
        return self._estimates[key]

    def is_overloaded(self, users: int, drops: int) -> bool:
        rise_db, turned_away, unsatisfied, below_target = (
            self.estimate(measure, users, drops)[0] or 0
            for measure in ("noise_rise_db", "turned_away", "unsatisfied", "below_target")
        )
        # An allocator that sends too little may never turn anyone away, however many users it has.
        # With few users, nearly all of them can miss their targets by chance.
        if below_target > _NEARLY_ALL_FAIL and users >= self._point.keys.spreading_factor:
            return True
        allowed = self._point.keys.outage_target
        excess = (max(turned_away, unsatisfied) - allowed) / (1 - allowed)
        return excess > (_MOST_FAIL if rise_db > _HIGH_RISE_DB else _NEARLY_ALL_FAIL)

    def most_users(self, wanted: int) -> int:
        if self._can_run(wanted):
            return wanted
        possible = 1
        impossible = wanted
        while impossible - possible > 1:
            middle = (possible + impossible) // 2
            if self._can_run(middle):
                possible = middle
            else:
                impossible = middle
        return possible

    def _can_run(self, users: int) -> bool:
        source = self._table.source
        if users > min(MAX_USERS, source.most_users()):
            return False
        try:
            check_point(self._point.with_keys(users=(users,)).keys, self._own, source)
        except KeyProblem:
            return False
        return True


def stored_capacities(table: SeriesTable) -> dict[CapacityKey, Capacity]:
    """Every capacity that the table's series have, in the order of capacity.csv."""
    is_searched = bool(table.study.scenario.stop_capacity_width)
    capacities = {}
    for every in table.curves():
        point = every[0].point
        case = every[0].case
        listed = {series.users: series.drops for series in every}
        for allocator in point.keys.allocators:
            curve = StoredCurve(table, point, case, allocator)
            for name, limits in capacities_of(point.keys).items():
                key = CapacityKey(point.index, case, allocator, name)
                if counts := table.searched.get(key) if is_searched else listed:
                    found = read_capacity(curve, limits, counts, is_searched=is_searched)
                    comes_back = found.crossing.comes_back or key in table.coming_back
                    capacities[key] = found._replace(comes_back=comes_back)
    return capacities
