"""The bits and the noise of one drop, which all its cases and allocations share."""

import copy

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicbase.lanes import empty_rows
from sicsim.radio.channel.drop import Drop, spreading_of
from sicsim.radio.channel.gold import scrambling_chips
from sicsim.radio.link.blocks import Blocks
from sicsim.radio.link.model import FRAME, LinkModel
from sicsim.radio.seeding import Seeds, Stream


class Transmission:
    """QPSK symbols and white noise, drawn for drops of this one's shape.

    Attributes:
        bits: (users, 2, whole frames), in-phase and quadrature. True is sent as the negative level.
        blocks: the coded blocks among them, if there is a code.
        symbols, noise: as the kernel's sources, with a source for each user and for each chip of
            each antenna.
    """

    def __init__(self, model: LinkModel, drop: Drop, seeds: Seeds) -> None:
        users, entries = drop.signatures.shape
        self.model = model
        self.frames = -(-model.bits // (2 * FRAME))
        self._margin = empty_rows(0, entries // drop.period if drop.echoes is None else 1).shape[1]
        self._long_codes: list[np.ndarray] = []  # once they are made; copies of this share the list

        self.bits = seeds.generator(Stream.BITS).random((users, 2, self.frames * FRAME)) < 0.5
        self.blocks = Blocks(model, users, seeds) if model.blocks else None
        if self.blocks:
            self.blocks.write_into(self.bits)
        levels = (1 - 2 * self.bits.view(np.int8)).reshape(2 * users, self.frames, FRAME)
        self.symbols = self._as_source([levels.swapaxes(0, 1)])

        deviation = np.sqrt(model.chip_noise / 2)
        shape = (self.frames, 2 * drop.spreading_factor, FRAME)
        generators = (seeds.generator(Stream.NOISE, antenna) for antenna in range(drop.antennas))
        self.noise = self._as_source([each.normal(0, deviation, shape) for each in generators])

    def sent_symbols(self) -> np.ndarray:
        """(users, symbols), of unit energy, in single precision."""
        levels = np.where(self.bits, np.float32(-(0.5**0.5)), np.float32(0.5**0.5))
        return levels[:, 0] + 1j * levels[:, 1]

    def long_codes(self, drop: Drop) -> np.ndarray:
        """(users, all chips), with unit energy in a symbol. All cases of a drop have the same."""
        if not self._long_codes:
            numbers = spreading_of(drop).numbers
            chips = drop.spreading_factor
            assert numbers is not None
            codes = scrambling_chips(numbers, self.frames * FRAME * chips)
            self._long_codes.append(codes * np.float32(chips**-0.5))
        return self._long_codes[0]

    def noise_chips(self, antennas: int) -> Complexes:
        """The noise as it arrives, (antennas, all chips)."""
        parts = self._noise_parts().reshape(self.frames, antennas, -1, 2, FRAME)
        noise = parts[:, :, :, 0] + 1j * parts[:, :, :, 1]
        return noise.transpose(1, 0, 3, 2).reshape(antennas, -1)

    def _noise_parts(self) -> Floats:
        """(frames, chips of a symbol on all antennas, real and imaginary, FRAME)."""
        margin = self._margin
        return self.noise.reshape(self.frames, -1, 2, FRAME + 2 * margin)[..., margin:-margin]

    def disturbed(self, noise_gain: float, signals: np.ndarray | None) -> "Transmission":
        """The same with more noise, and with other signals, (chips, frames, FRAME), added to it."""
        result = copy.copy(self)
        parts = self._noise_parts() * np.sqrt(noise_gain)
        if signals is not None:
            parts[:, :, 0] += signals.real.swapaxes(0, 1)
            parts[:, :, 1] += signals.imag.swapaxes(0, 1)
        result.noise = self._as_source([parts.reshape(self.frames, -1, FRAME)])
        return result

    def _as_source(self, parts: list[np.ndarray]) -> Floats:
        """From arrays of (frames, rows, FRAME), whose rows follow each other in each frame."""
        margin = self._margin
        count = sum(part.shape[1] for part in parts)
        rows = empty_rows(self.frames * count, FRAME + 2 * margin)
        np.concatenate(parts, axis=1, out=rows.reshape(self.frames, count, -1)[..., margin:-margin])
        rows[:, :margin], rows[:, -margin:] = rows[:, FRAME:-margin], rows[:, margin : 2 * margin]
        return rows
