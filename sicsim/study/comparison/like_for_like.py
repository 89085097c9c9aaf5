"""Whether the two sides of a comparison served their users equally well.

An allocator can always save power, or seem to carry more users, by serving its users worse. So each
such change gets a caveat, from the other rows of the same load.
"""

from collections.abc import Mapping
from enum import Enum

from sicsim.results.marks import NOTABLE_SHARE
from sicsim.results.quantities import BASELINE_VALUE, CHANGE, VALUE
from sicsim.results.table import ResultRow

SHORTFALLS = "outages", "unserved", "below_target", "turned_away", "unsatisfied", "blocking"
"""The shares of drops, users or calls that were not served as they ought to be."""

ERROR_RATES = "bler", "ber", "ber_predicted"
"""The first of these that a run has is the one by which it is judged."""

# Error rates count as a shortfall from these factors on, if the change is clear and if it is not.
_CLEAR_FACTOR, _UNCLEAR_FACTOR = 1.25, 3


class Serving(Enum):
    """How this side serves its users beside the baseline. Each value is the caveat's text."""

    ALIKE = ""
    BETTER = "serves its users better"
    MAYBE_BETTER = "may serve its users better"
    WORSE = "serves its users worse"
    MAYBE_WORSE = "may serve its users worse"
    MIXED = "serves its users worse in some ways"

    @property
    def may_be_worse(self) -> bool:
        return self in (Serving.WORSE, Serving.MAYBE_WORSE, Serving.MIXED)


def is_clear(row: ResultRow) -> bool:
    return row.cells[CHANGE].direction != 0


def sides_of(row: ResultRow) -> tuple[float, float]:
    """This side's value and the baseline's, with 0 for one that is not known."""
    return row.value(VALUE) or 0.0, row.value(BASELINE_VALUE) or 0.0


def is_notable(name: str, row: ResultRow) -> bool:
    """True for the row of a shortfall that a reader of the other rows must see."""
    if name not in SHORTFALLS or row.value(CHANGE) is None:
        return False
    cuts_the_means = name in ("outages", "unserved")
    return _differs(row) or (cuts_the_means and max(sides_of(row)) > NOTABLE_SHARE)


def _differs(row: ResultRow) -> bool:
    """With very few drops even a large difference is not clear, and yet it must be told."""
    change = row.value(CHANGE)
    return change is not None and (is_clear(row) or abs(change) > NOTABLE_SHARE)


def serving_of(rows: Mapping[str, ResultRow]) -> Serving:
    """From one load's rows, by their quantities."""
    telling = [rows[name] for name in SHORTFALLS if name in rows and _differs(rows[name])]
    rate = next((rows[name] for name in ERROR_RATES if name in rows), None)
    if rate and _misses_error_target(rate):
        telling.append(rate)
    is_worse = any(own > baseline for own, baseline in map(sides_of, telling))
    is_better = any(own < baseline for own, baseline in map(sides_of, telling))
    if is_worse and is_better:
        return Serving.MIXED
    if not telling:
        return Serving.ALIKE
    if any(map(is_clear, telling)):
        return Serving.WORSE if is_worse else Serving.BETTER
    return Serving.MAYBE_WORSE if is_worse else Serving.MAYBE_BETTER


def _misses_error_target(row: ResultRow) -> bool:
    """True if one side's error rate is well above the other's, and over the target too."""
    if row.value(VALUE) is None or row.value(BASELINE_VALUE) is None:
        return False
    lower, higher = sorted(sides_of(row))
    target = getattr(row.keys, row.cells[VALUE].quantity.axis.target or "")
    factor = _CLEAR_FACTOR if is_clear(row) else _UNCLEAR_FACTOR
    return higher > target and higher > factor * lower and (is_clear(row) or lower > 0)
