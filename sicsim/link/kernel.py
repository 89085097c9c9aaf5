"""The compiled link, which works on filter outputs and never forms the chips.

An output is linear in the symbols: the filtered noise, plus each user's symbols times its
cross-correlation with the filter. So outputs are first found as if every decision were right. A
wrong decision then leaves its error behind in the outputs of later users, which is rare and cheap.

Signals are pairs of rows, real then imaginary, along which the symbols run. A frame is cyclic, so
that each symbol has neighbours on both sides. A *source* repeats `margin` columns at each end of a
frame, so that no loop wraps. Arrays by shift have the middle one for no shift.
"""

from typing import NamedTuple

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import Lanes, bits_below, highest_bit, load, multiply_add, store

FRAME = 256
"""Symbols in a frame. A power of two."""

_LANES = 8
_TILE = 4 * _LANES  # columns whose sums stay in registers over all terms

_Pair = tuple[Lanes, Lanes]


class Terms(NamedTuple):
    """Scratch: for each output, the sources and shifts with a gain that is not zero."""

    rows: Ints
    columns: Ints
    gains: Complexes
    counts: Ints


class Cancellation(NamedTuple):
    order: Ints
    amplitudes: Floats  # of a user's in-phase and quadrature levels
    believed: Complexes  # (filters, users, shifts): the cross-correlations as the receiver has them


@kernel
def mix(
    sources: Floats, frames: int, gains: Complexes, base: Floats, outputs: Floats, terms: Terms
) -> None:
    """`outputs[u, t] = base[u, t] + sum of gains[u, v, shift] * sources[v, t - shift]`."""
    _list_terms(gains, (sources.shape[1] - FRAME) // 2, terms)
    for frame in range(frames):
        first_row = frame * (len(sources) // frames)
        for start in range(0, FRAME, _TILE):
            for u in range(len(gains)):
                at = frame * FRAME + start
                a, b = _pair(base, 2 * u, at), _pair(base, 2 * u, at + _LANES)
                c, d = _pair(base, 2 * u, at + 2 * _LANES), _pair(base, 2 * u, at + 3 * _LANES)
                for k in range(terms.counts[u]):
                    row, t = first_row + terms.rows[u, k], start + terms.columns[u, k]
                    gain = terms.gains[u, k]
                    a = _add_product(a, _pair(sources, row, t), gain)
                    b = _add_product(b, _pair(sources, row, t + _LANES), gain)
                    c = _add_product(c, _pair(sources, row, t + 2 * _LANES), gain)
                    d = _add_product(d, _pair(sources, row, t + 3 * _LANES), gain)
                _store_pair(outputs, 2 * u, at, a)
                _store_pair(outputs, 2 * u, at + _LANES, b)
                _store_pair(outputs, 2 * u, at + 2 * _LANES, c)
                _store_pair(outputs, 2 * u, at + 3 * _LANES, d)


@inlined
def _list_terms(gains: Complexes, margin: int, terms: Terms) -> None:
    outputs, sources, shifts = gains.shape
    for u in range(outputs):
        count = 0
        for v in range(sources):
            for shift in range(shifts):
                if gains[u, v, shift] != 0:
                    terms.rows[u, count] = 2 * v
                    terms.columns[u, count] = margin - (shift - shifts // 2)
                    terms.gains[u, count] = gains[u, v, shift]
                    count += 1
        terms.counts[u] = count


@inlined
def _pair(rows: Floats, row: int, column: int) -> _Pair:
    return load(rows, row, column), load(rows, row + 1, column)


@inlined
def _store_pair(rows: Floats, row: int, column: int, pair: _Pair) -> None:
    store(rows, row, column, pair[0])
    store(rows, row + 1, column, pair[1])


@inlined
def _add_product(sums: _Pair, signal: _Pair, gain: complex) -> _Pair:
    real = multiply_add(signal[0], gain.real, multiply_add(signal[1], -gain.imag, sums[0]))
    return real, multiply_add(signal[0], gain.imag, multiply_add(signal[1], gain.real, sums[1]))


@kernel
def remaining_gains(true: Complexes, sic: Cancellation, cancels: bool, gains: Complexes) -> None:
    """What each user's symbols put into each filter, once the right symbols are cancelled."""
    for position in range(len(sic.order)):
        for other in range(len(sic.order)):
            u, v = sic.order[position], sic.order[other]
            for shift in range(gains.shape[2]):
                removed = sic.believed[u, v, shift] if cancels and other < position else 0j
                gains[u, v, shift] = (true[u, v, shift] - removed) * sic.amplitudes[v]


@kernel
def detect(
    outputs: Floats, symbols: Floats, counted: int, sic: Cancellation, propagate: bool, errors: Ints
) -> None:
    """Take hard decisions in the order, and count those that are wrong among the first symbols."""
    frames, margin = outputs.shape[1] // FRAME, (symbols.shape[1] - FRAME) // 2
    for position in range(len(sic.order)):
        user = sic.order[position]
        for frame in range(frames):
            for part in range(2):
                row = frame * (len(symbols) // frames) + 2 * user + part
                for t in range(0, FRAME, _LANES):
                    start = frame * FRAME + t
                    # Times the amplitude, so that a user who sends nothing is decided as 0.
                    output = load(outputs, 2 * user + part, start) * sic.amplitudes[user]
                    wrong = bits_below(output, 0.0) ^ bits_below(
                        load(symbols, row, margin + t), 0.0
                    )
                    while wrong:
                        lane = highest_bit(wrong)
                        wrong ^= 1 << lane
                        errors[user] += start + lane < counted
                        if propagate:
                            left = 2 * symbols[row, margin + t + lane] * (1j if part else 1 + 0j)
                            _leave_behind(outputs, sic, position, start + lane, left)


@kernel
def leave_behind(outputs: Floats, sic: Cancellation, position: int, left: Complexes) -> None:
    """Add what was sent but not cancelled, by symbol, to the outputs of later users."""
    for time in range(len(left)):
        if left[time] != 0:
            _leave_behind(outputs, sic, position, time, left[time])


@helper
def _leave_behind(
    outputs: Floats, sic: Cancellation, position: int, time: int, left: complex
) -> None:
    user, shifts = sic.order[position], sic.believed.shape[2]
    left *= sic.amplitudes[user]
    for shift in range(shifts):
        column = (time & -FRAME) + (time + shift - shifts // 2 & FRAME - 1)
        for after in range(position + 1, len(sic.order)):
            later = sic.order[after]
            added = sic.believed[later, user, shift] * left
            outputs[2 * later, column] += added.real
            outputs[2 * later + 1, column] += added.imag
