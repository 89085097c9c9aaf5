"""Power delay profiles on the chip grid."""

import math
from collections.abc import Sequence

import numpy as np

from sicbase.arrays import Floats

# Delays in ns and powers in dB. Cases 1 and 3 are 3GPP's, the others ITU-R M.1225's.
PROFILES: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "flat": ((0,), (0,)),
    "3gpp-case-1": ((0, 976), (0, -10)),
    "3gpp-case-3": ((0, 260, 521, 781), (0, -3, -6, -9)),
    "pedestrian-a": ((0, 110, 190, 410), (0, -9.7, -19.2, -22.8)),
    "pedestrian-b": ((0, 200, 800, 1200, 2300, 3700), (0, -0.9, -4.9, -8, -7.8, -23.9)),
    "vehicular-a": ((0, 310, 710, 1090, 1730, 2510), (0, -1, -9, -10, -15, -20)),
    "vehicular-b": ((0, 300, 8900, 12900, 17100, 20000), (-2.5, 0, -12.8, -10, -25.2, -16)),
}


def exponential_profile(decay_chips: float, taps: int | None = None) -> Floats:
    """Tap k has a mean power of `exp(-k / decay)`, scaled to sum to 1. By default to -40 dB.

    >>> exponential_profile(0.6).round(3).tolist()
    [0.811, 0.153, 0.029, 0.005, 0.001, 0.0]
    """
    powers = np.exp(-np.arange(taps or 1 + int(decay_chips * math.log(1e4))) / decay_chips)
    return powers / powers.sum()


def sampled_profile(
    delays_ns: Sequence[float], powers_db: Sequence[float], chip_rate_mcps: float
) -> Floats:
    """The mean power at each delay of 0, 1, 2, ... chips, summing to 1.

    Paths that round to the same chip cannot be resolved. Their sum is Rayleigh again, with the sum
    of their powers.

    >>> sampled_profile([0, 100, 520], [0, 0, 3.01], 3.84).round(3).tolist()
    [0.5, 0.0, 0.5]
    """
    chips = np.rint(np.array(delays_ns) * chip_rate_mcps / 1000).astype(int)
    powers = 10 ** (np.array(powers_db) / 10)
    return np.bincount(chips, powers) / powers.sum()
