"""The search for one capacity: which numbers of users to run, and with how many drops.

It first climbs from one user to the two neighbouring counts on either side of the crossing, with
very few drops. Then it adds drops to those two, and moves on to the next count whenever the
crossing leaves them. Once the interval promises to be narrow enough, it also runs the counts that
the interval reaches.

The search decides only at fixed numbers of drops, and only from the first so many drops of a count.
So it takes the same path on any number of workers, and whatever the folder holds already.

Its steps are generators. Each yields the drops that it needs, and goes on once they are stored.
"""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple, Protocol

from sicsim.measures.capacities import Limit
from sicsim.measures.intervals import Estimate
from sicsim.results.marks import FEWEST_DROPS
from sicsim.study.capacity.crossing import Crossing
from sicsim.study.capacity.reading import Capacity, MeasuredCurve, band_of, read_capacity
from sicsim.study.stopping import grown

SCOUTING_DROPS = 2

# Drops in overload are slow, so an upward step raises the number of users by at most this factor.
_LARGEST_GROWTH = 1.5
# If one user is too many, these counts show whether the curve comes back under its target.
_LATER_COUNTS = 2, 4, 8

Wanted = dict[int, int]
"""For some numbers of users, how many drops each must have."""

Steps = Generator[Wanted, None, None]


class GrowingCurve(MeasuredCurve, Protocol):
    """What the search needs to know of one allocator at one point of the sweep."""

    def is_overloaded(self, users: int, drops: int) -> bool:
        """True if so many users fail that more users would teach nothing."""

    def most_users(self, wanted: int) -> int:
        """The greatest number of users that can be run, up to `wanted`."""


class Ending(Enum):
    """Why a search ended. Each but the first is the text of a note."""

    NARROW = ""
    OUT_OF_DROPS = (
        "drops ran out before the interval was as narrow as stop_capacity_width; raise drops"
    )
    PASSED_AT_ONCE = "the target is already passed with one user"
    NEVER_REACHED = "the target is not reached with the most users that the limits allow"
    OVERLOADED = "the target is not reached before the network is far into overload"


class Bracket(NamedTuple):
    """The first count that is over a target, and the last one before it. None is for unknown."""

    within: int | None
    over: int | None


class Stopping(NamedTuple):
    """When a search may stop, and when it must."""

    width: float
    most_drops: int

    def is_met(self, interval: Crossing, drops: int) -> bool:
        return interval.high - interval.low <= self.width and drops >= FEWEST_DROPS


class CapacitySearch:
    """One capacity of one curve.

    Attributes:
        drops: the number of drops with which it is working, or with which it ended.
        capacity: what is known so far. It is None until a first count has been run.
        ending: None while the search needs more drops.
        comes_back: true if one user is too many, although some higher count is not.
    """

    def __init__(
        self,
        curve: GrowingCurve,
        limits: Sequence[Limit],
        stopping: Stopping,
        listed: Iterable[int] = (),
    ) -> None:
        """The `listed` counts are tried only to warn of a curve that comes back."""
        self._curve = curve
        self._limits = limits
        self._stopping = stopping
        self._listed = listed
        self._counts: set[int] = set()  # those that were run with the present number of drops
        self._last_bracket = Bracket(None, None)
        self.drops = 0
        self.capacity: Capacity | None = None
        self.ending: Ending | None = None
        self.comes_back = False

    @property
    def bracket(self) -> Bracket:
        over = min(filter(self._is_over, self._counts), default=None)
        earlier = (count for count in self._counts if over is None or count < over)
        return Bracket(max(earlier, default=None), over)

    def scout(self, drops: int) -> Steps:
        """Find about where the crossing is, in long steps."""
        yield from self._enclose(drops, first_step=math.inf)

    def refine(self, drops: int) -> Steps:
        """Find the crossing with so many drops, and see whether the search can end there."""
        self.ending = None
        yield from self._enclose(drops, first_step=1)
        within, over = self.bracket
        is_enclosed = within is not None and over is not None
        if is_enclosed and (self._is_last or self._promises_to_be_narrow()):
            yield from self._reach_both_ends()
        ending = self._reason_to_end()
        if ending is Ending.PASSED_AT_ONCE:
            yield from self._look_at_later_counts()
        self.ending = ending

    @property
    def _is_last(self) -> bool:
        return self.drops == self._stopping.most_drops

    @property
    def _interval(self) -> Crossing:
        assert self.capacity is not None
        return self.capacity.crossing

    def _reason_to_end(self) -> Ending | None:
        within, over = self.bracket
        if within is None:
            is_surely_over = self._interval.high == 1
            return Ending.PASSED_AT_ONCE if is_surely_over or self._is_last else None
        if over is None:
            if self._curve.is_overloaded(within, self.drops):
                return Ending.OVERLOADED
            is_surely_within = self._interval.low == within
            return Ending.NEVER_REACHED if is_surely_within or self._is_last else None
        if self._stopping.is_met(self._interval, self.drops):
            return Ending.NARROW
        if not self._is_last:
            return None
        # An interval that is narrow on too few drops has a mark that says so.
        is_narrow = self._stopping.is_met(self._interval, FEWEST_DROPS)
        return Ending.NARROW if is_narrow else Ending.OUT_OF_DROPS

    def _enclose(self, drops: int, first_step: float) -> Steps:
        """Step outwards from the last bracket until the crossing is enclosed, then bisect."""
        first_counts = [count for count in self._last_bracket if count is not None] or [1]
        # One user is always tried, since a curve may be over its target there and under it later.
        yield dict.fromkeys([1, *first_counts], drops)
        self.drops = drops
        self._counts = set()
        if self._is_over(1):
            self._add([1])
            return
        self._add(first_counts)
        step = first_step
        while (count := self._next_count(step)) is not None:
            yield from self._run([count])
            step *= 2
        self._last_bracket = self.bracket

    def _next_count(self, step: float) -> int | None:
        """The count to try next, or None if the bracket cannot get any closer."""
        within, over = self.bracket
        if within is None:
            assert over is not None
            return int(max(over - step, over // 2))
        if over is not None:
            return (within + over) // 2 if over - within > 1 else None
        if self._curve.is_overloaded(within, self.drops):
            return None
        higher = self._higher_count(within, step)
        return higher if higher > within else None

    def _higher_count(self, count: int, step: float) -> int:
        return self._curve.most_users(int(min(count + step, math.ceil(count * _LARGEST_GROWTH))))

    def _run(self, counts: Sequence[int]) -> Steps:
        yield dict.fromkeys(counts, self.drops)
        self._add(counts)

    def _add(self, counts: Sequence[int]) -> None:
        self._counts.update(counts)
        drops_by_count = dict.fromkeys(self._counts, self.drops)
        self.capacity = read_capacity(self._curve, self._limits, drops_by_count, is_searched=True)

    def _is_over(self, count: int) -> bool:
        return any((self._band(limit, count)[0] or 0) > limit.target for limit in self._limits)

    def _band(self, limit: Limit, count: int) -> Estimate:
        return band_of(self._curve, limit, count, self.drops, is_searched=True)

    def _promises_to_be_narrow(self) -> bool:
        """The interval's width is about the height of the curve's band, over the curve's slope."""
        within, over = self.bracket
        assert within is not None and over is not None
        for limit in self._limits:
            start, start_low, start_high = self._band(limit, within)
            end, end_low, end_high = self._band(limit, over)
            if end is None or end <= limit.target:
                continue
            if start_low is None or start_high is None or end_low is None or end_high is None:
                return False
            height = (start_high - start_low + end_high - end_low) / 2
            slope = end - (start or 0)
            if height > self._stopping.width * slope:
                return False
        return True

    def _reach_both_ends(self) -> Steps:
        """Take in further counts until one is surely within the targets and one surely over."""
        lowest, highest = self.bracket
        assert lowest is not None and highest is not None
        middle = (lowest + highest) / 2
        # With very few drops no count may be surely over, however far into overload it is.
        farthest = math.ceil(highest * _LARGEST_GROWTH)
        while self._is_last or highest - lowest < self._stopping.width + 2:
            _, low_end, high_end = self._interval.estimate()
            counts = []
            if low_end is None and lowest > 1:
                lowest = max(lowest - self._outward_step(middle - lowest), 1)
                counts.append(lowest)
            if high_end is None and not self._curve.is_overloaded(highest, self.drops):
                step = self._outward_step(highest - middle)
                higher = min(self._higher_count(highest, step), farthest)
                if higher > highest:
                    highest = higher
                    counts.append(highest)
            if not counts:
                return
            yield from self._run(counts)

    def _outward_step(self, distance: float) -> int:
        """Every count is run as far as a narrow interval could reach, and fewer beyond that."""
        return 1 if distance <= self._stopping.width + 1 else int(distance)

    def _look_at_later_counts(self) -> Steps:
        """They can only add a warning, so the capacity is the same whichever counts are listed."""
        count = 1
        for later in sorted({*map(self._curve.most_users, _LATER_COUNTS), *self._listed} - {1}):
            if self.comes_back or self._curve.is_overloaded(count, self.drops):
                return
            count = later
            yield {count: self.drops}
            self.comes_back = not self._is_over(count)


def search_together(searches: Sequence[CapacitySearch], most_drops: int) -> Steps:
    """Run the searches for one capacity of several allocators.

    Those that find it all end with the same number of drops, so that they can be compared on all of
    them. That is why one whose interval is narrow already goes on while another needs more drops.
    """
    drops = min(SCOUTING_DROPS, most_drops)
    yield from _side_by_side([search.scout(drops) for search in searches])
    drops = min(FEWEST_DROPS, most_drops)
    while not all(search.ending for search in searches):
        going_on = [search for search in searches if search.ending in (None, Ending.NARROW)]
        yield from _side_by_side([search.refine(drops) for search in going_on])
        drops = min(grown(drops), most_drops)


def _side_by_side(all_steps: Sequence[Iterator[Wanted]]) -> Steps:
    """Ask for what several searches need at once, so that all workers have something to do."""
    while True:
        wanted: Wanted = {}
        for steps in all_steps:
            wanted |= next(steps, {})
        if not wanted:
            return
        yield wanted
