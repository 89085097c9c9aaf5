"""Whether a block decodes, told from its slots' SNIR without sending any chips.

A block whose SNIR varies is taken to fail as often as one at a fixed SNIR that gives a coded bit
the same mutual information. How often that fails is measured with our own decoder.
"""

from functools import cache

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Floats
from sicsim.radio.coding.sizes import CRC_BITS

_TABLE_STEPS = 1024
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


@cache
def information_table() -> Floats:
    """The mutual information at even steps of `snir / (1 + snir)`, from 0 to 1.

    The last entry is repeated, so that interpolation never reads past the end.
    """
    shares = np.arange(_TABLE_STEPS) / _TABLE_STEPS
    return np.append(mutual_information(shares / (1 - shares)), [1.0, 1.0])


def needed_information(coding: str, block_bits: int, luck: Floats) -> Floats:
    """What each block needs in order to decode, given a standard normal draw for each.

    A block fails at a fixed SNIR if its draw is under the normal quantile of the error rate there.
    """
    quantiles, needs = _curve(coding, block_bits)
    return np.interp(luck, quantiles, needs)


@cache
def _curve(coding: str, block_bits: int) -> tuple[Floats, Floats]:
    """The code's block error curve, as a normal quantile against the SNIR in dB.

    That is nearly a straight line, so it is continued as one beyond what was measured.
    """
    snir_db, rates = measured_rates(coding, block_bits)
    snir_db, quantiles = snir_db[::-1], scipy.special.ndtri(rates[::-1])
    slope = np.polyfit(quantiles, snir_db, 1)[0]
    fine = np.linspace(-_FARTHEST, _FARTHEST, 401)
    beyond = fine - np.clip(fine, quantiles[0], quantiles[-1])
    fine_db = np.interp(fine, quantiles, snir_db) + slope * beyond
    return fine, mutual_information(10 ** (fine_db / 10))


def measured_rates(coding: str, block_bits: int) -> tuple[Floats, Floats]:
    """Rising SNIRs in dB, and the falling block error rates there, in white noise.

    They belong to the code and not to a drop, so their seed is always the same. Both codes are
    linear, so blocks of zeros fail as often as any others.
    """
    from sicsim.radio.coding.codes import (  # uncoded runs do not load these
        ChannelCode,
        decode_finite,
    )

    code, generator = ChannelCode(coding, block_bits + CRC_BITS), np.random.default_rng(0)
    step_db = 4 / np.sqrt(code.bits)  # longer blocks have steeper curves
    step_db = step_db if coding == "turbo" else max(step_db, 0.35)
    snir_db = 10 * np.log10(4 ** (code.bits / code.coded_bits) - 1) - 3 * step_db  # under capacity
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
