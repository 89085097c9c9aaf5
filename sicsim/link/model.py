"""The link's parameters, and what it counts."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Ints
from sicsim.coding.sizes import CRC_BITS, SIZES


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
        """For each user: as many as fit into the symbols, and at least one. 0 without coding."""
        return 0 if self.coding == "none" else max(2 * self.symbols // self.coded_bits, 1)

    @property
    def bits(self) -> int:
        """That each user sends over the link."""
        return self.blocks * self.coded_bits if self.blocks else 2 * self.symbols


@dataclass(frozen=True, eq=False)
class Errors:
    """What went wrong on the link in one drop. The arrays are (users,).

    Attributes:
        bits: sent by each user; coded bits, if there is a code.
        bit_errors: wrong hard decisions among those, before any decoding.
        blocks: sent by each user; 0 without coding, and the last two are then None.
        block_errors: blocks whose CRC failed or that have a wrong information bit.
        decoded_errors: wrong information bits after decoding.

    >>> Errors(bits=1000, bit_errors=np.array([1, 3])).ber
    0.002
    """

    bits: int
    bit_errors: Ints
    blocks: int = 0
    block_errors: Ints | None = None
    decoded_errors: Ints | None = None

    @property
    def ber(self) -> float:
        """The raw bit error rate of all users."""
        return float(np.mean(self.bit_errors) / self.bits)

    @property
    def bler(self) -> float | None:
        """The block error rate of all users."""
        return None if self.block_errors is None else float(self.block_errors.mean() / self.blocks)
