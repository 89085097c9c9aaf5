"""The compiled transmitter and SIC receiver.

Chips are laid out by their place in the symbol: rows 2i and 2i + 1 hold the real and imaginary
parts of chip i of every symbol. Every inner loop then runs along a row, over symbols.

A frame is cyclic, so that each symbol has neighbours on both sides. Rows repeat their start for
`margin` more columns, and rows of symbols also their end before the start, so that no loop wraps.
"""

from typing import NamedTuple

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import (
    filled,
    highest_bit,
    kept_where_below,
    lane_count,
    load,
    multiply_add,
    store,
)

FRAME = 256
"""Symbols in a frame: few enough that its chips stay in the processor's cache."""


class Signals(NamedTuple):
    """What all allocators share. Rows come in pairs, real then imaginary."""

    symbols: Floats  # a pair for each user and frame, of +1 and -1; margin + FRAME + margin wide
    noise: Floats  # a pair for each frame and chip of a symbol; FRAME + margin wide
    chips: Floats  # scratch: one frame of the received signal
    decided: Floats  # scratch: one pair, as wide as `symbols`
    frames: int
    margin: int


@kernel
def receive(
    signals: Signals,
    sent: Complexes,
    known: Complexes,
    order: Ints,
    cancel_sent: bool,
    outputs: Floats,
) -> None:
    """Fill `outputs` with each user's matched filter output: a pair of rows, frames side by side.

    `sent` and `known` are the true and the estimated signatures, times each bit's amplitude.
    """
    chips, frames = signals.chips, signals.frames
    for frame in range(frames):
        for row in range(len(chips)):
            for t in range(0, chips.shape[1], lane_count(chips)):
                store(chips, row, t, load(signals.noise, frame * len(chips) + row, t))
        for user in range(len(order)):
            _add(signals, sent[user], 1.0, signals.symbols, 2 * (user * frames + frame))
        for position in range(len(order)):
            user = order[position]
            _match(chips, known[user], outputs, 2 * user, frame * FRAME)
            if position == len(order) - 1:
                break
            if cancel_sent:
                _add(signals, known[user], -1.0, signals.symbols, 2 * (user * frames + frame))
            else:
                _decide(signals, outputs, 2 * user, frame * FRAME)
                _add(signals, known[user], -1.0, signals.decided, as_int(0))


@inlined
def _lag_and_row(chips: Floats, tap: int) -> tuple[int, int]:
    """How many symbols late a signature's tap falls, and on which row. Ns is a power of two."""
    per_symbol = len(chips) // 2
    return tap >> highest_bit(per_symbol), 2 * (tap & (per_symbol - 1))


@helper
def _add(signals: Signals, signature: Complexes, sign: float, symbols: Floats, pair: int) -> None:
    """Add a user's signal to the chips, or with a sign of -1 cancel it."""
    chips = signals.chips
    for tap in range(len(signature)):
        if signature[tap] == 0:
            continue
        re, im = sign * signature[tap].real, sign * signature[tap].imag
        lag, row = _lag_and_row(chips, tap)
        for t in range(0, chips.shape[1], lane_count(chips)):
            source = signals.margin + t - lag
            in_phase, quadrature = load(symbols, pair, source), load(symbols, pair + 1, source)
            chip_re = multiply_add(in_phase, re, load(chips, row, t))
            chip_im = multiply_add(in_phase, im, load(chips, row + 1, t))
            store(chips, row, t, multiply_add(quadrature, -im, chip_re))
            store(chips, row + 1, t, multiply_add(quadrature, re, chip_im))


@helper
def _match(chips: Floats, signature: Complexes, outputs: Floats, pair: int, start: int) -> None:
    """Correlate the chips with a signature, at every symbol of the frame."""
    first, end = 0, len(signature)
    while first < end and signature[first] == 0:
        first += 1
    while first < end and signature[end - 1] == 0:
        end -= 1
    for t in range(0, FRAME, lane_count(chips)):
        in_phase, quadrature = filled(chips, 0.0), filled(chips, 0.0)
        for tap in range(first, end):
            re, im = signature[tap].real, signature[tap].imag
            lag, row = _lag_and_row(chips, tap)
            chip_re, chip_im = load(chips, row, t + lag), load(chips, row + 1, t + lag)
            in_phase = multiply_add(chip_re, re, multiply_add(chip_im, im, in_phase))
            quadrature = multiply_add(chip_im, re, multiply_add(chip_re, -im, quadrature))
        store(outputs, pair, start + t, in_phase)
        store(outputs, pair + 1, start + t, quadrature)


@helper
def _decide(signals: Signals, outputs: Floats, pair: int, start: int) -> None:
    """Hard decisions on a frame, with their cyclic margins."""
    decided = signals.decided
    for part in range(2):
        for t in range(0, decided.shape[1], lane_count(decided)):
            output = load(outputs, pair + part, start + ((t - signals.margin) & (FRAME - 1)))
            store(decided, part, t, kept_where_below(filled(decided, -2.0), output, 0.0) + 1.0)
