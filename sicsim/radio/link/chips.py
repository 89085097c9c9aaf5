"""The link under long codes, which forms every chip, since no two symbols have the same ones.

A user's symbol is repeated for Ns chips and multiplied by its long code. The receiver filters the
chips, multiplies by the code's conjugate, and adds up each Ns of them. A drop's whole stream is
cyclic, so that its first symbol has a neighbour too.
"""

import numpy as np

from sicbase.arrays import Complexes, Flags, Floats, Ints
from sicsim.radio.channel.drop import Drop, spreading_of
from sicsim.radio.link.model import Errors
from sicsim.radio.link.transmission import Transmission
from sicsim.radio.receiver.base import Receiver

_ENTRIES_AT_ONCE = 2**22  # of the users' delayed chips


def arriving_chips(chips: np.ndarray, taps: Complexes, delays: Ints) -> np.ndarray:
    """All of these users' chips, (users, chips), through their taps, (users, antennas, taps).

    Returns (antennas, chips), in the precision of `chips`.
    """
    received = np.zeros((taps.shape[1], chips.shape[1]), chips.dtype)
    step = max(_ENTRIES_AT_ONCE // chips.shape[1], 1)
    for start in range(0, len(chips), step):
        some = slice(start, start + step)
        delayed = np.array(list(map(np.roll, chips[some], delays[some])))
        for tap in np.flatnonzero(taps[some].any(axis=(0, 1))):
            received += np.roll(taps[some, :, tap].T.astype(chips.dtype) @ delayed, tap, axis=1)
    return received


class ChipLink:
    """The link of one drop under long codes. It has the same methods as `Link`."""

    def __init__(self, drop: Drop, transmission: Transmission) -> None:
        self._drop = drop
        self._sent = transmission
        self._model = transmission.model
        self._delays = spreading_of(drop).delays
        self._codes = transmission.long_codes(drop)
        self._outputs = np.zeros(transmission.bits.shape)

    def errors(
        self, receiver: Receiver, order: Ints, powers: Floats, admitted: Flags | None = None
    ) -> Errors:
        """Count the errors of the first n users. Those who are not `admitted` are not detected."""
        drop = self._drop
        model = self._model
        n = len(order)
        known = drop.estimated_signatures[:n]
        amplitudes = np.sqrt(powers / 2)
        filters = receiver.filters(order, powers, known)
        levels = np.where(self._sent.bits[:n], -1.0, 1.0)
        symbols = levels[:, 0] + 1j * levels[:, 1]
        received = self._sent.noise_chips(drop.antennas)
        received += self._arriving(slice(n), symbols * amplitudes[:, None], drop.signatures)
        counts = np.zeros((3, n), dtype=np.int64)
        for user in (order if admitted is None else order[admitted[order]]).tolist():
            output = self._despread(user, received, filters[user]) * (powers[user] > 0)
            self._outputs[user] = output.real, output.imag
            level = float(np.vdot(filters[user], known[user]).real) * amplitudes[user]
            noise = float(np.vdot(filters[user], filters[user]).real) * model.chip_noise / 2
            counts[:, user], left = self._decide(user, symbols[user], level, noise)
            if receiver.cancels:
                decided = symbols[user] - (left if model.cancellation == "decided" else 0)
                one = slice(user, user + 1)
                received -= self._arriving(one, decided[None] * amplitudes[user], known)
        if not model.blocks:
            return Errors(model.bits, counts[0], admitted=admitted)
        return Errors(model.bits, counts[0], model.blocks, counts[1], counts[2], admitted)

    def outputs(self, users: int) -> Floats:
        return self._outputs[:users]

    def _decide(
        self, user: int, sent: Complexes, level: float, noise: float
    ) -> tuple[tuple[int, ...], Complexes | float]:
        """The wrong raw bits, blocks and decoded bits; and what was sent less what is decided."""
        outputs = self._outputs[user]
        if blocks := self._sent.blocks:
            decoded = blocks.decode(user, outputs, level, noise)
            return decoded[:3], 0.0 if decoded.left is None else decoded.left
        wrong = (outputs < 0) != self._sent.bits[user]
        left = 2 * (sent.real * wrong[0] + 1j * sent.imag * wrong[1])
        return (int(wrong[:, : self._model.symbols].sum()), 0, 0), left

    def _arriving(self, users: slice, symbols: Complexes, signatures: Complexes) -> Complexes:
        chips = np.repeat(symbols, self._drop.spreading_factor, axis=1) * self._codes[users]
        taps = signatures[users].reshape(len(chips), -1, self._drop.antennas).swapaxes(1, 2)
        return arriving_chips(chips, taps, self._delays[users])

    def _despread(self, user: int, received: Complexes, taps: Complexes) -> Complexes:
        filtered = np.zeros(received.shape[1], dtype=complex)
        for lag, weights in enumerate(taps.conj().reshape(-1, self._drop.antennas)):
            if weights.any():
                filtered += np.roll(weights @ received, -lag - self._delays[user])
        descrambled = filtered * self._codes[user].conj()
        return descrambled.reshape(-1, self._drop.spreading_factor).sum(axis=1)
