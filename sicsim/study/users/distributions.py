"""How the users' power or SNIR is distributed."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from sicbase.arrays import Floats
from sicsim.measures.intervals import Estimate, share_unseen
from sicsim.study.users.reading import UserChunk, UserGroup
from sicsim.study.users.sums import Ratios

_STEPS_PER_DB = 100
_ROUNDING = 1e-3  # of a step; it keeps the users who are at their target in one step
_PERCENTILES = np.array([*range(1, 100), 99.9])  # lower ones would stretch the axis
_JUMP = 0.01  # a step with over this share of the users is drawn as a jump


def distribution(
    group: UserGroup, values_db: Callable[[UserChunk], Floats]
) -> Iterator[tuple[float, Estimate]]:
    """Some levels in dB, each with the share of the senders whose value is at most that.

    The drops are read twice: first to find the levels, and then to count at them drop by drop.
    """

    def steps_by_chunk() -> Iterator[Floats]:
        return (np.ceil(values_db(k) * _STEPS_PER_DB - _ROUNDING) for k in group.chunks())

    histogram = Counter[float]()
    for steps in steps_by_chunk():
        found, counts = np.unique(steps[~np.isnan(steps)], return_counts=True)
        histogram.update(dict(zip(found.tolist(), counts.tolist(), strict=True)))
    levels = _levels(histogram)
    if not len(levels):
        return
    below, above = (Ratios(len(levels), [1, -1]) for _ in range(2))
    for steps in steps_by_chunk():
        at_most = np.array([np.searchsorted(drop, levels, "right") for drop in np.sort(steps)])
        senders = np.broadcast_to(np.sum(~np.isnan(steps), axis=1)[:, None], at_most.shape)
        below.add(at_most, senders)
        above.add(senders - at_most, senders)
    sides = zip(below.estimates(), above.estimates(), strict=True)
    shares = [_share(lower, upper, int(below.drops[0])) for lower, upper in sides]
    yield from zip((levels / _STEPS_PER_DB).tolist(), _with_closer_ends(shares), strict=True)


def _with_closer_ends(shares: list[Estimate]) -> list[Estimate]:
    """The true share never falls, so one of 0 or 1 may take an end from its neighbour.

    Only the first level can have the share 0, and only the last the share 1.
    """
    if len(shares) < 2:
        return shares
    first, *middle, last = shares
    next_high = shares[1][2]
    previous_low = shares[-2][1]
    share, low, high = first
    if share == 0 and high and next_high:
        first = share, low, min(high, next_high)
    share, low, high = last
    if share == 1 and low is not None and previous_low:
        last = share, max(low, previous_low), high
    return [first, *middle, last]


def _levels(histogram: Counter[float]) -> Floats:
    """The steps in which the percentiles lie, and the step before each jump."""
    if not histogram:
        return np.zeros(0)
    steps, counts = np.array(sorted(histogram.items())).T
    reached = 100 * np.cumsum(counts) / counts.sum()
    percentiles = steps[np.searchsorted(reached, _PERCENTILES)]
    levels = np.union1d(percentiles, steps[counts > _JUMP * counts.sum()] - 1)
    return levels[np.isfinite(levels)]  # a user whose value is 0 is under every level


def _share(below: Estimate, above: Estimate, drops: int) -> Estimate:
    """The interval is that of the smaller side, since an interval on a logarithm suits that."""
    is_upper_half = (below[0] or 0) > (above[0] or 0)
    share, low, high = above if is_upper_half else below
    if share is None:  # no user was on that side
        share, low, high = 0.0, 0.0, share_unseen(drops)
    if low is None or high is None:
        return 1 - share if is_upper_half else share, None, None
    high = min(high, 1.0)
    return (1 - share, 1 - high, 1 - low) if is_upper_half else (share, low, high)
