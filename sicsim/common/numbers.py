"""Numbers as text for people. The screen, the report, figures and tables all write them here."""

import math
from collections.abc import Iterable
from typing import NamedTuple

Estimate = tuple[float | None, float | None, float | None]
"""A value with its interval's low and high end. What the data cannot give is None."""

_USUAL_DIGITS = 3  # of a value that has no interval
# Rates under the first of these get a power of ten, and so does anything outside the other two.
_SMALLEST_RATE, _SMALLEST, _LARGEST = 0.01, 1e-4, 1e6
_MOST_DECADES = 6  # between numbers that share a power of ten
_MOST_DIGITS = 15  # that a double holds
_NOISE = 1e-12  # an interval that is narrower, against its value, comes only from rounding errors


class Written(NamedTuple):
    """Numbers as text, which are all to be multiplied by ten to the `exponent`.

    Attributes:
        ends: those of the interval, if there is one. An end that is not known is `?`. One that lies
            very far from the value has a further power of ten, as in `3e-40`.
        relation: `<` or `>` if the value is only a bound, and otherwise empty.
        margin: the length of the interval's two halves, if they round alike.
    """

    value: str
    ends: tuple[str, ...] = ()
    exponent: int = 0
    relation: str = ""
    margin: str = ""

    def __str__(self) -> str:
        """As plain text.

        >>> print(Written("2.4", ("2.1", "2.9"), -3), Written("2.4", ("2.1", "2.7"), -3, "", "0.3"))
        2.4e-3 (2.1e-3 to 2.9e-3) (2.4 ± 0.3)e-3
        """
        if self.margin:
            both = f"{self.value} ± {self.margin}"
            return f"({both})e{self.exponent}" if self.exponent else both
        value, *ends = (_with_exponent(each, self.exponent) for each in (self.value, *self.ends))
        return f"{value} ({' to '.join(ends)})" if ends else f"{self.relation} {value}".strip()


def rounded(
    estimate: Estimate,
    *,
    is_rate: bool = False,
    no_change: float | None = None,
    exponent: int | None = None,
    in_db: bool = False,
) -> Written | None:
    """Round to one digit of the interval's half-width, or to two if its first digit is 1 or 2.

    An end gets more digits where it would otherwise become 0, or reach the value of `no_change`.
    So does the value, if its whole interval lies on one side of those.
    A bound is rounded outwards, and a rate of 0 is given as one. Without an `exponent`, very small
    and very large values choose their own. A level `in_db` that has no interval gets two decimals.

    >>> print(rounded((2.4127, 2.2619, 2.5635)), rounded((0.0, 0.0, 3.61e-5), is_rate=True))
    2.41 ± 0.15 < 3.7e-5
    >>> print(rounded((1.42, 1.004, 2.03), no_change=1))
    1.4 (1.004 to 2.0)
    >>> print(rounded((2e-5, -0.06, 0.06)))
    0.00 ± 0.06
    """
    value, low, high = estimate
    if is_rate and value == 0 and high:
        return _bound("<", high, is_rate, exponent)
    if value is None:
        return _bounds_alone(low, high, is_rate, exponent)
    if isinstance(value, int) and low is None and high is None:
        return Written(str(value))
    if low is not None and high is not None and math.isclose(low, high, rel_tol=_NOISE):
        low = high = value
    if in_db and low == high:
        return Written(_fixed(value, -2, exponent or 0), (), exponent or 0)
    if exponent is None:
        exponent = own_exponent(estimate, is_rate=is_rate)
    place = _last_place(value, low, high)
    if low == high:
        return Written(_fixed(value, place, exponent), (), exponent)
    thresholds = {0.0, no_change or 0.0}
    ends = tuple(_end(each, value, place, exponent, thresholds) for each in (low, high))
    margin = _common_margin(value, low, high, place, thresholds)
    outside = {each for each in thresholds if not _is_inside(each, low, high)}
    return Written(
        _fixed(value, _fair_place(value, place, outside), exponent),
        ends,
        exponent,
        margin=_fixed(margin, place, exponent) if margin else "",
    )


def exact(value: float) -> Written:
    """A number that was given and not measured, with all its digits.

    >>> print(exact(2.5e-6), exact(10**18 + 1), exact(0.1 + 0.2), exact(3.0), exact(1e10))
    2.5e-6 1000000000000000001 0.3 3 1e10
    """
    if isinstance(value, int) or not math.isfinite(value):
        return Written(str(value))
    if value == 0 or _SMALLEST <= abs(value) < _LARGEST:
        return Written(f"{value:z.{_MOST_DIGITS}g}")
    digits, exponent = f"{value:.{_MOST_DIGITS - 1}e}".split("e")
    return Written(digits.rstrip("0").rstrip("."), exponent=int(exponent))


def brief(value: float) -> str:
    """A number that has no interval and is no table's quantity, with four digits."""
    return f"{value:.4g}"


def percent(share: float) -> str:
    """With two digits, or as many as keep it from becoming 100%."""
    place = _fair_place(100 * share, min(_place(100 * share or 1) - 1, 0), {0.0, 100.0})
    return f"{round(100 * share, -place):.{_MOST_DIGITS}g}%"


def own_exponent(estimate: Estimate, *, is_rate: bool = False) -> int:
    """The power of ten with which a value is written by itself."""
    size = _size_of(estimate)
    is_tiny = 0 < size < (_SMALLEST_RATE if is_rate else _SMALLEST)
    return _place(size) if is_tiny or size >= _LARGEST else 0


def shared_exponent(estimates: Iterable[Estimate], *, is_rate: bool = False) -> int | None:
    """The middle one of the values' own powers of ten, or None if they are too far apart."""
    known = sorted(filter(_size_of, estimates), key=_size_of)
    if not known:
        return 0
    if _place(_size_of(known[-1])) - _place(_size_of(known[0])) > _MOST_DECADES:
        return None
    return own_exponent(known[(len(known) - 1) // 2], is_rate=is_rate)


def _size_of(estimate: Estimate) -> float:
    """That of the value, or else of its bound. If its interval holds 0, it is that of an end."""
    _, low, high = estimate
    if low is not None and high is not None and low < 0 < high and math.isfinite(high - low):
        return max(-low, high)
    return next((abs(each) for each in estimate if each and math.isfinite(each)), 0.0)


def _last_place(value: float, low: float | None, high: float | None) -> int:
    """The power of ten of the last digit that is worth writing."""
    if not math.isfinite(value):
        return _place(_size_of((None, low, high)) or 1) - 1
    halves = [abs(end - value) for end in (low, high) if end is not None and math.isfinite(end)]
    if not any(halves):
        return _place(value) - _USUAL_DIGITS + 1 if value else 0
    # A lopsided interval goes by its shorter half, unless that has next to no length.
    half = max(min(halves), sum(halves) / len(halves) / 10)
    place = _place(half) - (half < 3 * 10 ** _place(half))
    return min(place, _place(value)) if value and not _is_inside(0, low, high) else place


def _is_inside(number: float, low: float | None, high: float | None) -> bool:
    return (low is None or low < number) and (high is None or number < high)


def _end(end: float | None, value: float, place: int, exponent: int, thresholds: set[float]) -> str:
    if end is None or not math.isfinite(end):
        return "?" if end is None else str(end)
    reach = _place(end - value) if end != value and math.isfinite(value) else place
    if end and max(place - _place(end), reach - place) >= _MOST_DECADES:
        place = _fair_place(end, _place(end), thresholds)
        own = _place(round(end, -place))
        return f"{_fixed(end, place, own).removesuffix('.0')}e{own - exponent}"
    place = max(place, reach - _USUAL_DIGITS + 1)
    return _fixed(end, _fair_place(end, place, thresholds), exponent)


def _fair_place(number: float, place: int, thresholds: set[float]) -> int:
    """This last place, or a finer one if the number would not keep its side of each threshold."""
    while math.isfinite(number) and not _keeps_sides(number, round(number, -place), thresholds):
        place -= 1
    return place


def _keeps_sides(number: float, written: float, thresholds: set[float]) -> bool:
    """True if rounding has moved the number neither onto nor across any of the thresholds."""
    return all(
        (number < each, number > each) == (written < each, written > each) for each in thresholds
    )


def _common_margin(
    value: float, low: float | None, high: float | None, place: int, thresholds: set[float]
) -> float | None:
    """The length of the two halves, if they round alike and the ends that they imply are fair."""
    if low is None or high is None or not math.isfinite(high - low + value):
        return None
    margin = round(high - value, -place)
    centre = round(value, -place)
    implied = (low, round(centre - margin, -place)), (high, round(centre + margin, -place))
    is_fair = all(_keeps_sides(end, written, thresholds) for end, written in implied)
    return margin if is_fair and margin == round(value - low, -place) else None


def _bounds_alone(
    low: float | None, high: float | None, is_rate: bool, exponent: int | None
) -> Written | None:
    """What is known of a value that is not known itself."""
    bounds = [
        _bound(relation, end, is_rate, exponent)
        for relation, end in ((">", low), ("<", high))
        if end and math.isfinite(end)
    ]
    if len(bounds) < 2:
        return next(iter(bounds), None)
    ends = (_with_exponent(each.value, each.exponent - (exponent or 0)) for each in bounds)
    return Written("?", tuple(ends), exponent or 0)


def _bound(relation: str, number: float, is_rate: bool, exponent: int | None) -> Written:
    """It is rounded outwards, so that it stays true."""
    place = _place(number) - (1 if is_rate else 2)
    steps = round(number / 10**place, 6)
    outwards = (math.ceil(steps) if relation == "<" else math.floor(steps)) * 10**place
    if exponent is None:
        exponent = own_exponent((outwards, None, None), is_rate=is_rate)
    return Written(_fixed(outwards, place, exponent), (), exponent, relation)


def _place(number: float) -> int:
    """The power of ten of its first digit."""
    return math.floor(math.log10(abs(number)) + 1e-12)


def _fixed(number: float, place: int, exponent: int) -> str:
    """The number over 10 to the `exponent`, with its last digit at this place."""
    if not math.isfinite(number):
        return str(number)
    return f"{round(number, -place) / 10**exponent:z.{max(exponent - place, 0)}f}"


def _with_exponent(digits: str, exponent: int) -> str:
    if not digits[-1].isdigit():
        return digits
    digits, _, own = digits.partition("e")
    exponent += int(own or 0)
    return f"{digits}e{exponent}" if exponent else digits
