"""The codes behind one checked front."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Bits, Floats, as_reals
from sicbase.errors import InputError
from sicsim.common.names import canonical
from sicsim.radio.coding import convolutional, turbo
from sicsim.radio.coding.ratios import are_wide, narrowed, refuse_bits, warn_of_bits
from sicsim.radio.coding.sizes import SIZES


@dataclass(frozen=True)
class ChannelCode:
    """An error-correcting code of UMTS (3GPP TS 25.212), for blocks of one size.

    It only encodes and decodes. It adds no checksum (CRC) to a block.

    Attributes:
        name: `convolutional-1/2`, `convolutional-1/3` or `turbo`. The convolutional codes are
            decoded by Viterbi's algorithm, and the turbo code by 8 iterations of the max-log
            algorithm.
        bits: the number of bits in a block as it enters the encoder. That is 1 to 504 for the
            convolutional codes, and 40 to 5,114 for the turbo code.

    >>> import numpy as np
    >>> import sicsim
    >>> code, generator = sicsim.ChannelCode("turbo", 320), np.random.default_rng(1)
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
        """The number of bits in an encoded block, including the tail that ends the code."""
        return SIZES[self.name].coded(int(self.bits))

    def encode(self, blocks: ArrayLike) -> Bits:
        """Encode zeros and ones.

        Args:
            blocks: (blocks, bits), or one block as (bits,).

        Returns:
            (blocks, coded bits) or (coded bits,), as uint8.
        """
        given = _checked("blocks", blocks, self.bits)
        if np.any((given != 0) & (given != 1)):
            raise InputError("blocks must hold only zeros and ones")
        rows = np.atleast_2d(given).astype(np.uint8)
        coded = np.empty((len(rows), self.coded_bits), dtype=np.uint8)
        if self.name == "turbo":
            turbo.encode(rows, coded)
        else:
            convolutional.encode(rows, coded, SIZES[self.name].outputs)
        return coded if given.ndim == 2 else coded[0]

    def decode(self, llrs: ArrayLike) -> Bits:
        """Decode log-likelihood ratios. Blocks are decoded 16 at a time, so pass many at once.

        Args:
            llrs: `log(P(0) / P(1))`, as (blocks, coded bits), or one block as (coded bits,). A
                ratio of 0 is an erased bit, and an infinite one a known bit. For hard bits, pass
                `1.0 - 2.0 * bits`.

        Returns:
            (blocks, bits) or (bits,), as uint8.
        """
        given = _checked("llrs", llrs, self.coded_bits)
        refuse_bits(np.asarray(llrs).dtype)
        if given.size and np.isnan(given.max()):
            raise InputError(f"llrs{np.argwhere(np.isnan(given))[0].tolist()} is not a number")
        if given.size:
            warn_of_bits(given)
        rows = np.atleast_2d(given)
        wide = are_wide(rows)
        if wide.any():
            decided = np.empty((len(rows), self.bits), dtype=np.uint8)
            decided[~wide] = decode_finite(self, rows[~wide])
            fitted = np.array([narrowed(block) for block in rows[wide]])
            decided[wide] = decode_finite(self, fitted, np.float64)
        else:
            decided = decode_finite(self, rows)
        return decided if given.ndim == 2 else decided[0]


def decode_finite(code: ChannelCode, llrs: Floats, precision: type = np.float32) -> Bits:
    """Decode (blocks, coded bits) of finite ratios of like size, such as the link has."""
    decided = np.empty((len(llrs), code.bits), dtype=np.uint8)
    if code.name == "turbo":
        turbo.decode(llrs, decided, precision)
    else:
        convolutional.decode(llrs, decided, SIZES[code.name].outputs, precision)
    return decided


def _checked(name: str, given: ArrayLike, width: int) -> Floats:
    ready = type(given) is np.ndarray and given.dtype == np.float64 and given.flags.carray
    array = np.asarray(given) if ready else as_reals(name, given)  # a copy would slow decoding
    if array.ndim not in (1, 2) or array.shape[-1] != width:
        raise InputError(
            f"{name} must have shape (blocks, {width}) or ({width},), not {array.shape}"
        )
    return array
