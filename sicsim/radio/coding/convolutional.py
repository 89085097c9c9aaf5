"""The convolutional codes of constraint length 9, and their Viterbi decoder.

The register holds the input as bit 8 and the eight before it below. A state is its low eight bits,
so the states 2j and 2j + 1 lead to j with a 0 and to j + 128 with a 1: a butterfly. Every generator
taps both ends of the register, so a butterfly's four branches have one gain, with either sign.

The decoder writes a butterfly's results over its inputs, so that the metrics fit the processor's
first cache. After k steps, place p then holds the state that is p rotated right by k bits.
"""

import math
from typing import Any

import numpy as np

from sicbase.arrays import Bits, Floats, Ints, Rows
from sicbase.jit import as_int, inlined, kernel
from sicbase.lanes import bits_below, empty_rows, filled, lane_count, load, maximum, store
from sicsim.radio.coding.batches import gather

_GENERATORS = {2: (0o561, 0o753), 3: (0o557, 0o663, 0o711)}
_TAIL, _STATES, _HALF = 8, 256, 128
# An unsigned index spares Numba's test for a negative one.
_unsigned: Any = np.uint64
# Metrics are recentred after so many steps, so that they stay small and keep their digits.
_RECENTRE_EVERY = 16


def _output_words(outputs: int) -> Ints:
    """For each content of the register, its coded bits as one number, the first as bit 0."""
    taps = np.arange(2 * _STATES)[:, None] & np.array(_GENERATORS[outputs])
    return (np.bitwise_count(taps) % 2) @ (1 << np.arange(outputs))


_WORDS = {outputs: _output_words(outputs) for outputs in _GENERATORS}


def _butterflies(words: Ints) -> Ints:
    """For each step modulo 8 and butterfly: the place of its even state, and its word for a 0."""
    even = np.arange(0, _STATES, 2)
    turns = np.arange(8)[:, None]
    # This rotates the eight bits of each state to the left, by `turns` bits.
    places = ((even << turns) | (even >> (8 - turns))) % _STATES
    return np.stack([places, np.broadcast_to(words[even], places.shape)], axis=2).astype(np.uint8)


_BUTTERFLIES = {outputs: _butterflies(words) for outputs, words in _WORDS.items()}


def encode(blocks: Bits, coded: Bits, outputs: int) -> None:
    _encode(blocks, _WORDS[outputs], outputs, coded)


def decode(llrs: Floats, decided: Bits, outputs: int, precision: type) -> None:
    lanes, metrics, gains = (
        empty_rows(count, 1, precision) for count in (llrs.shape[1], _STATES, 2**outputs)
    )
    lanes[:] = 0
    choices = np.empty((decided.shape[1] + _TAIL, _STATES), dtype=np.uint16)
    places = np.empty(lanes.shape[1], dtype=np.int64)
    _decode(llrs, _BUTTERFLIES[outputs], lanes, metrics, gains, choices, places, decided)


@inlined
def _bit(word: int, place: int) -> int:
    return (word >> place) & 1


@kernel
def _encode(blocks: Bits, words: Ints, outputs: int, coded: Bits) -> None:
    size = blocks.shape[1]
    for block in range(len(blocks)):
        register = 0
        for i in range(size + _TAIL):
            # The tail that follows the block's own bits is all zeros.
            entering = as_int(blocks[block, i]) if i < size else 0
            register = (entering << 8) | (register >> 1)
            for k in range(outputs):
                coded[block, outputs * i + k] = _bit(words[register], k)


@kernel
def _decode(
    llrs: Floats,
    butterflies: Ints,
    lanes: Rows,
    metrics: Rows,
    gains: Rows,
    choices: np.ndarray,
    places: Ints,
    decided: Bits,
) -> None:
    """Viterbi's algorithm.

    `choices` has a bit for each step, place and lane, which says whether the odd state won.
    """
    steps = len(choices)
    at_once = lane_count(lanes)
    for first in range(0, len(llrs), at_once):
        gather(llrs, first, lanes)
        for state in range(_STATES):
            store(metrics, state, 0, -math.inf if state else 0.0)
        for step in range(steps):
            _branch_gains(lanes, step, len(lanes) // steps, gains)
            # The places of the states have been rotated by this many bits.
            turns = step % 8
            _add_compare_select(metrics, butterflies[turns], 1 << turns, gains, choices[step])
            if step % _RECENTRE_EVERY == 0:
                _recentre(metrics)
        _trace_back(choices, places, decided[first : first + at_once])


@inlined
def _branch_gains(lanes: Rows, step: int, outputs: int, gains: Rows) -> None:
    """For each word of coded bits, the sum of their LLRs with a minus for each 1."""
    for word in range(1 << outputs):
        gain = filled(lanes, 0.0)
        for k in range(outputs):
            gain = gain + load(lanes, outputs * step + k, 0) * (1.0 - 2 * _bit(word, k))
        store(gains, word, 0, gain)


@inlined
def _add_compare_select(
    metrics: Rows, butterflies: Ints, apart: int, gains: Rows, choices: np.ndarray
) -> None:
    for j in range(_HALF):
        low = butterflies[j, 0]
        high = _unsigned(butterflies[j, 0] + apart)
        even = load(metrics, low, 0)
        odd = load(metrics, high, 0)
        gain = load(gains, butterflies[j, 1], 0)
        store(metrics, low, 0, maximum(odd - gain, even + gain))
        store(metrics, high, 0, maximum(odd + gain, even - gain))
        choices[low] = bits_below(even + gain, odd - gain)
        choices[high] = bits_below(even - gain, odd + gain)


@inlined
def _recentre(metrics: Rows) -> None:
    """Subtract state 0's metric from all. That state can always be reached, so it is finite."""
    centre = load(metrics, 0, 0)
    for place in range(_STATES):
        store(metrics, place, 0, load(metrics, place, 0) - centre)


@inlined
def _trace_back(choices: np.ndarray, places: Ints, decided: Bits) -> None:
    """From state 0, where the tail ends. One bit of a place is the step's input; going back, the
    choice takes its place. The lanes go side by side, so that their waits for memory overlap."""
    for lane in range(len(places)):
        places[lane] = 0
    for step in range(len(choices) - 1, -1, -1):
        bit = step % 8
        for lane in range(len(decided)):
            place = places[lane]
            if step < decided.shape[1]:
                decided[lane, _unsigned(step)] = _bit(place, bit)
            choice = _bit(as_int(choices[_unsigned(step), _unsigned(place)]), lane)
            places[lane] = (place & ~(1 << bit)) | (choice << bit)
