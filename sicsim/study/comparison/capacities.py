"""The change in a capacity, on paired drops."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicsim.measures.capacities import Limit
from sicsim.measures.intervals import UNKNOWN, Estimate
from sicsim.measures.measure import PerDrop
from sicsim.study.capacity.crossing import Crossing, share_of_line
from sicsim.study.capacity.reading import Capacity
from sicsim.study.comparison.jackknife import jackknife_margin, left_out_values, value_of


class Neighbours(NamedTuple):
    """The drops of the two neighbouring counts between which a curve passes its target."""

    within: PerDrop
    over: PerDrop
    target: float


class Side(NamedTuple):
    """One side's capacity. It has `neighbours` only if two such counts enclose it."""

    value: float | None
    crossing: Crossing
    neighbours: Neighbours | None = None


class CapacityChange(NamedTuple):
    """`paired_drops` is 0 if the two capacities could not be compared drop by drop."""

    change: Estimate
    paired_drops: int = 0


def side_of(
    capacity: Capacity, limits: list[Limit], per_drop: Callable[[str, int, int, str], PerDrop]
) -> Side:
    """`per_drop` takes a measure's name, a number of users, a number of drops and a service."""
    side = Side(capacity.estimate[0], capacity.crossing)
    if not side.crossing.is_found:
        return side
    within = math.floor(side.crossing.value)
    counts = within, within + 1
    if not all(capacity.drops_by_count.get(count, 0) > 1 for count in counts):
        return side
    (limit,) = (each for each in limits if each.cause == capacity.cause)
    below, above = (
        per_drop(limit.measure, n, capacity.drops_by_count[n], limit.service) for n in counts
    )
    return side._replace(neighbours=Neighbours(below, above, limit.target))


def capacity_change(own: Side, baseline: Side, *, are_twins: bool = False) -> CapacityChange:
    """The difference of the two capacities as their tables give them, with its interval.

    All counts of one drop are one sample, so the jackknife leaves them out together. Where that
    cannot be done, the two sides' own intervals are simply added, which is cautious.
    """
    mine = own.crossing
    theirs = baseline.crossing
    if not (mine.is_found or theirs.is_found):
        return CapacityChange(UNKNOWN)
    cautious_low = mine.low - theirs.high
    cautious_high = mine.high - theirs.low
    if not (mine.is_found and theirs.is_found):
        return CapacityChange((None, cautious_low, cautious_high))
    change = mine.value - theirs.value
    if own.neighbours is None or baseline.neighbours is None:
        return CapacityChange((0, 0, 0) if are_twins else (change, cautious_low, cautious_high))

    sizes = [
        len(each.amounts) for side in (own.neighbours, baseline.neighbours) for each in side[:2]
    ]
    if are_twins:
        return CapacityChange((0, 0, 0), min(sizes))
    first = _without_each_drop(own.neighbours, max(sizes))
    second = _without_each_drop(baseline.neighbours, max(sizes))
    with np.errstate(invalid="ignore"):  # a curve that is flat without some drop crosses nowhere
        margin = jackknife_margin(first.shares - second.shares, min(sizes))
    low = change - margin
    high = change + margin
    if not (first.rises_surely and second.rises_surely and margin > 0):
        low = min(low, cautious_low)
        high = max(high, cautious_high)
    return CapacityChange((change, low, high), min(sizes))


class _LeftOut(NamedTuple):
    """A crossing without each drop in turn.

    Attributes:
        shares: how far between the two counts it then lies.
        rises_surely: true if the curve's slope there is known well enough for the jackknife.
    """

    shares: Floats
    rises_surely: bool


def _without_each_drop(neighbours: Neighbours, drops: int) -> _LeftOut:
    within = _padded(neighbours.within, drops)
    over = _padded(neighbours.over, drops)
    starts = left_out_values(within)
    ends = left_out_values(over)
    slope = (value_of(over) or 0.0) - (value_of(within) or 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = share_of_line(starts, ends, neighbours.target)
    return _LeftOut(shares, rises_surely=slope > jackknife_margin(ends - starts))


def _padded(values: PerDrop, drops: int) -> PerDrop:
    """So many drops.

    One that this side lacks, or in which it measured nothing, counts as 0 of 0.
    """
    is_measured = ~np.isnan(values.amounts)
    missing = drops - len(is_measured)
    return PerDrop(*(np.pad(np.where(is_measured, each, 0.0), (0, missing)) for each in values))
