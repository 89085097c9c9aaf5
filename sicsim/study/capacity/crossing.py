"""The load at which a measured quantity first passes its target.

Where a run lists its loads, the estimate is interpolated between the two on either side of the
crossing. The interval is not, because nothing is known of the curve between two loads: its low end
is the last load before the crossing that is surely within the target, and its high end the first
that is surely over it. So a coarse grid of loads gives a wide interval, and the estimate always
lies inside it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sicsim.measures.intervals import Estimate

_EVEN_CHANCE = math.log(0.5) / math.log(0.025)
"""Where no event was seen: the rate that gives none half of the time, over the interval's top."""


class Crossing(NamedTuple):
    """The load at which a target is passed, with its interval.

    A load under the first one that was run is given as 0, and one over the last as infinite.
    """

    value: float
    low: float
    high: float
    comes_back: bool = False  # the quantity is within the target again at a higher load

    def estimate(self) -> Estimate:
        """Nothing is extrapolated, so what lies outside the loads that were run is None."""
        value, low, high = (each if 0 < each < math.inf else None for each in self[:3])
        return value, low, high


def crossing_of(loads: Sequence[float], measured: Sequence[Estimate], target: float) -> Crossing:
    """Find the crossing from an estimate of the quantity at each of these rising loads.

    >>> measured = [(0.001, 0.0, 0.002), (0.01, 0.005, 0.03), (0.04, 0.03, 0.05)]
    >>> crossing_of([10, 20, 30], measured, 0.02).estimate()
    (25.0, 10, 30)
    """
    over = [(value or 0.0) > target for value, _, _ in measured]
    first = over.index(True) if any(over) else len(over)
    low = 0.0
    high = math.inf
    for place, (_, bottom, top) in enumerate(measured):
        if place < first and top is not None and top <= target:
            low = loads[place]
        if place >= first and bottom is not None and bottom > target:
            high = min(high, loads[place])
    if not any(over):
        return Crossing(math.inf, low, high)
    value = 0.0
    if first:
        share = _share_of_step(measured[first - 1], measured[first][0] or 0.0, target)
        value = loads[first - 1] + share * (loads[first] - loads[first - 1])
    comes_back = any(each is not None and each <= target for each, _, _ in measured[first:])
    return Crossing(value, low, high, comes_back)


def searched_crossing(
    counts: Sequence[int], measured: Sequence[Estimate], target: float
) -> Crossing:
    """The crossing as a search gives it, where the counts round the crossing are neighbours.

    There is no load between two neighbouring counts, so the curve there is a straight line by
    definition. The interval's ends are where the two edges of the curve's band cross the target.

    >>> measured = [(2.0, 1.0, 3.0), (4.0, 3.0, 5.0), (6.0, 5.0, 7.0)]
    >>> searched_crossing([10, 11, 12], measured, 4.5).estimate()
    (11.25, 10.75, 11.75)
    """
    rough = crossing_of(counts, measured, target)
    values, bottoms, tops = (
        dict(zip(counts, each, strict=True)) for each in zip(*measured, strict=True)
    )

    def on_line(curve: dict[int, float | None], count: float, otherwise: float) -> float:
        """Where the line from this count to the next crosses the target, if both were run."""
        start = curve.get(int(count)) if math.isfinite(count) else None
        end = None if start is None else curve.get(int(count) + 1)
        if start is None or end is None or not start <= target < end:
            return otherwise
        return count + (target - start) / (end - start)

    first_over = min((n for n, value in values.items() if (value or 0) > target), default=math.inf)
    return rough._replace(
        value=on_line(values, first_over - 1, rough.value),
        low=on_line(tops, rough.low, rough.low),
        high=on_line(bottoms, rough.high - 1, rough.high),
    )


def earliest(crossings: Sequence[Crossing]) -> Crossing:
    """Where the first of several quantities passes its target."""
    values, lows, highs, comes_back = zip(*crossings, strict=True)
    return Crossing(min(values), min(lows), min(highs), any(comes_back))


def _share_of_step(before: Estimate, after: float, target: float) -> float:
    """How far between two loads the target is reached, as a share of the step.

    The quantity's logarithm is taken to be a straight line between them.
    """
    value, _, high = before
    start = value or _EVEN_CHANCE * (high or 0.0)
    if not 0 < start < target:
        return 0.0 if start else target / after
    return math.log(target / start) / math.log(after / start)


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return "; ".join(names[:3]) + more


def comes_back_note(names: Sequence[str]) -> str:
    """A note on the named curves, which pass their target and then come back under it."""
    return (
        f"for {some_of(names)}, a curve passes its target and is under it again at a "
        "higher load. capacity.csv gives the first crossing, so look at the figure before you "
        "quote it"
    )
