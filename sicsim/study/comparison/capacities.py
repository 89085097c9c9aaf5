"""The change in a capacity, on paired drops."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicsim.measures.intervals import Estimate
from sicsim.measures.measure import PerDrop
from sicsim.study.capacity.crossing import Crossing
from sicsim.study.comparison.change import jackknife_margin, left_out_values, value_of


class LimitDrops(NamedTuple):
    """The drops of a measure that limits a capacity, for each number of users."""

    target: float
    by_count: Mapping[int, PerDrop]


class CapacityChange(NamedTuple):
    """`paired_drops` is 0 if the two capacities could not be compared drop by drop."""

    change: Estimate
    own: float | None
    baseline: float | None
    paired_drops: int


class _Found(NamedTuple):
    """A crossing between two neighbouring counts.

    Attributes:
        left_out: its value without each drop in turn.
        rises_surely: true if the curve's slope there is known well enough for the jackknife.
    """

    value: float
    left_out: Floats
    rises_surely: bool


def capacity_change(
    own: Sequence[LimitDrops], baseline: Sequence[LimitDrops], cautious: tuple[Crossing, Crossing]
) -> CapacityChange:
    """Compare two capacities on the most drops with which both lie between neighbouring counts.

    All counts of one drop are one sample, so the jackknife leaves them out together. `cautious` are
    the two sides' own crossings, which are used where that cannot be done.
    """
    every = [values for limit in (*own, *baseline) for values in limit.by_count.values()]
    for drops in sorted({len(values.amounts) for values in every} - {0, 1}, reverse=True):
        first = _between_neighbours(own, drops)
        second = _between_neighbours(baseline, drops)
        if first is None or second is None:
            continue
        change = first.value - second.value
        margin = jackknife_margin(first.left_out - second.left_out)
        low = change - margin
        high = change + margin
        are_twins = margin == 0 and change == 0 and _have_same_drops(own, baseline)
        if not (first.rises_surely and second.rises_surely) and not are_twins:
            low = min(low, cautious[0].low - cautious[1].high)
            high = max(high, cautious[0].high - cautious[1].low)
        return CapacityChange((change, low, high), first.value, second.value, drops)
    return cautious_change(*cautious)


def cautious_change(own: Crossing, baseline: Crossing) -> CapacityChange:
    """Nothing is known of a curve between distant loads, so the two intervals simply add up."""
    first = own.estimate()[0]
    second = baseline.estimate()[0]
    change = None if first is None or second is None else first - second
    interval = own.low - baseline.high, own.high - baseline.low
    return CapacityChange((change, *interval), first, second, paired_drops=0)


def _have_same_drops(own: Sequence[LimitDrops], baseline: Sequence[LimitDrops]) -> bool:
    return all(
        np.array_equal(values, other.by_count[count], equal_nan=True)
        for mine, other in zip(own, baseline, strict=False)
        for count, values in mine.by_count.items()
        if count in other.by_count
    )


def _between_neighbours(limits: Sequence[LimitDrops], drops: int) -> _Found | None:
    """The first crossing of any limit over the first so many drops, if neighbours enclose it."""
    counts = sorted(n for n, values in limits[0].by_count.items() if len(values.amounts) >= drops)
    curves = [[_first(limit.by_count[count], drops) for count in counts] for limit in limits]
    values = np.array([[value_of(each) or 0.0 for each in curve] for curve in curves])
    targets = np.array([limit.target for limit in limits])
    is_over = values > targets[:, None]
    if not is_over.any():
        return None
    above = int(is_over.any(axis=0).argmax())
    if above == 0 or counts[above] - counts[above - 1] > 1:
        return None
    candidates = [
        _on_line(counts[above - 1], curve[above - 1], curve[above], target)
        for curve, target, passes in zip(curves, targets, is_over[:, above], strict=True)
        if passes
    ]
    return min(candidates, key=lambda found: found.value)


def _first(values: PerDrop, drops: int) -> PerDrop:
    """The first so many drops. One in which nothing was measured counts for nothing."""
    is_measured = ~np.isnan(values.amounts[:drops])
    return PerDrop(*(np.where(is_measured, each[:drops], 0.0) for each in values))


def _on_line(count: int, below: PerDrop, above: PerDrop, target: float) -> _Found:
    """Where the line from this count to the next one crosses the target."""
    start = value_of(below) or 0.0
    slope = (value_of(above) or 0.0) - start
    starts = left_out_values(below)
    slopes = left_out_values(above) - starts
    with np.errstate(divide="ignore", invalid="ignore"):
        left_out = count + (target - starts) / slopes
    rises_surely = math.isfinite(slope) and slope > jackknife_margin(slopes)
    return _Found(count + (target - start) / slope, left_out, rises_surely)
