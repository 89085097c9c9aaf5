"""The long scrambling codes of the UMTS uplink, which are Gold codes that last a whole frame.

Two shift registers make the code with the number n. `x` starts with the 24 bits of n, lowest first,
and then a 1. `y` starts with 25 ones. Sums are modulo 2, and a bit 1 stands for the chip -1::

    x[i+25] = x[i+3] + x[i]          y[i+25] = y[i+3] + y[i+2] + y[i+1] + y[i]
    c1[i]   = x[i] + y[i]            c2[i]   = x[i+4] + x[i+7] + x[i+18] + y[i+4] + y[i+6] + y[i+17]
    chip[i] = c1[i] (1 + j (-1)^i c2[2 floor(i / 2)]) / sqrt(2)
"""

from numbers import Integral

import numpy as np

from sicbase.arrays import Bits, Complexes, Ints
from sicbase.errors import InputError

FRAME_CHIPS = 38_400
CODE_COUNT = 2**24

_REGISTER = 25
_X_FEEDBACK, _Y_FEEDBACK = (0, 3), (0, 1, 2, 3)
_X_SECOND, _Y_SECOND = (4, 7, 18), (4, 6, 17)  # the bits that make c2


def scrambling_code(number: int) -> Complexes:
    """Return the chips of one long scrambling code of the UMTS uplink.

    Args:
        number: the code's number, from 0 to 2**24 - 1.

    Returns:
        (38400,), one frame of complex chips, each of magnitude 1.

    >>> import sicsim
    >>> chips = sicsim.scrambling_code(1)
    >>> chips.shape, (chips[:2] * 2**0.5).round().tolist()
    ((38400,), [(1-1j), (-1-1j)])
    """
    if isinstance(number, bool) or not (isinstance(number, Integral) and 0 <= number < CODE_COUNT):
        raise InputError(f"a code's number is a whole number from 0 to 2**24 - 1, not {number!r}")
    real, imaginary = _signs(np.array([int(number)]), FRAME_CHIPS)
    return (real[0] + 1j * imaginary[0]) / np.sqrt(2)


def scrambling_chips(numbers: Ints, length: int) -> np.ndarray:
    """(codes, length), in single precision. Each code starts again with every frame."""
    real, imaginary = _signs(numbers, min(length + length % 2, FRAME_CHIPS))
    chips = np.empty(real.shape, np.complex64)
    chips.real = real
    chips.imag = imaginary
    return np.tile(chips * np.float32(0.5**0.5), -(-length // FRAME_CHIPS))[:, :length]


def _signs(numbers: Ints, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The signs of the real and the imaginary parts, for an even `length`."""
    x_start = ((numbers[:, None] + CODE_COUNT) >> np.arange(_REGISTER)) & 1
    x = _register(x_start.astype(np.uint8), _X_FEEDBACK, length + _REGISTER)
    y = _register(np.ones((1, _REGISTER), np.uint8), _Y_FEEDBACK, length + _REGISTER)
    first = _sum(x, (0,), length) ^ _sum(y, (0,), length)
    second = _sum(x, _X_SECOND, length) ^ _sum(y, _Y_SECOND, length)
    second[:, 1::2] = second[:, ::2] ^ 1  # an odd chip has the bit before it, with the other sign
    return 1 - 2 * first.view(np.int8), 1 - 2 * (first ^ second).view(np.int8)


def _register(start: Bits, feedback: tuple[int, ...], length: int) -> Bits:
    """The bits of a shift register, many at a time.

    Modulo 2, squaring a recurrence gives another whose steps are all twice as long. So the more
    bits are known, the more can be computed at once.
    """
    bits = np.zeros((len(start), length), np.uint8)
    bits[:, :_REGISTER] = start
    known = _REGISTER
    while known < length:
        stride = 2 ** ((known // _REGISTER).bit_length() - 1)
        count = min((_REGISTER - max(feedback)) * stride, length - known)
        offsets = tuple(known + (tap - _REGISTER) * stride for tap in feedback)
        bits[:, known : known + count] = _sum(bits, offsets, count)
        known += count
    return bits


def _sum(bits: Bits, offsets: tuple[int, ...], length: int) -> Bits:
    return np.bitwise_xor.reduce([bits[:, start : start + length] for start in offsets])
