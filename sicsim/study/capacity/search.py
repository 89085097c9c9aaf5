"""The search for one capacity: which numbers of users to run, and with how many drops.

It first finds the two neighbouring counts on either side of the crossing, with very few drops. Then
it adds drops to those two, and moves on to the next count whenever the crossing leaves them. Once
the interval promises to be narrow enough, it also runs the counts that the interval reaches.

The search decides only at fixed numbers of drops, and only from the first so many drops of a count.
So it takes the same path on any number of workers, and again when a run carries on.

Its steps are generators. Each yields the drops that it needs, and goes on once they are stored.
"""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from enum import Enum
from typing import Protocol

from sicsim.measures.intervals import Estimate
from sicsim.study.capacity.crossing import Crossing, earliest, searched_crossing
from sicsim.study.capacity.kinds import Limit
from sicsim.study.stopping import grown

SCOUTING_DROPS = 2
FEWEST_DROPS = 8
"""A search that could stop any earlier would often stop on drops that happen to agree."""

# Stopping as soon as an interval is narrow favours those that are too narrow by chance. Widening
# every count's interval by this factor makes up for that; `benchmarks.coverage` measures it.
_STOPPING_ALLOWANCE = 1.1
# Drops in overload are slow, so an upward step raises the number of users by at most this factor.
_LARGEST_GROWTH = 1.5

Wanted = dict[int, int]
"""For some numbers of users, how many drops each must have."""

Steps = Generator[Wanted, None, None]


class Curve(Protocol):
    """What the search needs to know of one allocator at one point of the sweep."""

    def estimate(self, measure: str, users: int, drops: int) -> Estimate:
        """A measure over the first so many drops."""

    def is_overloaded(self, users: int, drops: int) -> bool:
        """True if so many users fail that more users would teach nothing."""

    def most_users(self, wanted: int) -> int:
        """The greatest number of users that can be run, up to `wanted`."""


class Ending(Enum):
    """Why a search ended. Each but the first is the text of a note."""

    NARROW = ""
    OUT_OF_DROPS = "drops ran out before the interval was as narrow as stop_capacity_width"
    PASSED_AT_ONCE = "the target is already passed with one user"
    NEVER_REACHED = "the target is not reached with the most users that the limits allow"
    OVERLOADED = "the target is not reached before the network is far into overload"


class Search:
    """One capacity of one curve.

    Attributes:
        crossings: where each limit is passed, by its cause, as far as is known.
        drops: the number of drops that `crossings` rests on.
        ending: None while the search needs more drops.
    """

    def __init__(
        self, curve: Curve, limits: Sequence[Limit], first_counts: Iterable[int], width: float
    ) -> None:
        self._curve = curve
        self._limits = limits
        self._first_counts = sorted(first_counts)
        self._width = width
        self._counts: set[int] = set()
        self._next_counts = self._first_counts[:1]
        self.crossings: dict[str, Crossing] = {}
        self.drops = 0
        self.ending: Ending | None = None

    def scout(self, drops: int) -> Steps:
        """Find about where the crossing is, in long steps."""
        yield from self._bracket(drops, first_step=math.inf)

    def refine(self, drops: int, *, is_last: bool) -> Steps:
        """Find the crossing with so many drops, and see whether its interval is narrow enough."""
        yield from self._bracket(drops, first_step=1)
        below, above = self._pair()
        self.ending = None
        if below and above and (is_last or self._promises_to_be_narrow(below, above)):
            yield from self._reach_both_ends(below, above, is_last)
        self.crossings = self._crossings()
        found = earliest(list(self.crossings.values()))
        if not below and (is_last or found.high == 1):
            self.ending = Ending.PASSED_AT_ONCE
        elif not above and self._curve.is_overloaded(below, drops):
            self.ending = Ending.OVERLOADED
        elif not above and (is_last or found.low == below):
            self.ending = Ending.NEVER_REACHED
        elif below and found.high - found.low <= self._width and drops >= FEWEST_DROPS:
            self.ending = Ending.NARROW
        elif is_last:
            self.ending = Ending.OUT_OF_DROPS

    def _bracket(self, drops: int, first_step: float) -> Steps:
        """Step outwards until the crossing is enclosed, and then halve the gap."""
        self.drops = drops
        self._counts = set()
        yield from self._run(self._next_counts)
        step = first_step
        while (count := self._next_count(step)) is not None:
            yield from self._run([count])
            step *= 2
        self._next_counts = [count for count in self._pair() if count]

    def _next_count(self, step: float) -> int | None:
        below, above = self._pair()
        if below and above:
            return (below + above) // 2 if above - below > 1 else None
        if above:
            return int(max(above - step, above // 2)) if above > 1 else None
        if self._curve.is_overloaded(below, self.drops):
            return None
        count = self._higher_count(below, step)
        return count if count > below else None

    def _higher_count(self, count: int, step: float) -> int:
        """While scouting, the next count that the user listed is taken if it is not far off."""
        listed = [each for each in self._first_counts if count < each <= 2 * count]
        if listed and step == math.inf:
            return listed[0]
        return self._curve.most_users(int(min(count + step, math.ceil(count * _LARGEST_GROWTH))))

    def _run(self, counts: Sequence[int]) -> Steps:
        yield dict.fromkeys(counts, self.drops)
        self._counts.update(counts)

    def _pair(self) -> tuple[int, int]:
        """The first count that is over a target, and the one before it. Either is 0 if unknown."""
        above = min(filter(self._is_over, self._counts), default=0)
        below = max((count for count in self._counts if count < above or not above), default=0)
        return below, above

    def _is_over(self, count: int) -> bool:
        return any((self._band(limit, count)[0] or 0) > limit.target for limit in self._limits)

    def _band(self, limit: Limit, count: int) -> Estimate:
        value, low, high = self._curve.estimate(limit.measure, count, self.drops)
        if value is None or low is None or high is None or self.drops < 2:
            return value, None, None
        factor = _STOPPING_ALLOWANCE
        return value, value - factor * (value - low), value + factor * (high - value)

    def _crossings(self) -> dict[str, Crossing]:
        counts = sorted(self._counts)
        return {
            limit.cause: searched_crossing(
                counts, [self._band(limit, count) for count in counts], limit.target
            )
            for limit in self._limits
        }

    def _promises_to_be_narrow(self, below: int, above: int) -> bool:
        """The interval's width is about the height of the curve's band, over the curve's slope."""
        for limit in self._limits:
            start, start_low, start_high = self._band(limit, below)
            end, end_low, end_high = self._band(limit, above)
            if end is None or end <= limit.target:
                continue
            if start_low is None or start_high is None or end_low is None or end_high is None:
                return False
            height = (start_high - start_low + end_high - end_low) / 2
            if height > self._width * (end - (start or 0)):
                return False
        return True

    def _reach_both_ends(self, lowest: int, highest: int, is_last: bool) -> Steps:
        """Take in further counts until one is surely within the targets and one surely over."""
        middle = (lowest + highest) / 2
        # With very few drops no count may be surely over, however far into overload it is.
        farthest = math.ceil(highest * _LARGEST_GROWTH)
        while is_last or highest - lowest < self._width + 2:
            found = earliest(list(self._crossings().values()))
            counts = []
            if found.low == 0 and lowest > 1:
                lowest = max(lowest - self._outward_step(middle - lowest), 1)
                counts.append(lowest)
            if found.high == math.inf and not self._curve.is_overloaded(highest, self.drops):
                higher = min(
                    self._higher_count(highest, self._outward_step(highest - middle)), farthest
                )
                if higher > highest:
                    highest = higher
                    counts.append(highest)
            if not counts:
                return
            yield from self._run(counts)

    def _outward_step(self, distance: float) -> int:
        """Every count is run as far as a narrow interval could reach, and fewer beyond that."""
        return 1 if distance <= self._width + 1 else int(distance)


def search_together(searches: Sequence[Search], most_drops: int) -> Steps:
    """Run the searches for one capacity of several allocators.

    They all end with the same number of drops, so that they can be compared on all of them.
    """
    drops = min(SCOUTING_DROPS, most_drops)
    yield from _side_by_side([search.scout(drops) for search in searches])
    drops = min(FEWEST_DROPS, most_drops)
    while True:
        is_last = drops == most_drops
        open_ones = [s for s in searches if s.ending in (None, Ending.NARROW)]
        yield from _side_by_side([search.refine(drops, is_last=is_last) for search in open_ones])
        if all(search.ending for search in searches):
            return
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
