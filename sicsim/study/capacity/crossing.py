"""The load at which a measured quantity first passes its target. This rule reads every capacity.

Users come in whole numbers, so between two neighbouring counts the curve is a straight line by
definition. The estimate is where that line crosses the target, and the interval's ends are where
the two edges of the curve's 95% band do.

Between any other two loads nothing is known of the curve. The estimate is then interpolated, but
the interval is not: its low end is the last load before the crossing that is surely within the
target, and its high end the first that is surely over it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from sicbase.arrays import Floats
from sicsim.measures.intervals import Estimate

_Numbers = TypeVar("_Numbers", float, Floats)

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

    @property
    def is_found(self) -> bool:
        """True if it lies between two loads that were run."""
        return 0 < self.value < math.inf

    def estimate(self) -> Estimate:
        """Nothing is extrapolated, so what lies outside the loads that were run is None."""
        value, low, high = (each if 0 < each < math.inf else None for each in self[:3])
        return value, low, high


def crossing_of(
    loads: Sequence[float],
    measured: Sequence[Estimate],
    target: float,
    *,
    are_counts: bool = False,
    rounds_down: bool = False,
) -> Crossing:
    """Find the crossing from an estimate of the quantity at each of these rising loads.

    Args:
        are_counts: the loads are numbers of users, so two of them can be neighbours.
        rounds_down: between loads that are not neighbours, take the lower one as the estimate.

    >>> measured = [(0.001, 0.0, 0.002), (0.01, 0.005, 0.03), (0.04, 0.03, 0.05)]
    >>> crossing_of([10, 20, 30], measured, 0.02).estimate()
    (25.0, 10, 30)
    >>> measured = [(2.0, 1.0, 3.0), (4.0, 3.0, 5.0), (6.0, 5.0, 7.0)]
    >>> crossing_of([10, 11, 12], measured, 4.5, are_counts=True).estimate()
    (11.25, 10.75, 11.75)
    """
    values = [value or 0.0 for value, _, _ in measured]
    bottoms = [bottom for _, bottom, _ in measured]
    tops = [top for _, _, top in measured]

    def on_line(curve: Sequence[float | None], place: int) -> float | None:
        """Where the curve crosses between this load and the next, if those are neighbours."""
        if not (
            are_counts and 0 <= place < len(loads) - 1 and loads[place + 1] == loads[place] + 1
        ):
            return None
        start, end = curve[place : place + 2]
        if start is None or end is None or not start <= target < end:
            return None
        return loads[place] + share_of_line(start, end, target)

    first_over = next((k for k, value in enumerate(values) if value > target), len(loads))
    low = 0.0
    for place, top in enumerate(tops[:first_over]):
        if top is not None and top <= target:
            low = on_line(tops, place) or loads[place]
    high = math.inf
    for place, bottom in enumerate(bottoms):
        if bottom is not None and bottom > target:
            high = on_line(bottoms, place - 1) or loads[place]
            break
    if first_over == len(loads):
        return Crossing(math.inf, low, high)

    comes_back = any(each is not None and each <= target for each, _, _ in measured[first_over:])
    if first_over == 0:
        return Crossing(0.0, low, high, comes_back)
    before = first_over - 1
    value = on_line(values, before)
    if value is None:
        share = 0 if rounds_down else _share_of_step(measured[before], values[first_over], target)
        value = loads[before] + share * (loads[first_over] - loads[before])
    return Crossing(value, low, high, comes_back)


def share_of_line(start: _Numbers, end: _Numbers, target: float) -> _Numbers:
    """How far along the straight line from `start` to `end` the target is reached."""
    return (target - start) / (end - start)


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
