"""The stored drops as curves against the number of users, and the rounds of a run that searches."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sicsim.common.progress import Progress
from sicsim.measures.intervals import UNKNOWN, Estimate
from sicsim.measures.measure import add_measured
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.scenario.keys import MAX_USERS
from sicsim.scenario.points import Point
from sicsim.scenario.problems import KeyProblem
from sicsim.study.capacity.kinds import capacities_of
from sicsim.study.capacity.search import Search, Steps, search_together
from sicsim.study.checks import check_point
from sicsim.study.series import SeriesTable
from sicsim.study.stopping import Goals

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
        self._estimates: dict[tuple[str, int, int], Estimate] = {}

    def estimate(self, measure: str, users: int, drops: int) -> Estimate:
        key = measure, users, drops
        if key not in self._estimates:
            series = self._table.get(self._point, self._case, users)
            declared = DROP_MEASURES[measure]
            values = series.per_drop([declared], drops).get((self._allocator, measure))
            sums = declared.sums(series.setting)
            self._estimates[key] = add_measured(sums, values).estimate() if values else UNKNOWN
        return self._estimates[key]

    def is_overloaded(self, users: int, drops: int) -> bool:
        rise_db, turned_away, unsatisfied = (
            self.estimate(measure, users, drops)[0] or 0
            for measure in ("noise_rise_db", "turned_away", "unsatisfied")
        )
        allowed = self._point.keys.outage_target
        excess = (max(turned_away, unsatisfied) - allowed) / (1 - allowed)
        return excess > (_MOST_FAIL if rise_db > _HIGH_RISE_DB else _NEARLY_ALL_FAIL)

    def most_users(self, wanted: int) -> int:
        if self._can_run(wanted):
            return wanted
        possible = min(self._point.keys.users)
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


class SearchKey(NamedTuple):
    point: int
    case: str
    allocator: str
    capacity: str


class CapacitySearches:
    """The searches for all capacities of a run."""

    def __init__(self, table: SeriesTable, own: Collection[str]) -> None:
        self._table = table
        self.searches: dict[SearchKey, Search] = {}
        self._groups: list[tuple[Point, str, Steps]] = []
        for point in table.study.points:
            for case in table.caps:
                self._add_searches(point, case, own)

    def _add_searches(self, point: Point, case: str, own: Collection[str]) -> None:
        keys = point.keys
        assert keys.stop_capacity_width is not None
        curves = {
            name: StoredCurve(self._table, point, case, name, own) for name in keys.allocators
        }
        for capacity, limits in capacities_of(keys).items():
            group = {
                SearchKey(point.index, case, name, capacity): Search(
                    curve, limits, keys.users, keys.stop_capacity_width
                )
                for name, curve in curves.items()
            }
            self.searches |= group
            steps = search_together(list(group.values()), self._table.caps[case])
            self._groups.append((point, case, steps))

    def rounds(self, progress: Progress) -> Iterator[Goals]:
        """Yield what all searches need next, until all have ended. Then add up every series."""
        progress.expect(0, 0, "drops")
        summed: Goals = {}
        while goals := self._next_goals():
            missing = sum(goal - series.stored(goal) for series, goal in goals.items())
            progress.expect_more(missing, self._status())
            yield goals
            summed |= {series: max(goal, summed.get(series, 0)) for series, goal in goals.items()}
        progress.expect_more(0, self._status())
        for series, drops in summed.items():
            series.sum_up_to(drops)

    def _next_goals(self) -> Goals:
        goals: Goals = {}
        for point, case, steps in self._groups:
            for users, drops in next(steps, {}).items():
                series = self._table.get(point, case, users)
                goals[series] = max(drops, goals.get(series, 0))
        return goals

    def _status(self) -> str:
        ended = sum(search.ending is not None for search in self.searches.values())
        return f"{ended} of {len(self.searches)} capacities found. Drops"
