"""Users' log-likelihood ratios: checking that they are such, and fitting them to a decoder.

A decoder adds ratios up, so one that is 10**16 times the others would wipe them out. People mark
known bits with infinities or huge numbers, and erased ones with tiny numbers. Such a block is
narrowed to a range that double precision holds, in a way that keeps the ratios' order of size.
"""

import warnings

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError

_FROM_BITS = "to make ratios from bits, use 1.0 - 2.0 * bits"
# Single precision keeps few digits of a ratio that is below this share of the block's largest.
_FAINT = 2.0**-14
# If only this share of a block's ratios are faint, either code takes them for erasures.
_FEW = 0.01
# In binary digits. A ratio that is 1,024 times all smaller ones outweighs any path of them.
_WIDEST_GAP = 10
# In binary digits above the ordinary ratios, which then keep 23 of a double's 53.
_MOST_ABOVE = 30


def refuse_bits(dtype: np.dtype[np.generic]) -> None:
    """Refuse unsigned and boolean arrays, which would decode to zeros whatever was sent."""
    if dtype.kind in "ub":
        raise InputError(
            f"llrs has the type {dtype}, which cannot hold the negative ratio of a 1; {_FROM_BITS}"
        )


def warn_of_bits(llrs: Floats) -> None:
    least = llrs.min()
    most = llrs.max()
    if least < 0 or most == 0:
        return
    if most <= 1 or (least < most and np.all((llrs == least) | (llrs == most))):
        warnings.warn(
            "llrs has no negative value and looks like bits or probabilities, which decode to "
            f"zeros; {_FROM_BITS}, and from probabilities of a 1, log((1 - p) / p)",
            stacklevel=3,
        )


def are_wide(llrs: Floats) -> np.ndarray:
    """For each block, whether single precision would lose some of its ratios that matter."""
    sizes = np.abs(llrs)
    largest = sizes.max(axis=1, keepdims=True)
    faint = np.count_nonzero(sizes < _FAINT * largest, axis=1)
    wide = faint > _FEW * llrs.shape[1]
    # Zeros lose nothing, and are counted only where they might be the reason.
    erased = np.count_nonzero(sizes[wide] == 0, axis=1)
    wide[wide] = faint[wide] - erased > _FEW * (llrs.shape[1] - erased)
    return wide | ~((largest[:, 0] > 1e-290) & (largest[:, 0] < 1e290))


def narrowed(block: Floats) -> Floats:
    """One block's ratios, with each wide gap between their sizes closed to a factor of 1,024.

    The ratio nearest to 1 counts as ordinary, and what is still far above it is cut off.

    >>> narrowed(np.array([1.0, -1.5, 0.0, 2.0**100, -np.inf])).tolist()
    [0.5, -0.75, 0.0, 512.0, -524288.0]
    """
    known = np.isinf(block)
    present = block != 0
    if not present.any():
        return block
    fractions, exponents = np.frexp(np.where(known, np.sign(block), block))
    exponents[known] = 2 * np.finfo(float).maxexp
    levels, level_of = np.unique(exponents[present], return_inverse=True)
    closed = np.cumsum(np.minimum(np.diff(levels, prepend=levels[0]), _WIDEST_GAP))
    closed -= closed[np.argmin(np.abs(levels))]
    exponents[present] = np.minimum(closed, _MOST_ABOVE)[level_of]
    return np.ldexp(fractions, exponents)
