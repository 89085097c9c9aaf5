"""The rounds of work of a run that searches for its capacities, and what it tells of them."""

from collections.abc import Collection, Iterator

from sicsim.common.numbers import rounded
from sicsim.common.progress import Progress
from sicsim.measures.capacities import capacities_of
from sicsim.results.dimensions import name_of_place, place_of
from sicsim.scenario.points import Point
from sicsim.study.capacity.curves import StoredCurve
from sicsim.study.capacity.search import CapacitySearch, Ending, Steps, Stopping, search_together
from sicsim.study.series import CapacityKey, SeriesTable
from sicsim.study.stopping import Goals, count_missing


class CapacitySearches:
    """The searches for all capacities of a run."""

    def __init__(self, table: SeriesTable, own: Collection[str]) -> None:
        """`own` are the names of the user's own allocators."""
        self._table = table
        self._searches: dict[CapacityKey, CapacitySearch] = {}
        self._groups: list[tuple[Point, str, list[CapacityKey], Steps]] = []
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
                CapacityKey(point.index, case, name, capacity): CapacitySearch(
                    curve, limits, stopping, keys.users
                )
                for name, curve in curves.items()
            }
            self._searches |= group
            steps = search_together(list(group.values()), stopping.most_drops)
            self._groups.append((point, case, list(group), steps))

    def rounds(self, progress: Progress) -> Iterator[Goals]:
        """Yield what all searches need next, until all have ended. Then add up every series."""
        self._tell_what_is_stored(progress)
        progress.expect(0, 0, "drops")
        summed: Goals = {}
        listener = Progress()  # what is found without any work is left to the table
        while goals := self._next_goals(listener):
            summed |= {series: max(goal, summed.get(series, 0)) for series, goal in goals.items()}
            if missing := count_missing(goals):
                listener = progress
                self._record(summed)  # for whoever looks at the unfinished run
                progress.expect_more(missing, self._status())
                progress.show_states(self._states())
                yield goals
        progress.expect_more(0, self._status())
        self._record(summed)
        for series, drops in summed.items():
            series.sum_up_to(drops)

    def _tell_what_is_stored(self, progress: Progress) -> None:
        places = {k.stored_as: k.positions.values() for k in self._table.study.points}
        stored = 0
        for point, positions in places.items():
            query = (
                "SELECT count(*) FROM (SELECT DISTINCT case_name, users, number FROM drops "
                f"WHERE point = ? AND position IN ({', '.join(map(str, positions))}))"
            )
            stored += self._table.store.select(query, (point,))[0][0]
        if stored:
            progress.tell(
                f"{stored:,} drops are already stored, and the search reuses those it needs."
            )

    def notes(self) -> Iterator[str]:
        """Why searches ended without an answer."""
        for ending in Ending:
            ended = [key for key, search in self._searches.items() if search.ending is ending]
            if ended and ending.value:
                more = f" and {len(ended) - 1} more" if len(ended) > 1 else ""
                yield f"for {self._name(ended[0])}{more}, {ending.value}"

    def _next_goals(self, progress: Progress) -> Goals:
        """A group of searches that wants nothing more has ended, and its answers are told."""
        goals: Goals = {}
        going_on = []
        for group in self._groups:
            point, case, keys, steps = group
            if wanted := next(steps, {}):
                going_on.append(group)
            else:
                for key in keys:
                    progress.found(self._name(key), _known(self._searches[key], is_brief=True))
            for users, drops in wanted.items():
                series = self._table.get(point, case, users)
                goals[series] = max(drops, goals.get(series, 0))
        self._groups = going_on
        return goals

    def _record(self, summed: Goals) -> None:
        for key, search in self._searches.items():
            if search.capacity:
                self._table.searched[key] = dict(search.capacity.drops_by_count)
            if search.comes_back:
                self._table.coming_back.add(key)
        self._table.record_drop_counts(summed)

    def _states(self) -> dict[str, str]:
        return {
            self._name(key): _state(each) for key, each in self._searches.items() if each.capacity
        }

    def _name(self, key: CapacityKey) -> str:
        point = self._table.study.points[key.point]
        place = place_of(point, key.case, key.allocator)
        return f"{key.capacity} of {name_of_place(place, len(self._table.caps))}"

    def _status(self) -> str:
        ended = sum(search.ending is not None for search in self._searches.values())
        return f"{ended} of {len(self._searches)} capacities found. Drops"


def _state(search: CapacitySearch) -> str:
    stage = "from" if search.ending else "so far, with"
    return f"{_known(search)} users, {stage} {search.drops} drops"


def _known(search: CapacitySearch, *, is_brief: bool = False) -> str:
    """The estimate once two neighbours enclose it, and until then the bracket.

    If it `is_brief`, the interval is left to the table.
    """
    assert search.capacity is not None
    within, over = search.bracket
    if within is None:
        return f"under {over}"
    if over is None:
        return f"over {within}"
    if over - within > 1:
        return f"between {within} and {over}"
    written = rounded(search.capacity.estimate)
    return written.value if written and is_brief else str(written)
