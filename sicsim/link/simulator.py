"""The link of one drop. Every allocation that it is given meets the same bits and noise."""

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.lanes import empty_rows
from sicsim.channel.drop import Drop
from sicsim.link.kernel import FRAME, Signals, receive
from sicsim.receiver.radio import radio_of
from sicsim.scenario.keys import Scenario
from sicsim.seeding import Seeds, Stream

MAX_CHIPS = 2**24
"""In one drop, whose noise is held in memory."""


def check_link(scenario: Scenario) -> None:
    if scenario.symbols * scenario.spreading_factor > MAX_CHIPS:
        raise InputError(
            f"symbols: {scenario.symbols:,} symbols of {scenario.spreading_factor} chips is over "
            f"the limit of {MAX_CHIPS:,} chips a drop; use more drops instead"
        )


class Link:
    """QPSK symbols through the drop's channels and noise, to a SIC receiver.

    Attributes:
        bits: (users, 2, symbols), in-phase and quadrature. True is sent as the negative level.
        noise: (frames, 2 * Ns, FRAME), laid out as the kernel's chips are.
    """

    def __init__(self, scenario: Scenario, drop: Drop, seeds: Seeds) -> None:
        self._drop, self._count = drop, scenario.symbols
        self._cancel_sent = scenario.cancellation == "perfect"
        users, chips = len(drop.signatures), scenario.spreading_factor
        frames = -(-scenario.symbols // FRAME)
        margin = empty_rows(0, drop.signatures.shape[1] // chips).shape[1]

        self.bits = seeds.generator(Stream.BITS).random((users, 2, frames * FRAME)) < 0.5
        levels = np.where(self.bits, -1.0, 1.0).reshape(users, 2, frames, FRAME).swapaxes(1, 2)
        deviation = np.sqrt(radio_of(scenario, [0]).chip_noise / 2)
        self.noise = seeds.generator(Stream.NOISE).normal(0, deviation, (frames, 2 * chips, FRAME))
        self._signals = Signals(
            symbols=_cyclic_rows(levels, margin, margin),
            noise=_cyclic_rows(self.noise, 0, margin),
            chips=empty_rows(2 * chips, FRAME + margin),
            decided=empty_rows(2, FRAME + 2 * margin),
            frames=frames,
            margin=margin,
        )
        self._outputs = empty_rows(2 * users, frames * FRAME)
        self._last = b"", np.zeros(0, dtype=np.int64)

    def outputs(self, order: Ints, powers: Floats) -> Floats:
        """The matched filters' outputs when the first n users are active: (n, 2, whole frames).

        The array is overwritten by the next call.
        """
        n = len(order)
        amplitudes = np.sqrt(powers / 2)[:, None]
        sent = self._drop.signatures[:n] * amplitudes
        known = self._drop.estimated_signatures[:n] * amplitudes
        receive(self._signals, sent, known, np.array(order), self._cancel_sent, self._outputs)
        return self._outputs[: 2 * n].reshape(n, 2, -1)

    def bit_errors(self, order: Ints, powers: Floats) -> Ints:
        """Each active user's errors in its `2 * symbols` bits."""
        # GRASP and the exact solver nearly always agree, and then one simulation serves both.
        allocation = order.tobytes() + powers.tobytes()
        if allocation != self._last[0]:
            wrong = (self.outputs(order, powers) < 0) != self.bits[: len(order)]
            errors = np.array([np.count_nonzero(user[:, : self._count]) for user in wrong])
            self._last = allocation, errors
        return self._last[1]


def _cyclic_rows(frames: Floats, before: int, after: int) -> Floats:
    flat = frames.reshape(-1, FRAME)
    rows = empty_rows(len(flat), before + FRAME + after)
    return np.concatenate([flat[:, FRAME - before :], flat, flat[:, :after]], axis=1, out=rows)
