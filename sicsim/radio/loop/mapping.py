"""Whether a block decodes, told from its slots' SNIR without sending any chips.

A block whose SNIR varies is taken to fail as often as one at a fixed SNIR that gives a coded bit
the same mutual information. How often that fails is measured with our own decoder.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Floats
from sicsim.radio.coding.sizes import CRC_BITS

_TABLE_STEPS = 1024
TABLE_SNIRS = np.arange(_TABLE_STEPS) / (_TABLE_STEPS - np.arange(_TABLE_STEPS))
"""The SNIRs at which `snir / (1 + snir)` takes even steps from 0 towards 1."""

_BLOCKS_AT_ONCE = 64
# The block errors that end the measurement of a point, and the fewest that make it usable.
_ENOUGH_ERRORS, _FEWEST_ERRORS = 150, 5
_MOST_BITS, _MOST_BLOCKS = 3_000_000, 20_000  # at one point, which bounds the work to some seconds
_FARTHEST = 10.0  # standard deviations; no draw gets there


def mutual_information(snir: Floats) -> Floats:
    """The information, in bits, that one of a QPSK symbol's two bits carries at this SNIR.

    >>> mutual_information(np.array([0.0, 1, 100])).round(3).tolist()
    [0.0, 0.486, 1.0]
    """
    noise, weights = np.polynomial.hermite_e.hermegauss(80)
    ratios = 2 * (snir[..., None] + np.sqrt(snir[..., None]) * noise)
    return np.clip(1 - np.logaddexp(0, -ratios) @ weights / weights.sum() / np.log(2), 0, 1)


def as_table(values: Floats, at_infinity: float) -> Floats:
    """A function's values at `TABLE_SNIRS`, completed for the kernels to interpolate in.

    The last entry is repeated, so that interpolation never reads past the end.
    """
    return np.append(values, [at_infinity, at_infinity])


class ErrorCurve(NamedTuple):
    """A code's block error rate against a fixed SNIR.

    Attributes:
        quantiles: rising error rates, each given as a quantile of the standard normal distribution.
        snir_db: the SNIR of a symbol at each of those rates, if each coded bit is sent once.
        information: the mutual information at each of those SNIRs.
    """

    quantiles: Floats
    snir_db: Floats
    information: Floats

    def needed_information(self, draws: Floats) -> Floats:
        """What each block needs in order to decode, given a standard normal draw for each.

        At a fixed SNIR, a block then fails if its draw is under the quantile of the error rate.
        """
        return np.interp(draws, self.quantiles, self.information)

    def needed_snir_db(self, error_rate: float) -> float:
        return float(np.interp(scipy.special.ndtri(error_rate), self.quantiles, self.snir_db))

    def rows(self) -> tuple["ErrorCurve", ...]:
        """The curves that were `stacked` into this one."""
        return tuple(ErrorCurve(*row) for row in zip(*self, strict=True))


def stacked(curves: Sequence[ErrorCurve]) -> ErrorCurve:
    """Several curves as one, whose arrays have a row for each."""
    return ErrorCurve(*map(np.array, zip(*curves, strict=True)))


@cache
def error_curve(coding: str, block_bits: int) -> ErrorCurve:
    """Measure a code's curve, which takes a few seconds.

    The quantile is nearly a straight line in the SNIR in dB, so it is continued as one beyond what
    was measured.
    """
    measured_db, rates = measured_rates(coding, block_bits)
    measured_db = measured_db[::-1]
    measured_quantiles = scipy.special.ndtri(rates[::-1])
    slope = np.polyfit(measured_quantiles, measured_db, 1)[0]
    quantiles = np.linspace(-_FARTHEST, _FARTHEST, 401)
    beyond = quantiles - np.clip(quantiles, measured_quantiles[0], measured_quantiles[-1])
    snir_db = np.interp(quantiles, measured_quantiles, measured_db) + slope * beyond
    return ErrorCurve(quantiles, snir_db, mutual_information(10 ** (snir_db / 10)))


def measured_rates(coding: str, block_bits: int) -> tuple[Floats, Floats]:
    """Rising SNIRs in dB, and the falling block error rates there, in white noise.

    They belong to the code and not to a drop, so their seed is always the same. Both codes are
    linear, so blocks of zeros fail as often as any others.
    """
    from sicsim.radio.coding.codes import (  # uncoded runs do not load these
        ChannelCode,
        decode_finite,
    )

    code = ChannelCode(coding, block_bits + CRC_BITS)
    generator = np.random.default_rng(0)
    step_db = 4 / np.sqrt(code.bits)  # longer blocks have steeper curves
    if coding != "turbo":
        step_db = max(step_db, 0.35)
    shannon_limit_db = 10 * np.log10(4 ** (code.bits / code.coded_bits) - 1)
    snir_db = shannon_limit_db - 3 * step_db
    points: list[tuple[float, float]] = []
    while True:
        errors = blocks = 0
        while errors < _ENOUGH_ERRORS and blocks < min(_MOST_BITS / code.bits, _MOST_BLOCKS):
            received = generator.normal(10 ** (snir_db / 20), 1, (_BLOCKS_AT_ONCE, code.coded_bits))
            errors += int(decode_finite(code, received).any(axis=1).sum())
            blocks += _BLOCKS_AT_ONCE
        if errors < _FEWEST_ERRORS:
            measured_db, rates = np.array(points).T
            return measured_db, rates
        if errors / blocks < (points[-1][1] if points else 1):
            points.append((snir_db, errors / blocks))
        snir_db += step_db
