"""The link's parameters, and what it counts."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Flags, Ints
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
        admitted: where users may be turned away, those who sent. The others have no errors, and
            no part in the rates.

    >>> Errors(bits=1000, bit_errors=np.array([1, 3])).ber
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
        """Their block error rate, if there is a code."""
        if self.block_errors is None:
            return None
        return self._for_each_sender(self.block_errors) / self.blocks

    def _for_each_sender(self, counts: Ints) -> float:
        sent = counts if self.admitted is None else counts[self.admitted]
        return float(np.mean(sent)) if len(sent) else np.nan
