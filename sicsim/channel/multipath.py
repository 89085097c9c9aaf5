"""Power delay profiles on the chip grid."""

import math

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.scenario.keys import Scenario

MAX_SPREAD_SYMBOLS = 100

# Delays in ns and powers in dB. Cases 1 and 3 are 3GPP's, the others ITU-R M.1225's.
_NAMED: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "flat": ((0,), (0,)),
    "3gpp-case-1": ((0, 976), (0, -10)),
    "3gpp-case-3": ((0, 260, 521, 781), (0, -3, -6, -9)),
    "pedestrian-a": ((0, 110, 190, 410), (0, -9.7, -19.2, -22.8)),
    "pedestrian-b": ((0, 200, 800, 1200, 2300, 3700), (0, -0.9, -4.9, -8, -7.8, -23.9)),
    "vehicular-a": ((0, 310, 710, 1090, 1730, 2510), (0, -1, -9, -10, -15, -20)),
    "vehicular-b": ((0, 300, 8900, 12900, 17100, 20000), (-2.5, 0, -12.8, -10, -25.2, -16)),
}


def tap_powers(scenario: Scenario) -> Floats:
    """The mean power at each delay of 0, 1, 2, ... chips, summing to 1.

    Paths that round to the same chip cannot be resolved. Their sum is Rayleigh again, with the sum
    of their powers.
    """
    if scenario.multipath == "exponential":
        decay = scenario.multipath_decay_chips
        chips = np.arange(scenario.multipath_taps or 1 + int(decay * math.log(1e4)))
        powers = np.exp(-chips / decay)
    else:
        own = scenario.tap_delays_ns, scenario.tap_powers_db
        delays_ns, powers_db = map(np.array, _NAMED.get(scenario.multipath, own))
        chips = np.rint(delays_ns * scenario.chip_rate_mcps / 1000).astype(int)
        powers = 10 ** (powers_db / 10)
    if chips.max() > MAX_SPREAD_SYMBOLS * scenario.spreading_factor:
        raise InputError(
            f"multipath: the last tap is {chips.max():,} chips late, which is over the limit of "
            f"{MAX_SPREAD_SYMBOLS} symbols"
        )
    return np.bincount(chips, powers) / powers.sum()
