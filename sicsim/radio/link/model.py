"""The link's parameters, and what it counts."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Flags, Ints
from sicsim.radio.coding.sizes import CRC_BITS, SIZES

FRAME = 256
"""The link sends whole frames of so many symbols. It is a power of two."""


@dataclass(frozen=True)
class LinkModel:
    """The scenario keys of the same names. `chip_noise` is `Radio`'s."""

    symbols: int
    chip_noise: float
    cancellation: str
    coding: str
    block_bits: int

    @property
    def coded_bits(self) -> int:
        return SIZES[self.coding].coded(self.block_bits + CRC_BITS)

    @property
    def blocks(self) -> int:
        """How many blocks each user sends: all that fit, but at least one. 0 without coding."""
        return 0 if self.coding == "none" else max(2 * self.symbols // self.coded_bits, 1)

    @property
    def bits(self) -> int:
        """How many bits each user sends over the link."""
        return self.blocks * self.coded_bits if self.blocks else 2 * self.symbols


@dataclass(frozen=True, eq=False)
class Errors:
    """The errors that the link simulation counted in one drop. Get one from `count_errors`.

    Attributes:
        bits: the number of bits that each user sent. If there is a code, these are coded bits.
        bit_errors: (users,), how many of those bits were decided wrongly, before any decoding.
        blocks: the number of blocks that each user sent, or 0 without coding.
        block_errors: (users,), the blocks that failed their checksum or have a wrong information
            bit. It is None without coding.
        decoded_errors: (users,), the information bits that are wrong after decoding. It is None
            without coding.
        admitted: (users,), True for each user who sent, where users may be turned away. The others
            have no errors, and are left out of the rates.

    >>> import numpy as np
    >>> import sicsim
    >>> sicsim.Errors(bits=1000, bit_errors=np.array([1, 3])).ber
    0.002
    """

    bits: int
    bit_errors: Ints
    blocks: int = 0
    block_errors: Ints | None = None
    decoded_errors: Ints | None = None
    admitted: Flags | None = None

    @property
    def ber(self) -> float:
        """The raw bit error rate of all users who sent; NaN if none did."""
        return self._for_each_sender(self.bit_errors) / self.bits

    @property
    def bler(self) -> float | None:
        """The block error rate of all users who sent, if there is a code."""
        if self.block_errors is None:
            return None
        return self._for_each_sender(self.block_errors) / self.blocks

    def _for_each_sender(self, counts: Ints) -> float:
        sent = counts if self.admitted is None else counts[self.admitted]
        return float(np.mean(sent)) if len(sent) else np.nan
