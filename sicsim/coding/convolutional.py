"""The convolutional codes of constraint length 9, and their Viterbi decoder.

The register holds the input as bit 8 and the eight before it below. A state is its low eight bits,
so the states 2j and 2j + 1 lead to j with a 0 and to j + 128 with a 1: a butterfly. Every generator
taps both ends of the register, so a butterfly's four branches have one gain, with either sign.
"""

import math

import numpy as np

from sicbase.arrays import Bits, Floats, Ints, Rows
from sicbase.jit import as_int, inlined, kernel
from sicbase.lanes import bits_below, empty_rows, filled, load, maximum, store
from sicsim.coding.batches import LANES, gather

_GENERATORS = {2: (0o561, 0o753), 3: (0o557, 0o663, 0o711)}
_TAIL, _STATES, _HALF = 8, 256, 128
_RECENTRE_EVERY = 16  # steps, so that metrics stay small and keep their digits


def _output_words(outputs: int) -> Ints:
    """For each content of the register, its coded bits as one number, the first as bit 0."""
    taps = np.arange(2 * _STATES)[:, None] & np.array(_GENERATORS[outputs])
    return (np.bitwise_count(taps) % 2) @ (1 << np.arange(outputs))


_WORDS = {outputs: _output_words(outputs) for outputs in _GENERATORS}


def encode(blocks: Bits, coded: Bits, outputs: int) -> None:
    _encode(blocks, _WORDS[outputs], outputs, coded)


def decode(llrs: Floats, decided: Bits, outputs: int) -> None:
    rows = empty_rows(llrs.shape[1] + 2 * _STATES + 8, LANES, np.float32)
    rows[: llrs.shape[1]] = 0
    lanes, metrics, gains = rows[: -2 * _STATES - 8], rows[-2 * _STATES - 8 : -8], rows[-8:]
    choices = np.empty((decided.shape[1] + _TAIL, _STATES), dtype=np.uint16)
    _decode(llrs, llrs.view(np.int64), _WORDS[outputs], lanes, metrics, gains, choices, decided)


@kernel
def _encode(blocks: Bits, words: Ints, outputs: int, coded: Bits) -> None:
    size = blocks.shape[1]
    for block in range(len(blocks)):
        register = 0
        for i in range(size + _TAIL):
            register = register >> 1 | (as_int(blocks[block, i]) << 8 if i < size else 0)
            for k in range(outputs):
                coded[block, outputs * i + k] = words[register] >> k & 1


@kernel
def _decode(
    llrs: Floats,
    patterns: Ints,
    words: Ints,
    lanes: Rows,
    metrics: Rows,
    gains: Rows,
    choices: np.ndarray,
    decided: Bits,
) -> None:
    """`metrics` holds two steps in turn; `choices` has a bit for each step, state and lane."""
    steps = len(choices)
    for first in range(0, len(llrs), LANES):
        gather(llrs, patterns, first, lanes)
        for state in range(_STATES):
            store(metrics, state, 0, -math.inf if state else 0.0)
        for step in range(steps):
            old = _STATES * (step & 1)
            _branch_gains(lanes, step, len(lanes) // steps, gains)
            _add_compare_select(metrics, old, words, gains, choices, step)
            if step % _RECENTRE_EVERY == 0:
                _recentre(metrics, _STATES - old)
        for lane in range(min(LANES, len(llrs) - first)):
            _trace_back(choices, lane, decided, first + lane)


@inlined
def _branch_gains(lanes: Rows, step: int, outputs: int, gains: Rows) -> None:
    """For each word of coded bits, the sum of their LLRs with a minus for each 1."""
    for word in range(1 << outputs):
        gain = filled(lanes, 0.0)
        for k in range(outputs):
            gain = gain + load(lanes, outputs * step + k, 0) * (1.0 - 2 * (word >> k & 1))
        store(gains, word, 0, gain)


@inlined
def _add_compare_select(
    metrics: Rows, old: int, words: Ints, gains: Rows, choices: np.ndarray, step: int
) -> None:
    new, row = _STATES - old, np.uint64(step)
    for j in range(_HALF):
        even, odd = load(metrics, old + 2 * j, 0), load(metrics, old + 2 * j + 1, 0)
        gain = load(gains, words[np.uint64(2 * j)], 0)
        store(metrics, new + j, 0, maximum(odd - gain, even + gain))
        store(metrics, new + j + _HALF, 0, maximum(odd + gain, even - gain))
        choices[row, np.uint64(j)] = bits_below(even + gain, odd - gain)
        choices[row, np.uint64(j + _HALF)] = bits_below(even - gain, odd + gain)


@inlined
def _recentre(metrics: Rows, start: int) -> None:
    """State 0 can always be reached, so its metric is finite."""
    centre = load(metrics, start, 0)
    for state in range(start, start + _STATES):
        store(metrics, state, 0, load(metrics, state, 0) - centre)


@inlined
def _trace_back(choices: np.ndarray, lane: int, decided: Bits, block: int) -> None:
    """From state 0, where the tail ends. A state's top bit is the input that led to it."""
    state = 0
    for step in range(len(choices) - 1, -1, -1):
        if step < decided.shape[1]:
            decided[block, step] = state >> 7
        state = (state << 1 & _STATES - 1) | (as_int(choices[step, state]) >> lane & 1)
