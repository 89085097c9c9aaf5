"""The change in a measure from a baseline, on paired drops, with its 95% interval.

The interval is the jackknife's. With n drops, the change is worked out n times, leaving one drop
out each time, and the spread of those n values shows how far the change itself may be off.

The jackknife knows only the drops that it has seen. If a handful of them make most of the errors,
or of the difference, it is too narrow, so it is then widened with intervals for rare events.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicbase.tolerances import SAME_COST
from sicsim.measures.intervals import UNKNOWN, Estimate, EventRate, student_factor
from sicsim.measures.measure import Change, Measure, PerDrop, Setting

# Events are few if they are as if spread evenly over fewer drops than this, and over under a third
# of all drops. They are also few if there are fewer of them than this in all.
_FEW = 10


class Paired(NamedTuple):
    """One measure on both sides, over the drops in which both measured it."""

    own: PerDrop
    baseline: PerDrop

    @property
    def drops(self) -> int:
        return len(self.own.amounts)

    def is_same(self) -> bool:
        """True if the two sides agree in every drop, apart from rounding."""
        return all(
            np.allclose(mine, other, rtol=SAME_COST, atol=0)
            for mine, other in zip(self.own, self.baseline, strict=True)
        )


def paired(own: PerDrop, baseline: PerDrop) -> Paired:
    """Pair the drops by their number, and leave out those that either side did not measure."""
    count = min(len(own.amounts), len(baseline.amounts))
    in_both = np.flatnonzero(~np.isnan(own.amounts[:count] + baseline.amounts[:count]))
    return Paired(
        *(PerDrop(side.amounts[in_both], side.bases[in_both]) for side in (own, baseline))
    )


def value_of(side: PerDrop) -> float | None:
    base = side.bases.sum()
    value = side.amounts.sum() / base if 0 < base < math.inf else math.inf
    return float(value) if math.isfinite(value) else None


def left_out_values(side: PerDrop) -> Floats:
    """The measure's value without each drop in turn."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (side.amounts.sum() - side.amounts) / (side.bases.sum() - side.bases)


def jackknife_margin(left_out: Floats) -> float:
    """Half of the interval's width, from a quantity's values without each drop in turn."""
    if not np.isfinite(left_out).all():
        return math.inf
    drops = len(left_out)
    return student_factor(drops) * math.sqrt((drops - 1) * float(np.var(left_out)))


def change_of(measure: Measure, pair: Paired, setting: Setting, *, are_twins: bool) -> Estimate:
    """The change from the baseline. An end that the drops cannot bound is 0 or infinite.

    `are_twins` says that the two sides agree in all of their measures, and not just in this one.
    """
    own, baseline = map(value_of, pair)
    if own is None or baseline is None:
        return UNKNOWN
    if measure.change is Change.DIFFERENCE:
        found = _difference(pair, own - baseline)
    else:
        found = _ratio(pair, own, baseline)
    if pair.drops < 2:
        found = found[0], None, None
    elif _counts_events(measure, pair) and not are_twins:
        found = _widened_for_few_events(measure, pair, setting, found)
    if measure.change is Change.DECIBELS:
        value, low, high = (None if each is None else _decibels(each) for each in found)
        return value, low, high
    return found


def is_too_skewed(measure: Measure, pair: Paired) -> bool:
    """True if a mean's change rests so much on a few drops that its interval may be too narrow.

    Cochran's rule asks for 25 times the square of the skewness as the number of drops. Counts of
    events are left out here, since their intervals are widened instead.
    """
    if pair.drops < 3 or pair.is_same() or _counts_events(measure, pair):
        return False
    own, baseline = map(left_out_values, pair)
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = own - baseline if measure.change is Change.DIFFERENCE else np.log(own / baseline)
        skewness = np.mean((changes - changes.mean()) ** 3) / changes.std() ** 3
    return bool(pair.drops < 25 * skewness**2)


def _difference(pair: Paired, change: float) -> Estimate:
    if pair.is_same():
        return 0.0, 0.0, 0.0
    margin = jackknife_margin(left_out_values(pair.own) - left_out_values(pair.baseline))
    return change, change - margin, change + margin


def _ratio(pair: Paired, own: float, baseline: float) -> Estimate:
    """The interval is found on the logarithm, so that it cannot reach below 0."""
    if not baseline:
        return math.inf if own else None, 0.0, math.inf
    if pair.is_same():
        return 1.0, 1.0, 1.0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        left_out = np.log(left_out_values(pair.own) / left_out_values(pair.baseline))
        factor = float(np.exp(jackknife_margin(left_out)))
    ratio = own / baseline
    return ratio, ratio / factor, ratio * factor if ratio else math.inf


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def _counts_events(measure: Measure, pair: Paired) -> bool:
    are_whole = all(np.array_equal(side.amounts, np.round(side.amounts)) for side in pair)
    return are_whole and measure.change is not Change.DECIBELS


def _are_few(events: Floats) -> bool:
    total = float(events.sum())
    if total < _FEW:
        return True
    effective_drops = total**2 / float(np.square(events).sum())
    return effective_drops < min(_FEW, len(events) / 3)


def _widened_for_few_events(
    measure: Measure, pair: Paired, setting: Setting, found: Estimate
) -> Estimate:
    """The widest of the jackknife's interval and those for rare events that apply."""

    def rate_of(events: Floats, trials: Floats) -> tuple[float, float, float]:
        sums = measure.sums(setting)
        rate = sums if isinstance(sums, EventRate) else EventRate(assumed_burst=1)
        rate.add(events, np.ceil(trials))
        value, low, high = rate.estimate()
        assert value is not None and low is not None and high is not None
        return value, low, high

    change, low, high = found
    assert low is not None and high is not None
    # A jackknife that has no bounds at all says nothing, so the others then stand alone.
    intervals = [(low, high)] if high < math.inf else []
    is_ratio = measure.change is Change.RATIO
    has_same_trials = np.array_equal(pair.own.bases, pair.baseline.bases)
    if any(_are_few(side.amounts) for side in pair) and (is_ratio or not has_same_trials):
        combine = _ratio_of_rates if is_ratio else _difference_of_rates
        intervals.append(combine(rate_of(*pair.own), rate_of(*pair.baseline)))
    elif has_same_trials and _are_few(np.abs(pair.own.amounts - pair.baseline.amounts)):
        intervals.append(_from_differing_events(pair, rate_of, is_ratio))
    if not intervals:
        return found
    lows, highs = zip(*intervals, strict=True)
    return change, min(lows), max(highs)


_Rate = tuple[float, float, float]


def _from_differing_events(
    pair: Paired, rate_of: Callable[[Floats, Floats], _Rate], is_ratio: bool
) -> tuple[float, float]:
    """Only the events that one side has more than the other count, as in McNemar's test."""
    excess = pair.own.amounts - pair.baseline.amounts
    gained = rate_of(excess.clip(min=0), pair.own.bases)
    lost = rate_of((-excess).clip(min=0), pair.own.bases)
    low, high = _difference_of_rates(gained, lost)
    if not is_ratio:
        return low, high
    baseline = float(pair.baseline.amounts.sum() / pair.baseline.bases.sum())
    return max(1 + low / baseline, 0.0), 1 + high / baseline


def _difference_of_rates(first: _Rate, second: _Rate) -> tuple[float, float]:
    """Each end of the difference combines the two ends that would push it that way."""
    difference = first[0] - second[0]
    downwards = math.hypot(first[0] - first[1], second[2] - second[0])
    upwards = math.hypot(first[2] - first[0], second[0] - second[1])
    return difference - downwards, difference + upwards


def _ratio_of_rates(first: _Rate, second: _Rate) -> tuple[float, float]:
    """The same on the logarithm. If a side has no events, only its upper bound is known."""
    if first[1] and second[1]:
        logarithms = [(math.log(a), math.log(b), math.log(c)) for a, b, c in (first, second)]
        low, high = _difference_of_rates(*logarithms)
        return math.exp(low), math.exp(min(high, 700))
    return first[1] / second[2], first[2] / second[1] if second[1] else math.inf
