"""One capacity of one curve, as the search, the table and a comparison all read it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from sicsim.measures.capacities import Limit
from sicsim.measures.intervals import Estimate
from sicsim.study.capacity.crossing import Crossing, crossing_of, earliest

# Stopping as soon as an interval is narrow favours those that are too narrow by chance. Widening
# every count's interval by this factor makes up for that; `benchmarks.coverage` measures it.
_STOPPING_ALLOWANCE = 1.1


class MeasuredCurve(Protocol):
    """One allocator at one point and case, against the number of users."""

    fails_whole_drops: bool
    """True in one cell that turns nobody away, where a drop is either served or not."""

    def estimate(self, measure: str, users: int, drops: int, service: str = "") -> Estimate:
        """A measure over the first so many drops, of all users or of one service's."""


class Capacity(NamedTuple):
    """The load at which the first of some limits is passed.

    Attributes:
        crossings: where each limit is passed, by its cause.
        drops_by_count: the numbers of users that it was read from, each with its number of drops.
        estimate: the value and its interval, as capacity.csv gives them.
        comes_back: true if the curve is within its targets again at a higher load.
    """

    crossings: Mapping[str, Crossing]
    drops_by_count: Mapping[int, int]
    estimate: Estimate
    comes_back: bool = False

    @property
    def crossing(self) -> Crossing:
        return earliest(list(self.crossings.values()))

    @property
    def cause(self) -> str:
        """That of the limit which is passed first."""
        return min(self.crossings, key=lambda cause: self.crossings[cause].value)


def read_capacity(
    curve: MeasuredCurve,
    limits: Sequence[Limit],
    drops_by_count: Mapping[int, int],
    *,
    is_searched: bool,
) -> Capacity:
    counts = sorted(drops_by_count)
    crossings: dict[str, Crossing] = {}
    for limit in limits:
        bands = [
            band_of(curve, limit, n, drops_by_count[n], is_searched=is_searched) for n in counts
        ]
        # An error rate is never measured if no user is served at any load.
        if not crossings or any(value is not None for value, _, _ in bands):
            crossings[limit.cause] = crossing_of(
                counts, bands, limit.target, are_counts=True, rounds_down=curve.fails_whole_drops
            )
    first = earliest(list(crossings.values()))
    value, low, high = first.estimate()
    if curve.fails_whole_drops and not is_searched:
        # Such a list of counts gives the last one that passed, even if that is none or all.
        value = min(first.value, counts[-1])
    return Capacity(crossings, drops_by_count, (value, low, high))


def band_of(
    curve: MeasuredCurve, limit: Limit, users: int, drops: int, *, is_searched: bool
) -> Estimate:
    """The limit's measure with its interval. A single drop shows no spread, and so gives none."""
    value, low, high = curve.estimate(limit.measure, users, drops, limit.service)
    if value is None or low is None or high is None or drops < 2:
        return value, None, None
    if not is_searched:
        return value, low, high
    factor = _STOPPING_ALLOWANCE
    return value, value - factor * (value - low), value + factor * (high - value)
