"""A value with its interval, rounded to the digits that the interval supports."""

import math
from typing import NamedTuple

Estimate = tuple[float | None, float | None, float | None]

_USUAL_DIGITS = 3  # of a value that has no interval
# Values outside this range are given with a power of ten.
_SMALLEST, _LARGEST = 0.01, 1e6


class Written(NamedTuple):
    """Numbers as text, which are all to be multiplied by one power of ten.

    Attributes:
        relation: `<` or `>` if the value is only a bound, and otherwise empty.
        ends: those of the interval, if there is one. An end that is not known is `?`.
    """

    value: str
    ends: tuple[str, ...] = ()
    exponent: int = 0
    relation: str = ""


def rounded(estimate: Estimate, *, is_rate: bool = False) -> Written | None:
    """Round to one digit of the interval's half-width, or to two if its first digit is 1 or 2.

    A small rate gets a power of ten, and one of 0 is given as a bound.

    >>> rounded((2.4127, 2.2619, 2.5635))[:2]
    ('2.41', ('2.26', '2.56'))
    >>> rounded((0.0, 0.0, 3.61e-5), is_rate=True)
    Written(value='3.7', ends=(), exponent=-5, relation='<')
    """
    value, low, high = estimate
    if is_rate and value == 0 and high:
        return _bound("<", high, is_rate)
    if value is None:
        if low is not None and math.isfinite(low):
            return _bound(">", low, is_rate)
        return _bound("<", high, is_rate) if high is not None and math.isfinite(high) else None
    exponent = _exponent(value, is_rate)
    distances = [abs(end - value) for end in (low, high) if end is not None and math.isfinite(end)]
    margin = sum(distances) / max(len(distances), 1)
    if 0 < margin < math.inf:
        place = _place(margin) - (margin < 3 * 10 ** _place(margin))
        if is_rate and value > 0:  # an interval that reaches far upwards must not round it to 0
            place = min(place, _place(value))
    elif isinstance(value, int) or not math.isfinite(value) or not value:
        place = exponent = 0
    else:
        place = _place(value) - _USUAL_DIGITS + 1
    ends = () if low == high else tuple(_fixed(end, place, exponent) for end in (low, high))
    return Written(_fixed(value, place, exponent), ends, exponent)


def _bound(relation: str, number: float, is_rate: bool) -> Written:
    """It is rounded outwards, so that it stays true."""
    place = _place(number) - (1 if is_rate else 2) if number else 0
    steps = round(number / 10**place, 6)
    outwards = (math.ceil(steps) if relation == "<" else math.floor(steps)) * 10**place
    exponent = _exponent(outwards, is_rate)
    return Written(_fixed(outwards, place, exponent), (), exponent, relation)


def _place(number: float) -> int:
    """The power of ten of its first digit."""
    return math.floor(math.log10(abs(number)) + 1e-12)


def _exponent(value: float, is_rate: bool) -> int:
    is_tiny = 0 < abs(value) < (_SMALLEST if is_rate else _SMALLEST**2)
    return _place(value) if is_tiny or _LARGEST <= abs(value) < math.inf else 0


def _fixed(number: float | None, place: int, exponent: int) -> str:
    """The number over 10 to the `exponent`, with its last digit at this place."""
    if number is None or not math.isfinite(number):
        return "?" if number is None else str(number)
    return f"{round(number, -place) / 10**exponent:z.{max(exponent - place, 0)}f}"
