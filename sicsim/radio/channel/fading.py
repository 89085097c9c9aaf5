"""Rayleigh fading in time, with Clarke's correlation `J0(2 pi * Doppler shift * time)`.

The real and the imaginary part of every tap are independent Gaussian processes. Each is made by
filtering white noise, at four *knots* in every Doppler cycle, and is interpolated between the
knots. So slow fading costs almost nothing, and only a few knots are held at any time.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Floats, Ints

NEIGHBOURS = 6
"""The knots from which a value is interpolated, half of them on each side."""

_KNOTS_PER_CYCLE = 4
_BEFORE = NEIGHBOURS // 2 - 1  # knots ahead of the one at or just before a given time
_REACH = 16 * _KNOTS_PER_CYCLE  # of the filter, to each side
_TAPER_CYCLES = 6.0  # J0 dies away too slowly for a filter, so a Gaussian of this width tapers it
_KNOTS_AT_ONCE = 32


class Fading:
    """Real processes of unit variance, which begin at the values in `start`.

    Attributes:
        knots: (knots, processes), in single precision. `advance` changes it.
    """

    def __init__(self, start: Floats, doppler_hz: float, generator: np.random.Generator) -> None:
        self._knots_per_s = _KNOTS_PER_CYCLE * doppler_hz
        self._generator = generator
        self._first = -_BEFORE  # the number of the first knot that is held; knot 0 is at time 0
        if not doppler_hz:
            self.knots = np.tile(start.astype(np.float32), (NEIGHBOURS, 1))
            return
        taps = _doppler_filter().astype(np.float32)
        self._white = self._drawn(len(taps) + _KNOTS_AT_ONCE - 1, len(start))
        # Noise that is changed along the filter's direction alone gives any wanted value at time 0,
        # and stays white if that value is Gaussian too.
        at_start = self._white[_BEFORE : _BEFORE + len(taps)]
        at_start += np.outer(taps, start.astype(np.float32) - taps @ at_start)
        self._filters = np.zeros((_KNOTS_AT_ONCE, len(self._white)), np.float32)
        for knot, row in enumerate(self._filters):
            row[knot : knot + len(taps)] = taps
        self.knots = self._filters @ self._white

    def pieces(self, times_s: Floats) -> Iterator[slice]:
        """Split these rising times into pieces, for each of which `advance` holds few knots."""
        groups = (times_s - times_s[0]) * self._knots_per_s // _KNOTS_AT_ONCE
        start = 0
        while start < len(groups):
            end = int(groups.searchsorted(groups[start], side="right"))
            yield slice(start, end)
            start = end

    def advance(self, times_s: Floats) -> tuple[Ints, np.ndarray]:
        """Hold the knots for these rising times, none of which is before those of the last call.

        Returns:
            For each time, its first row of `knots`, and the weights of the rows from there on.
        """
        before, fractions = np.divmod(times_s * self._knots_per_s, 1)
        rows = before.astype(np.int64) - _BEFORE - self._first
        while rows[-1] + NEIGHBOURS > len(self.knots):
            done = min(int(rows[0]), len(self.knots))
            self.knots = np.concatenate([self.knots[done:], self._next_knots()])
            self._first = self._first + done
            rows = rows - done
        offsets = fractions[:, None] + _BEFORE - np.arange(NEIGHBOURS)
        return rows, (_clarke(offsets) @ _inverse_correlation()).astype(np.float32)

    def _next_knots(self) -> np.ndarray:
        fresh = self._drawn(_KNOTS_AT_ONCE, self._white.shape[1])
        self._white[:-_KNOTS_AT_ONCE] = self._white[_KNOTS_AT_ONCE:]
        self._white[-_KNOTS_AT_ONCE:] = fresh
        return self._filters @ self._white

    def _drawn(self, knots: int, processes: int) -> np.ndarray:
        return self._generator.standard_normal((knots, processes), dtype=np.float32)


def _clarke(knots_apart: Floats) -> Floats:
    return scipy.special.j0(2 * np.pi * knots_apart / _KNOTS_PER_CYCLE)


@cache
def _inverse_correlation() -> Floats:
    """The inverse of the correlation between neighbouring knots.

    With it, interpolation has the least mean square error for Clarke's correlation.
    """
    knots = np.arange(NEIGHBOURS, dtype=float)
    return np.asarray(np.linalg.inv(_clarke(knots[:, None] - knots)), float)


@cache
def _doppler_filter() -> Floats:
    """The filter that turns white noise into fading.

    Its spectrum is the square root of the fading's, and it has unit energy.
    """
    lags = np.fft.fftfreq(16 * _REACH, 1 / (16 * _REACH)).astype(float)
    taper = np.exp(-0.5 * (lags / (_TAPER_CYCLES * _KNOTS_PER_CYCLE)) ** 2)
    spectrum = np.fft.fft(_clarke(lags) * taper).real.clip(0)
    taps = np.roll(np.fft.ifft(np.sqrt(spectrum)).real, _REACH)[: 2 * _REACH + 1]
    return taps / np.linalg.norm(taps)
