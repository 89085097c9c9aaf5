"""Both decoders work on several blocks at a time, one in each lane of a vector.

That is 16 blocks in single precision, and 8 in double.
"""

import math

from sicbase.arrays import Floats, Rows
from sicbase.jit import helper, inlined
from sicbase.lanes import lane_count


@helper
def gather(llrs: Floats, first: int, lanes: Rows) -> None:
    """Fill a row of `lanes` for each coded bit, from the blocks that start at `first`.

    Max-log decisions do not depend on a block's scale. So each is scaled to at most 1, by a power
    of two, which rounds nothing. The ratios must be finite.
    """
    for lane in range(min(lane_count(lanes), len(llrs) - first)):
        scale = _inverse_scale(llrs, first + lane)
        for i in range(llrs.shape[1]):
            lanes[i, lane] = llrs[first + lane, i] * scale


@inlined
def _inverse_scale(llrs: Floats, block: int) -> float:
    # The search starts above 0, so that the scale itself is finite.
    largest = 1e-300
    for i in range(llrs.shape[1]):
        largest = max(largest, abs(llrs[block, i]))
    return math.ldexp(1.0, -math.frexp(largest)[1])
