"""The turbo code, and its max-log decoder with scaled extrinsic information.

An encoder's state is (s1, s2, s3), with s1 the newest and highest bit. For an input x it shifts in
`a = x ^ s2 ^ s3` and sends `z = a ^ s1 ^ s3`. So the states 2j and 2j + 1 lead to j and j + 4: a
butterfly. Its straight branches (2j to j, 2j + 1 to j + 4) have x = s2 and z = s1, and its crossed
ones the opposite of both, hence one gain with either sign.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Bits, Floats, Ints, Rows
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import Lanes, empty_rows, filled, lane_count, load, maximum, store
from sicsim.radio.coding.batches import gather
from sicsim.radio.coding.interleaver import turbo_interleaver

ITERATIONS = 8
# Max-log decoding overstates its confidence, so its findings are scaled down.
EXTRINSIC_SCALE = 0.7

_TAIL = 3

# There is one metric for each of the eight states.
_Metrics = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


class _Work(NamedTuple):
    """A row for each bit or step, and a lane for each block."""

    received: Rows
    # This is what the decoder that ran last found out about each bit.
    extrinsic: Rows
    # This is all that is known of each bit: its received LLR and both decoders' findings.
    beliefs: Rows
    # Each step has two rows, with the LLRs of x and z that the running decoder is given.
    inputs: Rows
    # Each step has eight rows, with the forward metrics of the states.
    alphas: Rows


def encode(blocks: Bits, coded: Bits) -> None:
    _encode(blocks, _visits(blocks.shape[1]), coded)


def decode(llrs: Floats, decided: Bits, precision: type) -> None:
    size = decided.shape[1]
    lengths = llrs.shape[1], size, size, 2 * (size + _TAIL), 8 * size
    work = _Work(*(empty_rows(length, 1, precision) for length in lengths))
    work.received[:] = 0
    _decode(llrs, _visits(size), work, decided)


@lru_cache(maxsize=16)
def _visits(size: int) -> Ints:
    """The order in which each of the two encoders takes the bits."""
    return np.array([np.arange(size), turbo_interleaver(size)])


@kernel
def _encode(blocks: Bits, visits: Ints, coded: Bits) -> None:
    size = blocks.shape[1]
    for block in range(len(blocks)):
        for encoder in range(2):
            s1 = s2 = s3 = 0
            for i in range(size):
                a = blocks[block, visits[encoder, i]] ^ s2 ^ s3
                coded[block, 3 * i] = blocks[block, i]
                coded[block, 3 * i + 1 + encoder] = a ^ s1 ^ s3
                s1, s2, s3 = a, s1, s2
            # In the tail, x is chosen so that zeros are shifted into the register.
            for i in range(_TAIL):
                at = 3 * size + 2 * (_TAIL * encoder + i)
                coded[block, at] = s2 ^ s3
                coded[block, at + 1] = s1 ^ s3
                s1, s2, s3 = 0, s1, s2


@kernel
def _decode(llrs: Floats, visits: Ints, work: _Work, decided: Bits) -> None:
    size = decided.shape[1]
    at_once = lane_count(work.received)
    for first in range(0, len(llrs), at_once):
        gather(llrs, first, work.received)
        for i in range(size):
            store(work.extrinsic, i, 0, 0.0)
        for turn in range(2 * ITERATIONS):
            _forwards(work, visits, turn % 2)
            _backwards(work, visits, turn % 2)
        for lane in range(min(at_once, len(llrs) - first)):
            for i in range(size):
                decided[first + lane, i] = work.beliefs[i, lane] < 0


@helper
def _forwards(work: _Work, visits: Ints, encoder: int) -> None:
    """Collect this decoder's inputs, and keep each step's alphas."""
    received = work.received
    size = visits.shape[1]
    alpha = _at_state_zero(received)
    for i in range(size):
        bit = visits[encoder, i]
        x = load(received, 3 * bit, 0) + load(work.extrinsic, bit, 0)
        z = load(received, 3 * i + 1 + encoder, 0)
        store(work.inputs, 2 * i, 0, x)
        store(work.inputs, 2 * i + 1, 0, z)
        _keep(work.alphas, 8 * i, alpha)
        alpha = _step_forwards(alpha, (z + x) * 0.5, (z - x) * 0.5)
    for i in range(2 * _TAIL):
        store(work.inputs, 2 * size + i, 0, load(received, 3 * size + 2 * _TAIL * encoder + i, 0))


@helper
def _backwards(work: _Work, visits: Ints, encoder: int) -> None:
    """Meet the alphas with the betas, from state 0 where the tail ends."""
    size = visits.shape[1]
    beta = _at_state_zero(work.received)
    for i in range(size + _TAIL - 1, -1, -1):
        x = load(work.inputs, 2 * i, 0)
        z = load(work.inputs, 2 * i + 1, 0)
        if i < size:
            found = _extrinsic(work.alphas, 8 * i, beta, z * 0.5)
            store(work.extrinsic, visits[encoder, i], 0, found * EXTRINSIC_SCALE)
            store(work.beliefs, visits[encoder, i], 0, found + x)
        beta = _step_backwards(beta, (z + x) * 0.5, (z - x) * 0.5)


@inlined
def _at_state_zero(rows: Rows) -> _Metrics:
    never = filled(rows, -math.inf)
    return filled(rows, 0.0), never, never, never, never, never, never, never


@inlined
def _keep(rows: Rows, start: int, metrics: _Metrics) -> None:
    """Store the metrics.

    This is written out, since a loop would take them out of their registers.
    """
    store(rows, start, 0, metrics[0])
    store(rows, start + 1, 0, metrics[1])
    store(rows, start + 2, 0, metrics[2])
    store(rows, start + 3, 0, metrics[3])
    store(rows, start + 4, 0, metrics[4])
    store(rows, start + 5, 0, metrics[5])
    store(rows, start + 6, 0, metrics[6])
    store(rows, start + 7, 0, metrics[7])


@inlined
def _butterfly(a: Lanes, b: Lanes, gain: Lanes) -> tuple[Lanes, Lanes]:
    return maximum(a + gain, b - gain), maximum(a - gain, b + gain)


@inlined
def _step_forwards(m: _Metrics, gain_00: Lanes, gain_10: Lanes) -> _Metrics:
    """The gains are for (x, z) = (0, 0) and (1, 0). Butterflies 2 and 3 have their negatives."""
    m0, m4 = _butterfly(m[0], m[1], gain_00)
    m1, m5 = _butterfly(m[2], m[3], gain_10)
    m6, m2 = _butterfly(m[4], m[5], gain_10)
    m7, m3 = _butterfly(m[6], m[7], gain_00)
    return _recentred((m0, m1, m2, m3, m4, m5, m6, m7))


@inlined
def _step_backwards(m: _Metrics, gain_00: Lanes, gain_10: Lanes) -> _Metrics:
    m0, m1 = _butterfly(m[0], m[4], gain_00)
    m2, m3 = _butterfly(m[1], m[5], gain_10)
    m5, m4 = _butterfly(m[2], m[6], gain_10)
    m7, m6 = _butterfly(m[3], m[7], gain_00)
    return _recentred((m0, m1, m2, m3, m4, m5, m6, m7))


@inlined
def _recentred(m: _Metrics) -> _Metrics:
    """The metrics less that of state 0, which can always be reached and so is finite."""
    c = m[0]
    return c - c, m[1] - c, m[2] - c, m[3] - c, m[4] - c, m[5] - c, m[6] - c, m[7] - c


@inlined
def _extrinsic(alphas: Rows, start: int, beta: _Metrics, half_z: Lanes) -> Lanes:
    """The best path with x = 0 less the best with x = 1, without x's own LLR."""
    straight_0, crossed_0 = _best_paths(alphas, start, beta[0], beta[4])
    straight_1, crossed_1 = _best_paths(alphas, start + 2, beta[1], beta[5])
    straight_2, crossed_2 = _best_paths(alphas, start + 4, beta[2], beta[6])
    straight_3, crossed_3 = _best_paths(alphas, start + 6, beta[3], beta[7])
    zero = maximum(maximum(straight_0, crossed_3) + half_z, maximum(crossed_1, straight_2) - half_z)
    one = maximum(maximum(straight_1, crossed_2) + half_z, maximum(crossed_0, straight_3) - half_z)
    return zero - one


@inlined
def _best_paths(alphas: Rows, row: int, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """The best path through a butterfly's straight branches, and through its crossed ones."""
    even = load(alphas, row, 0)
    odd = load(alphas, row + 1, 0)
    return maximum(even + low, odd + high), maximum(even + high, odd + low)
