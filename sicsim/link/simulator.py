"""The link of one drop, for any receiver. Every allocation meets the same bits and noise."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.lanes import empty_rows
from sicsim.channel.drop import Drop
from sicsim.channel.signatures import shifted_copies
from sicsim.link.blocks import Blocks
from sicsim.link.kernel import (
    FRAME,
    Cancellation,
    Terms,
    detect,
    leave_behind,
    mix,
    remaining_gains,
)
from sicsim.link.model import Errors
from sicsim.link.transmission import Transmission
from sicsim.receiver.base import Receiver


class _Front(NamedTuple):
    """What follows from a set of filters, whatever the order and the powers."""

    filters: Complexes
    true: Complexes  # (filters, users, shifts): cross-correlations with the signatures
    believed: Complexes  # the same with the estimated signatures
    noise: Floats  # as it leaves each filter


class Link:
    def __init__(self, drop: Drop, transmission: Transmission) -> None:
        self._drop, self._sent, self._model = drop, transmission, transmission.model
        users, entries = drop.signatures.shape
        self._shifts = 2 * (entries // drop.period) - 1
        self._outputs = empty_rows(2 * users, transmission.frames * FRAME)
        rows, columns = np.empty((2, users, max(users * self._shifts, entries)), dtype=np.int64)
        self._terms = Terms(rows, columns, np.empty(rows.shape, complex), np.empty(users, np.int64))
        self._last: tuple[bytes, Errors] | None = None

    def errors(self, receiver: Receiver, order: Ints, powers: Floats) -> Errors:
        """Of the first n users, who are active."""
        # GRASP and the exact solver nearly always agree, and then one simulation serves both.
        allocation = order.tobytes() + powers.tobytes()
        if self._last is None or self._last[0] != allocation:
            self._last = allocation, self._simulate(receiver, order, powers)
        return self._last[1]

    def outputs(self, users: int) -> Floats:
        """What the last allocation's decisions were taken on: (users, 2, whole frames)."""
        return self._outputs[: 2 * users].reshape(users, 2, -1)

    def _simulate(self, receiver: Receiver, order: Ints, powers: Floats) -> Errors:
        n, known = len(order), self._drop.estimated_signatures[: len(order)]
        filters = receiver.filters(order, powers, known)
        front = self._matched_front if filters is known else self._front(filters)
        sic = Cancellation(np.array(order), np.sqrt(powers / 2), front.believed)
        gains = np.empty((n, n, self._shifts), dtype=complex)
        remaining_gains(front.true, sic, receiver.cancels, gains)
        mix(self._sent.symbols, self._sent.frames, gains, front.noise, self._outputs, self._terms)
        propagate = receiver.cancels and self._model.cancellation == "decided"
        if self._sent.blocks:
            return self._decode(self._sent.blocks, front, sic, propagate)
        errors = np.zeros(n, dtype=np.int64)
        detect(self._outputs, self._sent.symbols, self._model.symbols, sic, propagate, errors)
        return Errors(self._model.bits, errors)

    def _decode(self, blocks: Blocks, front: _Front, sic: Cancellation, propagate: bool) -> Errors:
        """Decode, then cancel, user by user."""
        n, model = len(sic.order), self._model
        levels = front.believed[:n, :n, self._shifts // 2].diagonal().real * sic.amplitudes
        noise = np.sum(np.abs(front.filters[:n]) ** 2, axis=1) * model.chip_noise / 2
        counts = np.zeros((3, n), dtype=np.int64)
        for position, user in enumerate(sic.order.tolist()):
            decoded = blocks.decode(user, self.outputs(n)[user], levels[user], noise[user])
            counts[:, user] = decoded[:3]
            if propagate and decoded.left is not None:
                leave_behind(self._outputs, sic, position, decoded.left)
        return Errors(model.bits, counts[0], model.blocks, counts[1], counts[2])

    @cached_property
    def _matched_front(self) -> _Front:
        """Filters that are just the signatures serve every allocation of any number of users."""
        return self._front(self._drop.estimated_signatures)

    def _front(self, filters: Complexes) -> _Front:
        drop, n, conjugates = self._drop, len(filters), filters.conj()

        def correlations(signatures: Complexes) -> Complexes:
            copies = shifted_copies(signatures[:n], drop.period)
            # A source's shift is how long ago it was sent, so its copy is that much earlier.
            return (conjugates @ copies[:, ::-1].reshape(-1, copies.shape[2]).T).reshape(n, n, -1)

        believed = true = correlations(drop.signatures)
        if drop.estimated_signatures is not drop.signatures:
            believed = correlations(drop.estimated_signatures)
        # A filter's later periods meet the noise of later symbols.
        periods = conjugates.reshape(n, -1, drop.period).swapaxes(1, 2)
        taps = np.zeros((n, drop.period, self._shifts), dtype=complex)
        taps[..., : periods.shape[2]] = periods[..., ::-1]
        noise = empty_rows(2 * n, self._outputs.shape[1])
        noise[:] = 0
        mix(self._sent.noise, self._sent.frames, taps, noise, noise, self._terms)
        return _Front(filters, true, believed, noise)
