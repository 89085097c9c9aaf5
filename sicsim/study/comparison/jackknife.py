"""Two sides' drops in pairs, and the jackknife's 95% interval for anything made from their sums.

With n drops, the quantity is worked out n times, leaving one drop out each time. The spread of
those n values shows how far the quantity itself may be off.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicbase.tolerances import SAME_COST
from sicsim.measures.intervals import student_factor
from sicsim.measures.measure import PerDrop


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
            bool(np.all(np.abs(mine - other) <= SAME_COST * np.abs(other)))
            for mine, other in zip(self.own, self.baseline, strict=True)
            if not np.array_equal(mine, other)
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


def jackknife_margin(left_out: Floats, fewest_drops: int | None = None) -> float:
    """Half of the interval's width, from a quantity's values without each drop in turn.

    If a part of the quantity rests on only the `fewest_drops`, Student's factor is taken for those.
    """
    if not np.isfinite(left_out).all():
        return math.inf
    drops = len(left_out)
    return student_factor(fewest_drops or drops) * math.sqrt((drops - 1) * float(np.var(left_out)))
