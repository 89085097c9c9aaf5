"""Intervals for a change in a count of events, where the jackknife's would be too narrow.

The jackknife knows only the drops that it has seen. If a handful of them make most of the errors,
or most of the difference, other drops might well have made many more. So each rate is then given
the summary's interval for rare events, and two such intervals are combined into one for the change
by the *method of variance estimates recovery* (MOVER), which is Newcombe's for a difference.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicsim.measures.intervals import EventRate
from sicsim.measures.measure import Measure, Setting
from sicsim.measures.quantity import Change
from sicsim.study.comparison.jackknife import Paired

_FEW = 10
_LARGEST_EXPONENT = 700  # beyond which a double overflows


class Interval(NamedTuple):
    low: float
    high: float


class Rate(NamedTuple):
    """A rate of events, with the ends of its own 95% interval."""

    value: float
    low: float
    high: float


def are_few(events: Floats) -> bool:
    """True if there are under ten events in all, or if a few drops make most of them.

    The *effective* number of drops is the number that would give the same sum and sum of squares
    if they all had equally many events. It is small if it is under ten, and under a third of all.
    """
    total = float(events.sum())
    if total < _FEW:
        return True
    effective_drops = total**2 / float(np.square(events).sum())
    return effective_drops < min(_FEW, len(events) / 3)


def interval_for_few_events(measure: Measure, pair: Paired, setting: Setting) -> Interval | None:
    """The interval of the change, or None if there are events enough for the jackknife."""
    rate_of = partial(_rate_of, measure, setting)
    is_ratio = measure.change is Change.RATIO
    has_same_trials = np.array_equal(pair.own.bases, pair.baseline.bases)
    if any(are_few(side.amounts) for side in pair):
        if is_ratio:
            return ratio_of_rates(rate_of(*pair.own), rate_of(*pair.baseline))
        if not has_same_trials:
            return difference_of_rates(rate_of(*pair.own), rate_of(*pair.baseline))
    if has_same_trials and are_few(np.abs(pair.own.amounts - pair.baseline.amounts)):
        return _from_differing_events(pair, rate_of, is_ratio=is_ratio)
    return None


def _rate_of(measure: Measure, setting: Setting, events: Floats, trials: Floats) -> Rate:
    sums = measure.sums(setting)
    rate = sums if isinstance(sums, EventRate) else EventRate(assumed_burst=1)
    rate.add(events, np.ceil(trials))
    value, low, high = rate.estimate()
    assert value is not None and low is not None and high is not None
    return Rate(value, low, high)


def _from_differing_events(
    pair: Paired, rate_of: Callable[[Floats, Floats], Rate], *, is_ratio: bool
) -> Interval:
    """Only the events that one side has more than the other count, as in McNemar's test."""
    excess = pair.own.amounts - pair.baseline.amounts
    gained = rate_of(excess.clip(min=0), pair.own.bases)
    lost = rate_of((-excess).clip(min=0), pair.own.bases)
    difference = difference_of_rates(gained, lost)
    if not is_ratio:
        return difference
    baseline = float(pair.baseline.amounts.sum() / pair.baseline.bases.sum())
    return Interval(max(1 + difference.low / baseline, 0.0), 1 + difference.high / baseline)


def difference_of_rates(own: Rate, baseline: Rate) -> Interval:
    """Each end of the difference combines the two ends that would push it that way."""
    difference = own.value - baseline.value
    downwards = math.hypot(own.value - own.low, baseline.high - baseline.value)
    upwards = math.hypot(own.high - own.value, baseline.value - baseline.low)
    return Interval(difference - downwards, difference + upwards)


def ratio_of_rates(own: Rate, baseline: Rate) -> Interval:
    """The same on the logarithm. If a side has no events, only its upper bound is known."""
    if own.low and baseline.low:
        of_logarithms = difference_of_rates(*(Rate(*np.log(each)) for each in (own, baseline)))
        highest = min(of_logarithms.high, _LARGEST_EXPONENT)
        return Interval(math.exp(of_logarithms.low), math.exp(highest))
    return Interval(own.low / baseline.high, own.high / baseline.low if baseline.low else math.inf)
