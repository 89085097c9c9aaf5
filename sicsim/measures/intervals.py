"""95% intervals with the drop, or the replication, as the unit. All need only running sums."""

import math
from typing import Protocol

import numpy as np
import scipy  # its parts load on first use
from numpy.typing import ArrayLike

from sicbase.arrays import Floats
from sicsim.common.numbers import Estimate as Estimate

UNKNOWN: Estimate = None, None, None

_TAIL = 0.025
_ALIKE = 1e-9  # an interval that is narrower, against its value, comes only from rounding
_BURST = 5  # events in one drop


class Sums(Protocol):
    """Running sums of a measure's amounts and bases, which have one entry for each unit."""

    def add(self, amounts: Floats, bases: Floats, /) -> None: ...

    def estimate(self) -> Estimate: ...


def student_factor(units: int) -> float:
    """Half the width of a 95% interval, in standard errors, for a mean over so many units."""
    return float(scipy.special.stdtrit(units - 1, 1 - _TAIL))


def share_unseen(units: int) -> float:
    """The largest share of all drops that may be of a kind which none of so many drops was."""
    return min(-math.log(_TAIL) / units, 1.0)


class Ratio:
    """The sum of the amounts over the sum of the bases, without an interval."""

    def __init__(self) -> None:
        self.amount = 0.0
        self.base = 0.0

    def add(self, amounts: Floats, bases: Floats) -> None:
        self.amount += math.fsum(amounts.tolist())
        self.base += math.fsum(bases.tolist())

    def estimate(self) -> Estimate:
        is_known = self.base > 0 and math.isfinite(self.amount + self.base)
        return (self.amount / self.base, None, None) if is_known else UNKNOWN


class Total(Ratio):
    """The sum of the amounts. It is unknown if the bases are all 0, as when no bit was sent."""

    def estimate(self) -> Estimate:
        if not self.base:
            return UNKNOWN
        return int(self.amount) if self.amount.is_integer() else self.amount, None, None


class Mean:
    """A plain mean of the amounts, with Student's t interval."""

    def __init__(self) -> None:
        self._count = 0
        self._sum = 0.0
        self._squares = 0.0

    def add(self, amounts: Floats, bases: Floats | None = None) -> None:
        values = np.asarray(amounts).tolist()
        self._count += len(values)
        self._sum += sum(values)
        self._squares += sum(value * value for value in values)

    def _standard_error(self) -> float | None:
        n = self._count
        if n < 2:
            return None
        mean = self._sum / n
        variance = max(self._squares - n * mean * mean, 0.0) / (n - 1)
        return math.sqrt(variance / n)

    def estimate(self) -> Estimate:
        if not self._count:
            return UNKNOWN
        mean = self._sum / self._count
        if (error := self._standard_error()) is None:
            return mean, None, None
        margin = student_factor(self._count) * error
        return mean, mean - margin, mean + margin


class RatioOfMeans:
    """mean(a) / mean(b) for positive pairs, with a t interval on its logarithm (delta method)."""

    def __init__(self) -> None:
        self.count = 0
        # Of d = a - b, so that no digits are lost when a and b are close: d, b, dd, db, bb.
        self._sums = np.zeros(5)

    def add(self, a: Floats, b: Floats) -> None:
        d = a - b
        self.count += len(b)
        self._sums += [math.fsum(terms.tolist()) for terms in (d, b, d * d, d * b, b * b)]

    def estimate(self) -> Estimate:
        d, b, dd, db, bb = self._sums.tolist()
        if not (b > 0 and b + d > 0):
            return None, None, None
        excess = d / b
        n = self.count
        if n < 2:
            return 1 + excess, None, None
        residual_squares = max(dd - 2 * excess * db + excess * excess * bb, 0.0)
        relative_error = math.sqrt(residual_squares * n / (n - 1)) / (b + d)
        factor = math.exp(min(student_factor(n) * relative_error, 700))
        return 1 + excess, (1 + excess) / factor, (1 + excess) * factor


class PositiveRatio(Ratio):
    """A ratio of any size, such as a mean power, with the interval of `RatioOfMeans`."""

    def __init__(self) -> None:
        super().__init__()
        self._unit = 0.0  # in which the ratio is near 1, where that interval is most precise
        self._near_one = RatioOfMeans()

    def add(self, amounts: Floats, bases: Floats) -> None:
        super().add(amounts, bases)
        self._unit = self._unit or super().estimate()[0] or 0.0
        if math.isfinite(self.amount):
            self._near_one.add(amounts / (self._unit or 1.0), bases)

    def estimate(self) -> Estimate:
        value, _, _ = super().estimate()
        if not value:
            return value, None, None
        _, low, high = (part and part * self._unit for part in self._near_one.estimate())
        return value, low, high


class Throughput(PositiveRatio):
    """If no block was lost, all drops are alike, but a drop of another kind might lose them all."""

    def estimate(self) -> Estimate:
        value, low, high = super().estimate()
        if value and low and high and math.isclose(low, high, rel_tol=_ALIKE):
            return value, value * (1 - share_unseen(self._near_one.count)), value
        return value, low, high


class EffectiveUnits:
    """From how many drops most events come, as if each of those had equally many.

    Events that are merely rare have an exact interval, so this is only known of bursts.
    """

    def __init__(self) -> None:
        self._events = self._squares = 0.0

    def add(self, unit_events: Floats, trials: Floats) -> None:
        self._events += float(unit_events.sum())
        self._squares += float(np.square(unit_events).sum())

    def estimate(self) -> Estimate:
        are_bursts = self._squares > _BURST * self._events
        return (self._events**2 / self._squares, None, None) if are_bursts else UNKNOWN


class EventRate:
    """Events over trials, where the events of one unit come in bursts.

    The interval is a gamma distribution's, with the variance seen between units, widened as
    Student's t is when they are few. Its upper end allows for one more burst, of the size that the
    skewness points to. For independent events that is Poisson's exact interval.
    """

    def __init__(self, assumed_burst: float) -> None:
        """`assumed_burst` stands in where there are no events to estimate it from."""
        self.units = self.events = self.trials = self._squares = self._cubes = 0
        self._assumed_burst = assumed_burst

    def add(self, unit_events: ArrayLike, trials: ArrayLike) -> None:
        """Add some units, which have about equally many trials. Only the trials' sum matters."""
        # These are Python's whole numbers, whose cubes never overflow.
        events = np.asarray(unit_events).astype(np.int64).tolist()
        self.units += len(events)
        self.events += sum(events)
        self._squares += sum(count * count for count in events)
        self._cubes += sum(count**3 for count in events)
        self.trials += int(np.sum(trials))

    def estimate(self) -> Estimate:
        if self.trials == 0:
            return None, None, None
        rate = self.events / self.trials
        n = self.units
        if self.events == 0:
            return 0.0, 0.0, min(-math.log(_TAIL) * self._assumed_burst / self.trials, 1.0)
        if n < 2:
            return rate, None, None
        events = self.events
        squares = self._squares
        second = (n * squares - events**2) / n  # central moments, summed over the units
        third = (n * n * self._cubes - 3 * n * events * squares + 2 * events**3) / n**2
        widening = float(student_factor(n) / scipy.special.ndtri(1 - _TAIL)) ** 2
        variance = max(second * n / (n - 1), events) * widening
        next_burst = max(variance / events, third / second if second else 0.0)
        low = _gamma_quantile(events, variance, _TAIL)
        high = _gamma_quantile(events + next_burst, variance + next_burst**2, 1 - _TAIL)
        return rate, low / self.trials, min(high / self.trials, 1.0)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    return float(scipy.special.gammaincinv(mean * mean / variance, share)) * variance / mean


def decibels(value: float | None) -> float | None:
    return 10 * math.log10(value) if value else None


def in_db(estimate: Estimate) -> Estimate:
    value, low, high = map(decibels, estimate)
    return value, low, high
