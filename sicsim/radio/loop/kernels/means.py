"""What allocators need of the vectors of many slots: the mean rho, or the mean interference."""

from typing import Any

import numpy as np

from sicbase.arrays import Floats, Ints, Rows
from sicbase.jit import as_int, inlined, kernel
from sicbase.lanes import Lanes, filled, load, multiply_add, total
from sicsim.radio.loop.kernels.vectors import Parts, VectorArrays, clear, join, meet
from sicsim.radio.loop.links import LANES

_Four = tuple[Lanes, Lanes, Lanes, Lanes]


@kernel
def add_up_rho(parts: Parts, vectors: Rows, starts: Ints, own_counts: Ints, sums: Floats) -> None:
    """Add the rho among each cell's own users, in all of these slots, to the sums.

    The cells' square matrices follow each other in `sums`, and their diagonals stay 0. A square of
    four by four entries is made at a time, so that each loaded number is used four times.
    """
    first_entry = 0
    for cell in range(len(own_counts)):
        count = own_counts[cell]
        for user in range(0, count, 4):
            for other in range(0, user + 1, 4):
                zero = filled(vectors, 0.0)
                a = b = c = d = (zero, zero, zero, zero)
                for row in range(starts[cell], len(vectors), starts[-1]):
                    for entry in range(0, len(parts) * LANES, LANES):
                        own = _four_rows(vectors, row + user, entry)
                        others = _four_rows(vectors, row + other, entry)
                        a = _with_products(a, own[0], others)
                        b = _with_products(b, own[1], others)
                        c = _with_products(c, own[2], others)
                        d = _with_products(d, own[3], others)
                _add_entries(a, sums, first_entry, count, user, other)
                _add_entries(b, sums, first_entry, count, user + 1, other)
                _add_entries(c, sums, first_entry, count, user + 2, other)
                _add_entries(d, sums, first_entry, count, user + 3, other)
        first_entry += count * count


@inlined
def _four_rows(vectors: Rows, row: int, entry: int) -> _Four:
    """A cell's columns are padded to a multiple of 16, so these rows always exist."""
    return (
        load(vectors, row, entry),
        load(vectors, row + 1, entry),
        load(vectors, row + 2, entry),
        load(vectors, row + 3, entry),
    )


@inlined
def _with_products(sums: _Four, own: Lanes, others: _Four) -> _Four:
    return (
        multiply_add(own, others[0], sums[0]),
        multiply_add(own, others[1], sums[1]),
        multiply_add(own, others[2], sums[2]),
        multiply_add(own, others[3], sums[3]),
    )


@inlined
def _add_entries(
    products: _Four, sums: Floats, first_entry: int, count: int, user: int, other: int
) -> None:
    """Add a user's entries with up to four users before it, on both sides of the diagonal."""
    totals = total(products[0]), total(products[1]), total(products[2]), total(products[3])
    for offset in range(min(4, user - other) if user < count else 0):
        entry = max(totals[offset], np.float32(0))
        sums[np.uint64(first_entry + user * count + other + offset)] += entry
        sums[np.uint64(first_entry + (other + offset) * count + user)] += entry


@kernel
def summed_interference(
    mean_rho: Floats,
    starts: Ints,
    own_counts: Ints,
    in_order: Ints,
    arriving: Floats,
    left: float,
    found: Floats,
) -> None:
    """Fill `found` with each own link's mean interference from its cell's other users.

    `in_order` lists the own links' columns, cell after cell and in the order of detection. A share
    `left` of the earlier ones counts. `mean_rho` is laid out as the sums of `add_up_rho` are.
    """
    first_entry = first_place = 0
    for cell in range(len(own_counts)):
        count = own_counts[cell]
        for place in range(first_place, first_place + count):
            link = in_order[place]
            row = first_entry + (link - starts[cell]) * count - starts[cell]
            for other_place in range(first_place, first_place + count):
                other = in_order[other_place]
                share = 1.0 if other_place > place else left
                found[link] += share * arriving[other] * mean_rho[row + other]
        first_entry += count * count
        first_place += count


@kernel
def held_interference(
    fields: tuple[Any, ...],
    starts: Ints,
    own_counts: Ints,
    in_order: Ints,
    arriving: Floats,
    left: float,
    found: Floats,
) -> None:
    """As `summed_interference`, but from `VectorArrays`, and as a sum over all of their slots."""
    arrays = VectorArrays(*fields)
    row = as_int(0)
    for slot in range(len(arrays.vectors) // starts[-1]):
        first_place = 0
        for cell in range(len(own_counts)):
            end_place = first_place + own_counts[cell]
            clear(arrays, row)
            for place in range(end_place - 1, first_place - 1, -1):
                link = in_order[place]
                found[link] += meet(arrays, row, slot, link)
                join(arrays, row, slot, link, arriving[link])
            if left:
                clear(arrays, row)
                for place in range(first_place, end_place):
                    link = in_order[place]
                    found[link] += left * meet(arrays, row, slot, link)
                    join(arrays, row, slot, link, arriving[link])
            first_place = end_place
