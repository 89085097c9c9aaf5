"""Each slot's rho in every cell, from the fading. It does not depend on the powers.

Taps have a mean energy of 1 here, since the path gains are applied with the powers. A rho has each
user's echo on its diagonal, and the users' energies `|h|**2` are kept beside it.

Complex numbers are pairs of rows, real then imaginary, and the lanes are a cell's seats.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Ints, Rows
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import Lanes, filled, load, multiply_add, store
from sicsim.radio.channel.fading import NEIGHBOURS
from sicsim.radio.loop.links import LANES

_Pair = tuple[Lanes, Lanes]


class Channels(NamedTuple):
    starts: Ints  # these three as in `Seats`
    counts: Ints
    rho_starts: Ints
    antennas: int
    tap_count: int
    chips: int  # in a symbol
    codes: Rows  # short ones, (2 * padded chips, columns), each after its delay
    delays: Ints  # (columns,)
    taps: Rows  # scratch, (2 * antennas * taps, LANES)
    work: Rows  # scratch, with a column for each seat of one cell
    echoes: Rows  # scratch, one row of that width
    energies: Rows  # (slots, columns)
    rho: Rows  # (slots, all cells' entries)
    rho_sums: Rows  # one row of that width, to which every slot is added


@kernel
def long_code_rho(state: tuple[Any, ...], knots: Rows, rows: Ints, weights: Rows) -> None:
    """The sum of `|r_uv[lag]|**2` over all lags is a product of one vector for u and one for v.

    A user's vector lists the correlations of its own channel, for each pair of antennas and each
    lag. That takes a fraction of the work of correlating every two users' channels.
    """
    channels = Channels(*state)
    for cell in range(len(channels.counts)):
        start = channels.starts[cell]
        for slot in range(len(rows)):
            for seat in range(0, channels.starts[cell + 1] - start, LANES):
                _interpolate(channels.taps, knots, rows[slot], weights, slot, start + seat)
                store(channels.energies, slot, start + seat, _own_correlations(channels, seat))
            _products(channels, cell, slot)
            _finish(channels, cell, slot)


@kernel
def short_code_rho(state: tuple[Any, ...], knots: Rows, rows: Ints, weights: Rows) -> None:
    """As `interference` has it: from the signatures, over their shifts by whole symbols."""
    channels = Channels(*state)
    for cell in range(len(channels.counts)):
        start, width = channels.starts[cell], channels.starts[cell + 1] - channels.starts[cell]
        for slot in range(len(rows)):
            for seat in range(0, width, LANES):
                _interpolate(channels.taps, knots, rows[slot], weights, slot, start + seat)
                store(channels.energies, slot, start + seat, _signatures(channels, start, seat))
            for user in range(channels.counts[cell]):
                for seat in range(0, width, LANES):
                    overlaps = _overlaps(channels, user, channels.delays[start + user], seat)
                    place = channels.rho_starts[cell] + user * width + seat
                    store(channels.rho, slot, place, overlaps)
            _finish(channels, cell, slot)


@inlined
def _interpolate(
    taps: Rows, knots: Rows, first: int, weights: Rows, slot: int, column: int
) -> None:
    """Interpolate the taps between knots.

    A row of `knots` has all taps of 16 seats, and then those of the next 16.
    """
    for row in range(len(taps)):
        place, value = column * len(taps) + row * LANES, filled(taps, 0.0)
        for knot in range(NEIGHBOURS):
            value = multiply_add(load(knots, first + knot, place), weights[slot, knot], value)
        store(taps, row, 0, value)


@inlined
def _entry(rows: Rows, row: int, column: int) -> float:
    """Unsigned indices spare the test for negative ones."""
    return rows[np.uint64(row), np.uint64(column)]


@inlined
def _pair(rows: Rows, index: int, column: int) -> _Pair:
    return load(rows, 2 * index, column), load(rows, 2 * index + 1, column)


@inlined
def _add_conjugate_product(sums: _Pair, a: _Pair, b: _Pair) -> _Pair:
    """`sums + conj(a) * b`."""
    real = multiply_add(a[0], b[0], multiply_add(a[1], b[1], sums[0]))
    return real, multiply_add(a[0], b[1], sums[1]) - a[1] * b[0]


@helper
def _own_correlations(channels: Channels, seat: int) -> Lanes:
    """Fill these seats' columns of `work`, and their echoes. Return their energies."""
    taps, count, zero = channels.taps, channels.tap_count, filled(channels.taps, 0.0)
    once, twice = (1 / channels.chips) ** 0.5, (2 / channels.chips) ** 0.5
    row, energy, echo = 0, zero, zero
    for lag in range(count):
        real = imaginary = zero  # of r[lag] of a user with itself
        for a in range(channels.antennas):
            # Swapping the antennas and the lag's sign gives the conjugate, so that counts twice.
            for b in range(0 if lag else a, channels.antennas):
                sums = zero, zero
                for k in range(count - lag):
                    early, late = _pair(taps, a * count + k, 0), _pair(taps, b * count + k + lag, 0)
                    sums = _add_conjugate_product(sums, early, late)
                scale = twice if lag or a != b else once
                store(channels.work, row, seat, sums[0] * scale)
                store(channels.work, row + 1, seat, sums[1] * scale)
                row += 2
                if a == b:
                    real, imaginary = real + sums[0], imaginary + sums[1]
        if lag == 0:
            energy = real
        elif lag == 1 and channels.chips > 1:  # with the term of `paired_echo`
            echo = real * real + imaginary * imaginary * 3.0
        else:
            echo = echo + (real * real + imaginary * imaginary) * 2.0
    store(channels.echoes, 0, seat, echo / channels.chips)
    return energy


@helper
def _products(channels: Channels, cell: int, slot: int) -> None:
    """`work.T @ work`, four rows at a time, so that each loaded vector is used four times."""
    work, rho, count = channels.work, channels.rho, channels.counts[cell]
    width = channels.starts[cell + 1] - channels.starts[cell]
    for user in range(0, count, 4):
        for seat in range(0, width, LANES):
            a = b = c = d = filled(work, 0.0)
            for row in range(len(work)):
                vector = load(work, row, seat)
                a = multiply_add(vector, _entry(work, row, user), a)
                b = multiply_add(vector, _entry(work, row, user + 1), b)
                c = multiply_add(vector, _entry(work, row, user + 2), c)
                d = multiply_add(vector, _entry(work, row, user + 3), d)
            place = channels.rho_starts[cell] + user * width + seat
            store(rho, slot, place, a)
            if user + 1 < count:
                store(rho, slot, place + width, b)
            if user + 2 < count:
                store(rho, slot, place + 2 * width, c)
            if user + 3 < count:
                store(rho, slot, place + 3 * width, d)


@helper
def _signatures(channels: Channels, start: int, seat: int) -> Lanes:
    """Fill these seats' columns of `work`, by (antenna, chip). Return their energies."""
    length, zero = len(channels.codes) // 2, filled(channels.taps, 0.0)
    energy = zero
    for antenna in range(channels.antennas):
        for chip in range(length):
            real = imaginary = zero
            for k in range(min(channels.tap_count, chip + 1)):
                tap = _pair(channels.taps, antenna * channels.tap_count + k, 0)
                code = _pair(channels.codes, chip - k, start + seat)
                real = multiply_add(tap[0], code[0], real) - tap[1] * code[1]
                imaginary = multiply_add(tap[0], code[1], multiply_add(tap[1], code[0], imaginary))
            store(channels.work, 2 * (antenna * length + chip), seat, real)
            store(channels.work, 2 * (antenna * length + chip) + 1, seat, imaginary)
            energy = energy + real * real + imaginary * imaginary
    return energy


@helper
def _overlaps(channels: Channels, user: int, delay: int, seat: int) -> Lanes:
    """One user's entries of rho with these seats. Its signature lies from `delay` to `end`."""
    work, length, zero = channels.work, len(channels.codes) // 2, filled(channels.work, 0.0)
    end, entries = delay + channels.chips + channels.tap_count - 1, zero
    for shift in range(channels.chips - length, length, channels.chips):
        sums = zero, zero
        for antenna in range(channels.antennas):
            for chip in range(max(delay, -shift), min(end, length - shift)):
                index = antenna * length + chip
                real, imaginary = _entry(work, 2 * index, user), _entry(work, 2 * index + 1, user)
                own = filled(work, real), filled(work, imaginary)
                sums = _add_conjugate_product(sums, own, _pair(work, index + shift, seat))
        entries = entries + sums[0] * sums[0] + sums[1] * sums[1]
    return entries


@helper
def _finish(channels: Channels, cell: int, slot: int) -> None:
    """Put the echoes on the diagonal, and add this rho to the sums."""
    first, width = channels.rho_starts[cell], channels.starts[cell + 1] - channels.starts[cell]
    for user in range(channels.counts[cell]):
        channels.rho[slot, first + user * width + user] = channels.echoes[0, user]
    for place in range(first, channels.rho_starts[cell + 1], LANES):
        sums = load(channels.rho_sums, 0, place) + load(channels.rho, slot, place)
        store(channels.rho_sums, 0, place, sums)
