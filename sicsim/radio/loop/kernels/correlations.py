"""The taps of 16 links in one slot, and under long codes the vector that stands for each link.

The sum of `|r_uv[lag]|**2` over all lags is a product of one vector for u and one for v. A link's
vector lists the correlations of its own channel, for each pair of antennas and each lag. That takes
a fraction of the work of correlating every two links' channels.

Taps have a mean energy of 1 here, since the path gains are applied with the powers. Complex numbers
are pairs of rows, real then imaginary, and the lanes are links.
"""

from typing import NamedTuple

from sicbase.arrays import Rows
from sicbase.jit import helper, inlined
from sicbase.lanes import Lanes, filled, load, multiply_add, store
from sicsim.radio.channel.fading import NEIGHBOURS
from sicsim.radio.loop.links import LANES

Pair = tuple[Lanes, Lanes]


class Correlations(NamedTuple):
    """What `own_correlations` reads and fills.

    Attributes:
        chips: the number of chips in a symbol, Ns.
        taps: (2 * antennas * taps, LANES), the taps of 16 links.
        work: the links' vectors, as columns.
        echoes: one row of that width, with each link's interference with itself.
    """

    antennas: int
    tap_count: int
    chips: int
    taps: Rows
    work: Rows
    echoes: Rows


@inlined
def interpolate(taps: Rows, knots: Rows, first: int, weights: Rows, slot: int, column: int) -> None:
    """Interpolate the taps between knots.

    A row of `knots` has all taps of 16 links, and then those of the next 16.
    """
    for row in range(len(taps)):
        place = column * len(taps) + row * LANES
        value = filled(taps, 0.0)
        for knot in range(NEIGHBOURS):
            value = multiply_add(load(knots, first + knot, place), weights[slot, knot], value)
        store(taps, row, 0, value)


@inlined
def complex_row(rows: Rows, index: int, column: int) -> Pair:
    return load(rows, 2 * index, column), load(rows, 2 * index + 1, column)


@inlined
def add_conjugate_product(sums: Pair, a: Pair, b: Pair) -> Pair:
    """`sums + conj(a) * b`."""
    real = multiply_add(a[0], b[0], multiply_add(a[1], b[1], sums[0]))
    return real, multiply_add(a[0], b[1], sums[1]) - a[1] * b[0]


@helper
def own_correlations(arrays: Correlations, link: int) -> Lanes:
    """Fill these links' columns of `work`, and their echoes. Return their energies."""
    taps = arrays.taps
    count = arrays.tap_count
    zero = filled(arrays.taps, 0.0)
    once = (1 / arrays.chips) ** 0.5
    twice = (2 / arrays.chips) ** 0.5
    row = 0
    energy = zero
    echo = zero
    for lag in range(count):
        # These are the two parts of r[lag], the correlation of a user with itself.
        real = imaginary = zero
        for a in range(arrays.antennas):
            # Swapping the antennas and the lag's sign gives the conjugate, so that counts twice.
            for b in range(0 if lag else a, arrays.antennas):
                sums = zero, zero
                for k in range(count - lag):
                    early = complex_row(taps, a * count + k, 0)
                    late = complex_row(taps, b * count + k + lag, 0)
                    sums = add_conjugate_product(sums, early, late)
                scale = twice if lag or a != b else once
                store(arrays.work, row, link, sums[0] * scale)
                store(arrays.work, row + 1, link, sums[1] * scale)
                row += 2
                if a == b:
                    real = real + sums[0]
                    imaginary = imaginary + sums[1]
        if lag == 0:
            energy = real
        elif lag == 1 and arrays.chips > 1:
            # A long code's chips come in pairs, which adds the term of `paired_echo` at this lag.
            echo = real * real + imaginary * imaginary * 3.0
        else:
            echo = echo + (real * real + imaginary * imaginary) * 2.0
    store(arrays.echoes, 0, link, echo / arrays.chips)
    return energy
