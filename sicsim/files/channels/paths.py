"""From a ray tracer's paths, each with its own delay, to taps a chip apart."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicbase.errors import InputError
from sicsim.files.channels.axes import long_sizes
from sicsim.files.formats.variables import check_count

ROLL_OFF = 0.22
"""Of UMTS's pulse. Its filters at both ends make a raised cosine together."""

_TAILS = 6  # taps before the earliest path and after the latest; the pulse is then 50 dB down
_MOST_CHIPS = 9_000
# The limit on paths times taps. Sampling so many takes some seconds.
_MOST_PULSE_VALUES = 2**28
_PULSE_VALUES_AT_ONCE = 2**20


def raised_cosine(chips: Floats) -> Floats:
    """The pulse, so many chips from its centre.

    It is `sinc(t) cos(pi b t) / (1 - (2 b t)**2)`, written with two more sincs so that it has no
    pole.

    >>> raised_cosine(np.array([0, 0.5, 1])).round(4).tolist()
    [1.0, 0.6294, 0.0]
    """
    shaping = np.sinc(ROLL_OFF * chips + 0.5) + np.sinc(ROLL_OFF * chips - 0.5)
    return np.sinc(chips) * np.pi / 4 * shaping


def delays_like(name: str, delays: np.ndarray, shape: Sequence[int], axes: Sequence[str]) -> Floats:
    """A delay for each amplitude. The delays have some of the amplitudes' axes, in their order.

    Where sizes leave it open which they lack, it is those along which delays change the least:
    further axes of drops (time steps or subcarriers), then antennas, then drops, then users.
    """
    if delays.imag.any():
        raise InputError(f"{name}: the delays should be real numbers of seconds")
    long = [k for k, size in enumerate(shape) if size > 1]

    def rank(k: int) -> int:
        further = axes[k] == "drop" and k > axes.index("drop")
        return 4 if further else ("path", "user", "drop", "antenna").index(axes[k])

    wanted = long_sizes(delays.shape)
    path = axes.index("path")
    fitting = [
        kept
        for kept in itertools.combinations(long, len(wanted))
        if [shape[k] for k in kept] == wanted and (path in kept or path not in long)
    ]
    if not fitting:
        raise InputError(
            f"{name}: delays of shape {delays.shape} do not fit paths of shape {tuple(shape)}, "
            f"whose axes are {','.join(axes)}"
        )
    kept = min(fitting, key=lambda kept: sorted(map(rank, kept)))
    sizes = [size if k in kept else 1 for k, size in enumerate(shape)]
    return np.broadcast_to(delays.real.astype(float).reshape(sizes), shape)


def sampled(name: str, paths: Complexes, delays_s: Floats, chip_rate_mcps: float) -> Complexes:
    """Taps from (drops, users, antennas, paths), with each user's earliest path on a tap.

    Paths of amplitude 0 are padding, and their delays are not looked at.
    """
    present = paths != 0
    if not np.isfinite(delays_s[present]).all():
        raise InputError(f"{name}: a path's delay is not a finite number")
    earliest = np.min(delays_s, axis=(2, 3), keepdims=True, where=present, initial=np.inf)
    chips = np.subtract(delays_s, earliest, out=np.zeros(paths.shape), where=present)
    chips *= chip_rate_mcps * 1e6
    if chips.max() > _MOST_CHIPS:
        spread = chips.max() / chip_rate_mcps / 1e6
        raise InputError(f"{name}: a user's paths are {spread:g} s apart; give delays in seconds")
    times = np.arange(-_TAILS, math.ceil(chips.max()) + _TAILS + 1)
    check_count(f"{name}, as taps", math.prod(paths.shape[:3]) * len(times))
    latest = chips.max(axis=2, keepdims=True)
    if np.all((chips == latest) | ~present):
        chips = latest  # all antennas have the same delays, so one pulse serves them all
    if chips.size * len(times) > _MOST_PULSE_VALUES:
        raise InputError(
            f"{name}: {chips.size:,} paths at {len(times):,} taps each is over the limit of "
            f"{_MOST_PULSE_VALUES:,} together; use fewer drops, or leave out the latest paths"
        )
    taps = np.zeros((*paths.shape[:3], len(times)), dtype=complex)
    step = max(_PULSE_VALUES_AT_ONCE // (len(times) * chips.shape[2]), 1)
    for user in np.ndindex(paths.shape[:2]):
        for start in range(0, paths.shape[3], step):
            some = slice(start, start + step)
            pulses = raised_cosine(times - chips[user][:, some, None])
            taps[user] += np.einsum("ap,apt->at", paths[user][:, some], pulses)
    return taps
