"""The 16-bit CRC: polynomial 0x11021, a register that starts at zero, parity sent in reverse."""

import numpy as np

from sicbase.arrays import Bits
from sicbase.jit import kernel
from sicsim.radio.coding.sizes import CRC_BITS


def with_crc(blocks: Bits) -> Bits:
    """(blocks, bits) with their parity appended.

    >>> text = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    >>> "".join(map(str, with_crc(text[None])[0, -16:]))
    '1100001110001100'
    """
    longer = np.empty((len(blocks), blocks.shape[1] + CRC_BITS), dtype=np.uint8)
    longer[:, :-CRC_BITS] = blocks
    _fill_parity(longer)
    return longer


def crc_holds(blocks: Bits) -> np.ndarray:
    """Whether each of (blocks, bits) passes the check. Its last 16 bits are the parity."""
    return np.all(with_crc(blocks[:, :-CRC_BITS]) == blocks, axis=1)


@kernel
def _fill_parity(blocks: Bits) -> None:
    length = blocks.shape[1] - CRC_BITS
    for block in range(len(blocks)):
        register = 0
        for i in range(length):
            feedback = (register >> 15 ^ blocks[block, i]) & 1
            register = register << 1 ^ 0x1021 * feedback
        for i in range(CRC_BITS):
            blocks[block, length + i] = register >> i & 1
