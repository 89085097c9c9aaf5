"""The rounds of work of a run that searches for its capacities, and what it tells of them."""

from collections.abc import Collection, Iterator

from sicsim.common.progress import Progress
from sicsim.scenario.points import Point
from sicsim.study.capacity.crossing import comes_back_note, some_of
from sicsim.study.capacity.curves import StoredCurve, curve_name
from sicsim.study.capacity.kinds import capacities_of
from sicsim.study.capacity.search import Ending, Search, Steps, Stopping, search_together
from sicsim.study.series import CapacityKey, SeriesTable
from sicsim.study.stopping import Goals


class CapacitySearches:
    """The searches for all capacities of a run."""

    def __init__(self, table: SeriesTable, own: Collection[str]) -> None:
        """`own` are the names of the user's own allocators."""
        self._table = table
        self._searches: dict[CapacityKey, Search] = {}
        self._groups: list[tuple[Point, str, Steps]] = []
        for point in table.study.points:
            for case in table.caps:
                self._add_searches(point, case, own)

    def _add_searches(self, point: Point, case: str, own: Collection[str]) -> None:
        keys = point.keys
        assert keys.stop_capacity_width is not None
        stopping = Stopping(keys.stop_capacity_width, self._table.caps[case])
        curves = {
            name: StoredCurve(self._table, point, case, name, own) for name in keys.allocators
        }
        for capacity, limits in capacities_of(keys).items():
            group = {
                CapacityKey(point.index, case, name, capacity): Search(
                    curve, limits, stopping, keys.users
                )
                for name, curve in curves.items()
            }
            self._searches |= group
            steps = search_together(list(group.values()), stopping.most_drops)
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
        self._record()
        for series, drops in summed.items():
            series.sum_up_to(drops)

    def notes(self) -> Iterator[str]:
        """Why searches ended without an answer."""
        for ending in Ending:
            ended = [key for key, search in self._searches.items() if search.ending is ending]
            if ended and ending.value:
                yield f"for {some_of([self._name(key) for key in ended])}, {ending.value}"
        if doubtful := [key for key, search in self._searches.items() if search.comes_back]:
            yield comes_back_note([self._name(key) for key in doubtful])

    def _next_goals(self) -> Goals:
        goals: Goals = {}
        for point, case, steps in self._groups:
            for users, drops in next(steps, {}).items():
                series = self._table.get(point, case, users)
                goals[series] = max(drops, goals.get(series, 0))
        return goals

    def _record(self) -> None:
        for key, search in self._searches.items():
            if search.capacity:
                self._table.searched[key] = dict(search.capacity.drops_by_count)

    def _name(self, key: CapacityKey) -> str:
        point = self._table.study.points[key.point]
        return f"{key.capacity} of {curve_name(point, key.case, key.allocator)}"

    def _status(self) -> str:
        ended = sum(search.ending is not None for search in self._searches.values())
        return f"{ended} of {len(self._searches)} capacities found. Drops"
