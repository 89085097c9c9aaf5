"""The change in a measure from a baseline, on paired drops, with its 95% interval.

The interval is the jackknife's. It is widened where the drops show too little for that: where
events are rare, and where all drops changed alike, which would give an interval of no width.
"""

import math

import numpy as np

from sicbase.arrays import Floats
from sicbase.tolerances import SAME_COST
from sicsim.measures.intervals import UNKNOWN, Estimate, share_unseen
from sicsim.measures.measure import Measure, Setting
from sicsim.measures.quantity import Change, Form
from sicsim.study.comparison.jackknife import Paired, jackknife_margin, left_out_values, value_of
from sicsim.study.comparison.rare_events import Interval, interval_for_few_events

_ROUNDING = 1e-13  # changes that scatter less than this are all alike
_COCHRAN = 25  # his rule asks for so many times the square of the skewness as the number of drops


def change_of(measure: Measure, pair: Paired, setting: Setting, *, are_twins: bool) -> Estimate:
    """The change from the baseline. An end that the drops cannot bound is 0 or infinite.

    `are_twins` says that the two sides are the same computation, so that no drop could differ.
    """
    own, baseline = map(value_of, pair)
    if own is None or baseline is None:
        return UNKNOWN
    if are_twins:
        return (measure.changed.no_change,) * 3
    if measure.change is Change.DIFFERENCE:
        change: float | None = 0.0 if pair.is_same() else own - baseline
    elif baseline:
        change = 1.0 if pair.is_same() else own / baseline
    else:
        change = math.inf if own else None
    low, high = _interval(measure, pair, setting, change) if pair.drops > 1 else (None, None)
    if measure.change is Change.DECIBELS:
        return _decibels(change), _decibels(low), _decibels(high)
    return change, low, high


def _interval(measure: Measure, pair: Paired, setting: Setting, change: float | None) -> Interval:
    """The widest of the intervals that apply, for a difference or for a ratio."""
    is_difference = measure.change is Change.DIFFERENCE
    unbounded = Interval(-math.inf if is_difference else 0.0, math.inf)
    if change is None or (pair.is_same() and measure.compared.form is not Form.SHARE):
        return unbounded  # drops that were not seen may differ, and by any amount
    intervals = []
    if is_difference or 0 < change < math.inf:
        intervals.append(_from_spread(measure, pair, change))
    if _counts_events(measure, pair) and (rare := interval_for_few_events(measure, pair, setting)):
        # A jackknife that has no bounds at all says nothing, so the other then stands alone.
        intervals = [*(each for each in intervals if each.high < math.inf), rare]
    if not intervals:
        return unbounded
    low = min(each.low for each in intervals)
    high = max(each.high for each in intervals)
    return (
        Interval(max(low, -1.0), min(high, 1.0))
        if measure.compared.form is Form.SHARE
        else Interval(low, high)
    )


def _from_spread(measure: Measure, pair: Paired, change: float) -> Interval:
    """The jackknife's interval. A ratio's is found on the logarithm, so it cannot reach below 0."""
    is_difference = measure.change is Change.DIFFERENCE
    centre = change if is_difference else math.log(change)
    margin = jackknife_margin(_left_out_changes(measure, pair))
    if margin <= SAME_COST * max(abs(centre), 1):
        # All drops changed alike, but a few that were not seen may not. Those are taken to change
        # by nothing, or up to twice as much. A share that never changed may do so by its whole
        # range.
        margin = share_unseen(pair.drops) * (abs(centre) or 1)
    if is_difference:
        return Interval(centre - margin, centre + margin)
    with np.errstate(over="ignore"):
        return Interval(*np.exp([centre - margin, centre + margin]).tolist())


def _left_out_changes(measure: Measure, pair: Paired) -> Floats:
    own, baseline = map(left_out_values, pair)
    with np.errstate(divide="ignore", invalid="ignore"):
        return own - baseline if measure.change is Change.DIFFERENCE else np.log(own / baseline)


def is_too_skewed(measure: Measure, pair: Paired) -> bool:
    """True if a mean's change rests so much on a few drops that its interval may be too narrow.

    Counts of events are left out here, since their intervals are widened instead.
    """
    if pair.drops < 3 or pair.is_same() or _counts_events(measure, pair):
        return False
    changes = _left_out_changes(measure, pair)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviation = changes.std()
        skewness = np.mean((changes - changes.mean()) ** 3) / deviation**3
    return bool(deviation > _ROUNDING and pair.drops < _COCHRAN * skewness**2)


def _decibels(ratio: float | None) -> float | None:
    if ratio is None:
        return None
    return 10 * math.log10(ratio) if ratio else -math.inf


def _counts_events(measure: Measure, pair: Paired) -> bool:
    are_whole = all(np.array_equal(side.amounts, np.round(side.amounts)) for side in pair)
    return are_whole and measure.change is not Change.DECIBELS
