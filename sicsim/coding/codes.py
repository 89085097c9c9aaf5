"""The codes behind one checked front."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Bits, as_reals
from sicbase.errors import InputError
from sicsim.coding import convolutional, turbo
from sicsim.coding.sizes import SIZES
from sicsim.names import canonical


@dataclass(frozen=True)
class ChannelCode:
    """A channel code of UMTS (3GPP TS 25.212) for blocks of one size. The CRC is outside it.

    Attributes:
        name: `convolutional-1/2` or `convolutional-1/3`, decoded by Viterbi's algorithm, for 1 to
            504 bits; or `turbo`, decoded by max-log in 8 iterations, for 40 to 5,114 bits.
        bits: in a block, as it enters the encoder.

    >>> code, generator = ChannelCode("turbo", 320), np.random.default_rng(1)
    >>> blocks = generator.integers(2, size=(4, 320))
    >>> received = 1.0 - 2 * code.encode(blocks) + generator.normal(0, 0.9, (4, code.coded_bits))
    >>> np.array_equal(code.decode(2 * received / 0.9**2), blocks)
    True
    """

    name: str
    bits: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", canonical(str(self.name)))
        if self.name not in SIZES:
            raise InputError(f"unknown code {self.name!r}; choose from {', '.join(SIZES)}")
        least, most = SIZES[self.name][:2]
        if not (isinstance(self.bits, Integral) and least <= self.bits <= most):
            raise InputError(f"{self.name} takes blocks of {least} to {most} bits, not {self.bits}")

    @property
    def coded_bits(self) -> int:
        """In a coded block, with its tail."""
        return SIZES[self.name].coded(int(self.bits))

    def encode(self, blocks: ArrayLike) -> Bits:
        """From zeros and ones, (blocks, bits), to (blocks, coded bits)."""
        given = _in_rows("blocks", blocks, self.bits)
        if np.any((given != 0) & (given != 1)):
            raise InputError("blocks must hold only zeros and ones")
        coded = np.empty((len(given), self.coded_bits), dtype=np.uint8)
        if self.name == "turbo":
            turbo.encode(given.astype(np.uint8), coded)
        else:
            convolutional.encode(given.astype(np.uint8), coded, SIZES[self.name].outputs)
        return coded

    def decode(self, llrs: ArrayLike) -> Bits:
        """From `log(P(0) / P(1))`, (blocks, coded bits), to (blocks, bits).

        An LLR of 0 is an erased bit, and an infinite one a known bit. Blocks are decoded 16 at a
        time, so pass many at once.
        """
        given = _in_rows("llrs", llrs, self.coded_bits)
        if given.size and np.isnan(given.max()):
            raise InputError(f"llrs{np.argwhere(np.isnan(given))[0].tolist()} is not a number")
        decided = np.empty((len(given), self.bits), dtype=np.uint8)
        if self.name == "turbo":
            turbo.decode(given, decided)
        else:
            convolutional.decode(given, decided, SIZES[self.name].outputs)
        return decided


def _in_rows(name: str, given: ArrayLike, width: int) -> np.ndarray:
    ready = type(given) is np.ndarray and given.dtype == np.float64 and given.flags.carray
    array = np.asarray(given) if ready else as_reals(name, given)  # a copy would slow decoding
    if array.ndim != 2 or array.shape[1] != width:
        raise InputError(f"{name} must have shape (blocks, {width}), not {array.shape}")
    return array
