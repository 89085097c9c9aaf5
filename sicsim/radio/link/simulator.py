"""The link of one drop, for any receiver. Every allocation meets the same bits and noise."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Flags, Floats, Ints
from sicsim.radio.channel.drop import Drop
from sicsim.radio.channel.signatures import shifted_copies
from sicsim.radio.link.blocks import Blocks
from sicsim.radio.link.chips import ChipLink
from sicsim.radio.link.kernel import (
    Cancellation,
    filter_noise,
    leave_behind,
    output_rows,
    receive,
)
from sicsim.radio.link.model import FRAME, Errors
from sicsim.radio.link.transmission import Transmission
from sicsim.radio.receiver.base import Receiver


class _Front(NamedTuple):
    """What follows from a set of filters, whatever the order and the powers."""

    filters: Complexes
    true: Complexes  # (filters, users, shifts): cross-correlations with the signatures
    believed: Complexes  # the same with the estimated signatures
    noise: Floats  # as it leaves each filter


class Link:
    def __init__(self, drop: Drop, transmission: Transmission, *, keep: bool = False) -> None:
        """With `keep`, all frames' filter outputs are kept, as they always are with coding."""
        self._drop = drop
        self._sent = transmission
        self._model = transmission.model
        users, entries = drop.signatures.shape
        self._shifts = 2 * (entries // drop.period) - 1
        self._outputs = output_rows(
            users, transmission.frames if keep or transmission.blocks else 1
        )
        most = users * max(users, drop.period) * self._shifts
        self._terms = np.empty(most, np.int64), np.empty(most, complex), np.empty(users, np.int64)

    def errors(
        self, receiver: Receiver, order: Ints, powers: Floats, admitted: Flags | None = None
    ) -> Errors:
        """Count the errors of the first n users. Those who are not `admitted` are not detected."""
        n = len(order)
        known = self._drop.estimated_signatures[: len(order)]
        filters = receiver.filters(order, powers, known)
        front = self._matched_front if filters is known else self._front(filters)
        detected = np.array(order) if admitted is None else order[admitted[order]]
        sic = Cancellation(detected, np.sqrt(powers / 2), front.believed)
        blocks = self._sent.blocks
        errors = np.zeros(n, dtype=np.int64)
        propagate = receiver.cancels and self._model.cancellation == "decided"
        mode = receiver.cancels, propagate, 0 if blocks else self._model.symbols
        scratch = np.zeros((n, n, self._shifts), dtype=complex), self._outputs, self._terms
        receive(self._sent.symbols, front.noise, front.true, tuple(sic), mode, *scratch, errors)
        if not blocks:
            return Errors(self._model.bits, errors, admitted=admitted)
        raw, wrong_blocks, decoded = self._decode(blocks, front, sic, propagate)
        return Errors(self._model.bits, raw, self._model.blocks, wrong_blocks, decoded, admitted)

    def outputs(self, users: int) -> Floats:
        """The filter outputs behind the last decisions, (users, 2, whole frames), if kept."""
        return self._outputs[: 2 * users, : self._sent.frames * FRAME].reshape(users, 2, -1)

    def _decode(self, blocks: Blocks, front: _Front, sic: Cancellation, propagate: bool) -> Ints:
        """Decode, then cancel, user by user. Return the wrong raw bits, blocks and decoded bits."""
        n = len(sic.amplitudes)
        model = self._model
        levels = front.believed[:n, :n, self._shifts // 2].diagonal().real * sic.amplitudes
        noise = np.sum(np.abs(front.filters[:n]) ** 2, axis=1) * model.chip_noise / 2
        counts = np.zeros((3, n), dtype=np.int64)
        for position, user in enumerate(sic.order.tolist()):
            decoded = blocks.decode(user, self.outputs(n)[user], levels[user], noise[user])
            counts[:, user] = decoded[:3]
            if propagate and decoded.left is not None:
                leave_behind(self._outputs, tuple(sic), position, decoded.left)
        return counts

    @cached_property
    def _matched_front(self) -> _Front:
        """Filters that are just the signatures serve every allocation of any number of users."""
        return self._front(self._drop.estimated_signatures)

    def _front(self, filters: Complexes) -> _Front:
        drop = self._drop
        n = len(filters)
        conjugates = filters.conj()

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
        noise = output_rows(n, self._sent.frames)
        noise[:] = 0
        filter_noise(self._sent.noise, taps, noise, self._terms)
        return _Front(filters, true, believed, noise)


def link_for(drop: Drop, transmission: Transmission, *, keep: bool = False) -> Link | ChipLink:
    if drop.echoes is None:
        return Link(drop, transmission, keep=keep)
    return ChipLink(drop, transmission)
