"""Coded blocks on the link: CRC, code and interleaver, and the way back.

A user's blocks follow each other, each permuted by the user's own random interleaver. Bit i of the
stream is in symbol i // 2, in-phase if i is even. The rest of the last frame is filler that the
receiver knows.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.coding.sizes import CRC_BITS
from sicsim.radio.link.model import LinkModel
from sicsim.radio.seeding import Seeds, Stream


class Decoded(NamedTuple):
    bit_errors: int
    block_errors: int
    decoded_errors: int
    left: Complexes | None  # by symbol: what was sent less what is cancelled; None if nothing


class Blocks:
    def __init__(self, model: LinkModel, users: int, seeds: Seeds) -> None:
        from sicsim.radio.coding.codes import ChannelCode  # uncoded runs do not load its kernels
        from sicsim.radio.coding.crc import with_crc

        self._code = ChannelCode(model.coding, model.block_bits + CRC_BITS)
        draws = seeds.generator(Stream.BLOCKS).random((users * model.blocks, model.block_bits))
        messages = with_crc((draws < 0.5).view(np.uint8))
        self.messages = messages.reshape(users, model.blocks, -1)
        self.coded = self._code.encode(messages).reshape(users, model.blocks, -1)
        generator = seeds.generator(Stream.INTERLEAVING)
        self._interleavers = [generator.permutation(model.coded_bits) for _ in range(users)]
        self._starts = np.arange(model.blocks)[:, None] * model.coded_bits

    def places(self, user: int) -> np.ndarray:
        """Where each of (blocks, coded bits) is in the user's stream."""
        return self._starts + self._interleavers[user]

    def write_into(self, bits: np.ndarray) -> None:
        for user, coded in enumerate(self.coded):
            places = self.places(user)
            bits[user, places & 1, places >> 1] = coded

    def decode(self, user: int, outputs: Floats, level: float, noise: float) -> Decoded:
        """Decode a user's filter outputs, (2, symbols), in which a bit of 0 arrives as `level`.

        A block whose CRC holds is cancelled as it is encoded again, and any other by its bits'
        expected values. Those need the variance, which is measured on the block, since it includes
        what earlier users left behind. It is taken as no less than that of the `noise`.
        """
        from sicsim.radio.coding.codes import decode_finite
        from sicsim.radio.coding.crc import crc_holds

        places = self.places(user)
        coded = self.coded[user]
        received = outputs.T.ravel()[places] * (level > 0)
        decided = decode_finite(self._code, received)  # max-log decoding needs no scale
        wrong = decided != self.messages[user]
        holds = crc_holds(decided)
        left = None
        missed = wrong.any(axis=1)
        if missed.any():
            soft = received[missed]
            variance = np.maximum(np.mean(soft**2, axis=1, keepdims=True) - level**2, noise)
            cancelled = np.tanh(level * soft / (variance + 1e-300))
            cancelled[holds[missed]] = 1.0 - 2 * self._code.encode(decided[missed & holds])
            left = np.zeros(outputs.shape[1], dtype=complex)
            left.view(float)[places[missed]] = 1.0 - 2 * coded[missed] - cancelled
        return Decoded(
            int(np.count_nonzero((received < 0) != coded)),
            int(missed.sum()),  # a CRC cannot fail unless some bit is wrong
            int(wrong[:, :-CRC_BITS].sum()),
            left,
        )
