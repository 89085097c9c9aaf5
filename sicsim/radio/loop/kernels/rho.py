"""Each slot's rho in every cell, from the fading. It does not depend on the powers.

A rho has each user's echo on its diagonal, and the users' energies `|h|**2` are kept beside it.
Complex numbers are pairs of rows, real then imaginary, and the lanes are a cell's links.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Ints, Rows
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import Lanes, filled, load, multiply_add, store
from sicsim.radio.loop.kernels.correlations import (
    Correlations,
    add_conjugate_product,
    complex_row,
    interpolate,
    own_correlations,
)
from sicsim.radio.loop.links import LANES


class RhoArrays(NamedTuple):
    """What the kernels read and fill. The first three fields are those of `RadioLinks`.

    Attributes:
        chips: the number of chips in a symbol, Ns.
        codes: (2 * padded chips, columns), each link's short code after its delay.
        delays: (columns,), in chips.
        taps: (2 * antennas * taps, LANES), working space for the taps of 16 links.
        work: working space, with a column for each link of one cell.
        echoes: working space, one row of that width.
        energies: (slots, columns), to be filled.
        rho: (slots, all cells' entries), to be filled.
        rho_sums: one row of that width, to which every slot's rho is added.
    """

    starts: Ints
    counts: Ints
    rho_starts: Ints
    antennas: int
    tap_count: int
    chips: int
    codes: Rows
    delays: Ints
    taps: Rows
    work: Rows
    echoes: Rows
    energies: Rows
    rho: Rows
    rho_sums: Rows


@kernel
def long_code_rho(fields: tuple[Any, ...], knots: Rows, rows: Ints, weights: Rows) -> None:
    """Each entry is the product of two links' vectors, which `correlations.py` describes."""
    arrays = RhoArrays(*fields)
    correlations = Correlations(
        arrays.antennas, arrays.tap_count, arrays.chips, arrays.taps, arrays.work, arrays.echoes
    )
    for cell in range(len(arrays.counts)):
        start = arrays.starts[cell]
        for slot in range(len(rows)):
            for link in range(0, arrays.starts[cell + 1] - start, LANES):
                interpolate(arrays.taps, knots, rows[slot], weights, slot, start + link)
                store(arrays.energies, slot, start + link, own_correlations(correlations, link))
            _products(arrays, cell, slot)
            _finish(arrays, cell, slot)


@kernel
def short_code_rho(fields: tuple[Any, ...], knots: Rows, rows: Ints, weights: Rows) -> None:
    """As `interference` has it: from the signatures, over their shifts by whole symbols."""
    arrays = RhoArrays(*fields)
    for cell in range(len(arrays.counts)):
        start = arrays.starts[cell]
        width = arrays.starts[cell + 1] - arrays.starts[cell]
        for slot in range(len(rows)):
            for link in range(0, width, LANES):
                interpolate(arrays.taps, knots, rows[slot], weights, slot, start + link)
                store(arrays.energies, slot, start + link, _signatures(arrays, start, link))
            for user in range(arrays.counts[cell]):
                for link in range(0, width, LANES):
                    overlaps = _overlaps(arrays, user, arrays.delays[start + user], link)
                    place = arrays.rho_starts[cell] + user * width + link
                    store(arrays.rho, slot, place, overlaps)
            _finish(arrays, cell, slot)


@inlined
def _entry(rows: Rows, row: int, column: int) -> float:
    """Unsigned indices spare the test for negative ones."""
    return rows[np.uint64(row), np.uint64(column)]


@helper
def _products(arrays: RhoArrays, cell: int, slot: int) -> None:
    """`work.T @ work`, four rows at a time, so that each loaded vector is used four times."""
    work = arrays.work
    rho = arrays.rho
    count = arrays.counts[cell]
    width = arrays.starts[cell + 1] - arrays.starts[cell]
    for user in range(0, count, 4):
        for link in range(0, width, LANES):
            a = b = c = d = filled(work, 0.0)
            for row in range(len(work)):
                vector = load(work, row, link)
                a = multiply_add(vector, _entry(work, row, user), a)
                b = multiply_add(vector, _entry(work, row, user + 1), b)
                c = multiply_add(vector, _entry(work, row, user + 2), c)
                d = multiply_add(vector, _entry(work, row, user + 3), d)
            place = arrays.rho_starts[cell] + user * width + link
            store(rho, slot, place, a)
            if user + 1 < count:
                store(rho, slot, place + width, b)
            if user + 2 < count:
                store(rho, slot, place + 2 * width, c)
            if user + 3 < count:
                store(rho, slot, place + 3 * width, d)


@helper
def _signatures(arrays: RhoArrays, start: int, link: int) -> Lanes:
    """Fill these links' columns of `work`, by (antenna, chip). Return their energies."""
    length = len(arrays.codes) // 2
    zero = filled(arrays.taps, 0.0)
    energy = zero
    for antenna in range(arrays.antennas):
        for chip in range(length):
            real = imaginary = zero
            for k in range(min(arrays.tap_count, chip + 1)):
                tap = complex_row(arrays.taps, antenna * arrays.tap_count + k, 0)
                code = complex_row(arrays.codes, chip - k, start + link)
                real = multiply_add(tap[0], code[0], real) - tap[1] * code[1]
                imaginary = multiply_add(tap[0], code[1], multiply_add(tap[1], code[0], imaginary))
            store(arrays.work, 2 * (antenna * length + chip), link, real)
            store(arrays.work, 2 * (antenna * length + chip) + 1, link, imaginary)
            energy = energy + real * real + imaginary * imaginary
    return energy


@helper
def _overlaps(arrays: RhoArrays, user: int, delay: int, link: int) -> Lanes:
    """One user's entries of rho with these links. Its signature lies from `delay` to `end`."""
    work = arrays.work
    length = len(arrays.codes) // 2
    zero = filled(arrays.work, 0.0)
    end = delay + arrays.chips + arrays.tap_count - 1
    entries = zero
    for shift in range(arrays.chips - length, length, arrays.chips):
        sums = zero, zero
        for antenna in range(arrays.antennas):
            for chip in range(max(delay, -shift), min(end, length - shift)):
                index = antenna * length + chip
                real = _entry(work, 2 * index, user)
                imaginary = _entry(work, 2 * index + 1, user)
                own = filled(work, real), filled(work, imaginary)
                sums = add_conjugate_product(sums, own, complex_row(work, index + shift, link))
        entries = entries + sums[0] * sums[0] + sums[1] * sums[1]
    return entries


@helper
def _finish(arrays: RhoArrays, cell: int, slot: int) -> None:
    """Put the echoes on the diagonal, and add this rho to the sums."""
    first = arrays.rho_starts[cell]
    width = arrays.starts[cell + 1] - arrays.starts[cell]
    for user in range(arrays.counts[cell]):
        arrays.rho[slot, first + user * width + user] = arrays.echoes[0, user]
    for place in range(first, arrays.rho_starts[cell + 1], LANES):
        sums = load(arrays.rho_sums, 0, place) + load(arrays.rho, slot, place)
        store(arrays.rho_sums, 0, place, sums)
