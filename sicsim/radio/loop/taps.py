"""The fading taps of all radio links, laid out for the kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints, Rows
from sicsim.radio.channel.fading import Fading
from sicsim.radio.loop.links import LANES, RadioLinks
from sicsim.radio.network.model import Arrivals


class TapPiece(NamedTuple):
    """The taps of some slots. A slot's taps are a weighted sum of a few rows of knots.

    Attributes:
        slots: which of the slots that were asked for these are.
        knots: (knots, entries). A row has all taps of 16 links, and then those of the next 16.
        first_rows: (slots,), the first row of `knots` that each slot needs.
        weights: (slots, neighbours), the weights of the rows from there on.
    """

    slots: slice
    knots: Rows
    first_rows: Ints
    weights: Rows


class FadingTaps:
    """Taps with a mean energy of 1 on each antenna, which start from those of the drop."""

    def __init__(
        self,
        links: RadioLinks,
        arrivals: Arrivals,
        tap_powers: Floats,
        doppler_hz: float,
        generator: np.random.Generator,
    ) -> None:
        # A site's sectors share a user's fading, so there is one channel for each user and site.
        used = np.flatnonzero(links.cells >= 0)
        pairs = np.column_stack([links.users[used], arrivals.site_of_cell[links.cells[used]]])
        channels, channel_of_link = np.unique(pairs, axis=0, return_inverse=True)
        taps = arrivals.fading[channels[:, 0], channels[:, 1]]

        # The real and the imaginary part of each tap is a process of its own, with unit variance.
        parts = taps.reshape(len(channels), -1).view(float)
        deviations = np.tile(np.repeat(np.sqrt(tap_powers / 2), 2), taps.shape[1])
        start = np.divide(parts, deviations, out=np.zeros(parts.shape), where=deviations > 0)
        self._fading = Fading(start.ravel(), doppler_hz, generator)

        part_count = len(deviations)
        processes = np.zeros((len(links.users), part_count), dtype=np.int64)
        processes[used] = channel_of_link.reshape(-1, 1) * part_count + np.arange(part_count)
        scales = np.zeros(processes.shape, dtype=np.float32)
        scales[used] = deviations
        self._processes = _in_kernel_order(processes)
        self._scales = _in_kernel_order(scales)
        self._knots = self._knots_of_processes = np.zeros((0, 0), np.float32)

    def at(self, times_s: Floats) -> Iterator[TapPiece]:
        """The taps at these rising times, in pieces, so that fast fading needs no more memory."""
        for slots in self._fading.pieces(times_s):
            first_rows, weights = self._fading.advance(times_s[slots])
            if self._knots_of_processes is not self._fading.knots:
                self._knots_of_processes = self._fading.knots
                self._knots = np.take(self._knots_of_processes, self._processes, axis=1)
                self._knots *= self._scales
            yield TapPiece(slots, self._knots, first_rows, weights)


def _in_kernel_order(by_link: np.ndarray) -> np.ndarray:
    """From (columns, parts) to one row, in which the same part of 16 links stands together."""
    return by_link.reshape(-1, LANES, by_link.shape[1]).swapaxes(1, 2).ravel()
