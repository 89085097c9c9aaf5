"""What a base station can use of a link's signal, and what it leaves behind when it cancels it.

Each of these shares depends only on the SNIR of the link's data in that slot, so the kernels read
them from tables. docs/closed-loop.md explains the formulas.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Floats, Rows
from sicsim.radio.loop.mapping import TABLE_SNIRS, as_table, mutual_information
from sicsim.radio.loop.model import SLOT_CHIPS, LoopModel

PILOT_CHIPS = 1536
"""Of each slot of the control channel, the base station knows so many chips in advance."""

SMOOTHED_SLOTS = 15
"""The estimate of a channel is smoothed over so many slots, with the present one in the middle."""


class Shares(NamedTuple):
    """Tables as `as_table` makes them, with a row for each service.

    `after_stage` and `after_decoding` have two rows for each, and the second is for a silent user.

    Attributes:
        usable: the SNIR that the decoder sees, over the one with a known channel.
        after_stage: the share of the link that a stage of parallel cancellation leaves.
        after_decoding: the share that is left once its block is decoded and cancelled.
        information: the mutual information of a coded bit. It is read at the SNIR of all of a bit's
            repetitions together.
    """

    usable: Rows
    after_stage: Rows
    after_decoding: Rows
    information: Floats


def estimation_error(snr: Floats, tap_shares: Floats, doppler_per_slot: float) -> Floats:
    """The mean square error of a Wiener filter's estimate, as a share of the channel's energy.

    Args:
        snr: the signal-to-noise ratio of one slot's measurement, over all taps.
        tap_shares: each tap's mean share of the energy, over all antennas.
        doppler_per_slot: the Doppler shift, times the length of a slot.

    >>> estimation_error(np.array([0.0, 1]), np.ones(1), 0).round(4).tolist()  # 1 / (1 + 15 snr)
    [1.0, 0.0625]
    """
    correlations = scipy.special.j0(2 * np.pi * doppler_per_slot * np.arange(SMOOTHED_SLOTS))
    eigenvalues, eigenvectors = np.linalg.eigh(scipy.linalg.toeplitz(correlations))
    eigenvalues = eigenvalues.clip(min=0)
    weights = eigenvectors[SMOOTHED_SLOTS // 2] ** 2 * eigenvalues
    error = np.zeros(np.shape(snr))
    for share, count in zip(*np.unique(tap_shares, return_counts=True), strict=True):
        error += count * share * (1 / (1 + share * np.multiply.outer(snr, eigenvalues))) @ weights
    return error.clip(max=1)


def soft_bit_error(snir: Floats) -> Floats:
    """The mean square error of the best soft decision on one of a QPSK symbol's two bits.

    >>> soft_bit_error(np.array([0.0, 1, 100])).round(3).tolist()
    [1.0, 0.45, 0.0]
    """
    noise, weights = np.polynomial.hermite_e.hermegauss(120)
    soft_bits = np.tanh(snir[..., None] + np.sqrt(snir[..., None]) * noise)
    return np.clip(1 - soft_bits @ weights / weights.sum(), 0, 1)


def shares_of(models: Sequence[LoopModel], tap_shares: tuple[float, ...]) -> Shares:
    """The tables of these services, one under the other."""
    by_service = [_shares_of_service(model, tap_shares) for model in models]
    return Shares(*map(np.concatenate, zip(*by_service, strict=True)))


@cache
def _shares_of_service(model: LoopModel, tap_shares: tuple[float, ...]) -> Shares:
    def error(snir: Floats, known_chips: float) -> Floats:
        """From so many known chips a slot, counted at the power of the data."""
        if not model.has_pilots:
            return np.zeros(len(snir))
        snr = snir / model.spreading_factor * known_chips
        return estimation_error(snr, np.array(tap_shares), model.doppler_hz * model.slot_s)

    def left(*by_row: Floats) -> Rows:
        """`residual_fraction` stands for every other imperfection."""
        residual = model.residual_fraction
        tables = [residual + (1 - residual) * as_table(each, at_infinity=0) for each in by_row]
        return np.array(tables, dtype=np.float32)

    pilot_chips = model.control_ratio * PILOT_CHIPS
    from_pilots = error(TABLE_SNIRS, pilot_chips)
    from_all_chips = error(TABLE_SNIRS, (1 + model.control_ratio) * SLOT_CHIPS)
    unknown = soft_bit_error(TABLE_SNIRS * (1 - from_pilots))
    decoders_snir = TABLE_SNIRS * (1 - error(TABLE_SNIRS / model.repetition, pilot_chips))
    return Shares(
        usable=np.array([as_table(1 - from_pilots, at_infinity=1)], dtype=np.float32),
        after_stage=left(from_pilots + (1 - from_pilots) * unknown, from_pilots),
        after_decoding=left(from_all_chips, from_pilots),
        information=np.array([as_table(mutual_information(decoders_snir), at_infinity=1)]),
    )
