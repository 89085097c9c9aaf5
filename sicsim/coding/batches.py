"""Both decoders work on 16 blocks at a time, one in each lane, in single precision."""

import math

from sicbase.arrays import Floats, Ints, Rows
from sicbase.jit import helper, inlined

LANES = 16

_CERTAIN = 1024.0  # times a block's typical LLR. More would cost its other LLRs their digits


@helper
def gather(llrs: Floats, patterns: Ints, first: int, lanes: Rows) -> None:
    """Fill a row of `lanes` for each coded bit, from the blocks that start at `first`.

    Max-log decisions do not depend on a block's scale, so each is scaled to be about 1.
    `patterns` is `llrs` viewed as integers.
    """
    for lane in range(min(LANES, len(llrs) - first)):
        scale = _inverse_scale(patterns, first + lane)
        for i in range(llrs.shape[1]):
            lanes[i, lane] = max(min(llrs[first + lane, i] * scale, _CERTAIN), -_CERTAIN)


@inlined
def _inverse_scale(patterns: Ints, block: int) -> float:
    """From the mean binary exponent of the LLRs that are neither zero nor infinite."""
    exponents, count = 0, 0
    for i in range(patterns.shape[1]):
        exponent = patterns[block, i] >> 52 & 0x7FF
        counted = (exponent > 0) & (exponent < 0x7FF)
        exponents += exponent * counted
        count += counted
    return math.ldexp(1.0, 1023 - exponents // count) if count else 1.0
