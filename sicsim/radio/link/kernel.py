"""The compiled link, which works on filter outputs and never forms the chips.

An output is linear in the symbols: the filtered noise, plus each user's symbols times its
cross-correlation with the filter. So outputs are first found as if every decision were right. A
wrong decision then leaves its error behind in the outputs of later users, which is rare and cheap.

Signals are pairs of rows, real then imaginary, along which the symbols run. A frame is cyclic, so
that each symbol has neighbours on both sides. A *source* repeats `margin` columns at each end of a
frame, so that no loop wraps. Arrays by shift have the middle one for no shift.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import Lanes, bits_below, empty_rows, highest_bit, load, multiply_add, store
from sicsim.radio.link.model import FRAME

_LANES = 8
# The sums of so many columns stay in registers over all terms.
_TILE = 4 * _LANES

_Pair = tuple[Lanes, Lanes]
# The next two classes are passed as plain tuples, since Numba is slow to recognise named ones.
_Plain = tuple[Any, ...]


class Terms(NamedTuple):
    """Scratch, flat: for each output, the sources and shifts whose gain is not zero."""

    # Each term starts at this place in a frame of the sources.
    places: Ints
    gains: Complexes
    # Each output's terms end just before this entry.
    ends: Ints


class Cancellation(NamedTuple):
    order: Ints
    # This is the amplitude of each user's in-phase and quadrature levels.
    amplitudes: Floats
    # These are the cross-correlations as the receiver has them, (filters, users, shifts).
    believed: Complexes


def output_rows(users: int, frames: int) -> Floats:
    """Rows for the filter outputs.

    Each has one vector to spare, since rows of equal alignment would compete for the same places in
    the processor's cache.
    """
    return empty_rows(2 * users, frames * FRAME + _LANES)


@kernel
def filter_noise(noise: Floats, taps: Complexes, outputs: Floats, terms: _Plain) -> None:
    """Pass the noise through the filters, and add it to `outputs`."""
    for frame in range(outputs.shape[1] // FRAME):
        _mix(noise, taps, outputs, outputs, frame, Terms(*terms))


@helper
def _mix(
    sources: Floats, gains: Complexes, base: Floats, outputs: Floats, frame: int, terms: Terms
) -> None:
    """One frame of `outputs[u, t] = base[u, t] + sum of gains[u, v, shift] sources[v, t - shift]`.

    Frames are taken in turn, from 0. `outputs` has room for all, or for one at a time, which then
    stays in the processor's cache.
    """
    places, values, ends = terms
    if frame == 0:
        _list_terms(gains, sources.shape[1], terms)
    row = frame * (len(sources) // (base.shape[1] // FRAME))
    for start in range(0, FRAME, _TILE):
        at = frame * FRAME + start
        to = _start_of(outputs, frame) + start
        k = 0
        for u in range(len(gains)):
            a = _pair(base, 2 * u, at)
            b = _pair(base, 2 * u, at + _LANES)
            c = _pair(base, 2 * u, at + 2 * _LANES)
            d = _pair(base, 2 * u, at + 3 * _LANES)
            while k < ends[u]:
                t = start + places[np.uint64(k)]
                gain = values[np.uint64(k)]
                a = _add_product(a, _pair(sources, row, t), gain)
                b = _add_product(b, _pair(sources, row, t + _LANES), gain)
                c = _add_product(c, _pair(sources, row, t + 2 * _LANES), gain)
                d = _add_product(d, _pair(sources, row, t + 3 * _LANES), gain)
                k += 1
            _store_pair(outputs, 2 * u, to, a)
            _store_pair(outputs, 2 * u, to + _LANES, b)
            _store_pair(outputs, 2 * u, to + 2 * _LANES, c)
            _store_pair(outputs, 2 * u, to + 3 * _LANES, d)


@inlined
def _start_of(outputs: Floats, frame: int) -> int:
    return frame * FRAME if outputs.shape[1] >= 2 * FRAME else 0


@inlined
def _list_terms(gains: Complexes, width: int, terms: Terms) -> None:
    outputs, sources, shifts = gains.shape
    count = 0
    margin = (width - FRAME) // 2
    for u in range(outputs):
        for v in range(sources):
            for shift in range(shifts):
                if gains[u, v, shift] != 0:
                    terms.places[count] = 2 * v * width + margin - (shift - shifts // 2)
                    terms.gains[count] = gains[u, v, shift]
                    count += 1
        terms.ends[u] = count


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
def receive(
    symbols: Floats,
    noise: Floats,
    true: Complexes,
    cancellation: _Plain,
    mode: tuple[bool, bool, int],
    gains: Complexes,
    outputs: Floats,
    terms: _Plain,
    errors: Ints,
) -> None:
    """Find the outputs, take hard decisions in the order, and count the wrong ones.

    `mode` is whether users are cancelled, whether errors propagate, and how many symbols count.
    """
    sic = Cancellation(*cancellation)
    (cancels, propagate, counted) = mode
    _remaining_gains(true, sic, cancels, gains)
    frames = noise.shape[1] // FRAME
    for frame in range(frames):
        _mix(symbols, gains, noise, outputs, frame, Terms(*terms))
        sent = symbols[frame * (len(symbols) // frames) :]
        for position in range(len(sic.order) if counted else 0):
            errors[sic.order[position]] += _detect(
                outputs, sent, sic, position, frame, propagate, counted
            )


@inlined
def _remaining_gains(true: Complexes, sic: Cancellation, cancels: bool, gains: Complexes) -> None:
    """What each user's symbols put into each filter, once the right symbols are cancelled."""
    for position in range(len(sic.order)):
        for other in range(len(sic.order)):
            u = sic.order[position]
            v = sic.order[other]
            for shift in range(gains.shape[2]):
                removed = sic.believed[u, v, shift] if cancels and other < position else 0j
                gains[u, v, shift] = (true[u, v, shift] - removed) * sic.amplitudes[v]


@inlined
def _detect(
    outputs: Floats,
    sent: Floats,
    sic: Cancellation,
    position: int,
    frame: int,
    propagate: bool,
    counted: int,
) -> int:
    """One user's frame. Returns its errors."""
    user = sic.order[position]
    start = _start_of(outputs, frame)
    margin = (sent.shape[1] - FRAME) // 2
    errors = 0
    for row in range(2 * user, 2 * user + 2):
        for t in range(0, FRAME, _LANES):
            # Times the amplitude, so that a user who sends nothing is decided as 0.
            output = load(outputs, row, start + t) * sic.amplitudes[user]
            wrong = bits_below(output, 0.0) ^ bits_below(load(sent, row, margin + t), 0.0)
            # `wrong` has a bit for each lane whose sign differs from the one that was sent.
            while wrong:
                lane = highest_bit(wrong)
                wrong ^= 1 << lane
                time = t + lane
                if frame * FRAME + time < counted:
                    errors += 1
                if propagate:
                    left = 2 * sent[row, margin + time] * (1j if row % 2 else 1 + 0j)
                    _leave_behind(outputs, sic, position, start + time, left)
    return errors


@kernel
def leave_behind(outputs: Floats, cancellation: _Plain, position: int, left: Complexes) -> None:
    """Add what was sent but not cancelled, by symbol, to the outputs of later users."""
    for time in range(len(left)):
        if left[time] != 0:
            _leave_behind(outputs, Cancellation(*cancellation), position, time, left[time])


@inlined
def _cyclic_column(time: int, lag: int) -> int:
    """The column of the symbol `lag` after the one at `time`, in the same cyclic frame."""
    frame_start = time - time % FRAME
    return frame_start + (time + lag) % FRAME


@helper
def _leave_behind(
    outputs: Floats, sic: Cancellation, position: int, time: int, left: complex
) -> None:
    user = sic.order[position]
    shifts = sic.believed.shape[2]
    left *= sic.amplitudes[user]
    for shift in range(shifts):
        column = _cyclic_column(time, shift - shifts // 2)
        for after in range(position + 1, len(sic.order)):
            later = sic.order[after]
            added = sic.believed[later, user, shift] * left
            outputs[2 * later, column] += added.real
            outputs[2 * later + 1, column] += added.imag
