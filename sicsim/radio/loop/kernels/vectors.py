"""Sums of interference under long codes, without any matrix. `sums.py` says what they are for.

There `rho[u, v]` is the inner product of two vectors, one for each link. So the interference that
link u meets is its own vector times the *sum* of the disturbing links' vectors, each weighted by
what arrives of it. A slot then costs time in proportion to the links, and not to their square.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Ints, Rows
from sicbase.jit import as_int, inlined, kernel
from sicbase.lanes import copy_transposed, filled, load, multiply_add, store, total
from sicsim.radio.loop.kernels.correlations import Correlations, interpolate, own_correlations
from sicsim.radio.loop.links import LANES

Parts = tuple[int, ...]
"""It has an entry for every 16 numbers of a vector. A tuple's length is part of its type, so the
kernels are compiled for each width, and their short loops over a vector then cost nothing."""


class VectorArrays(NamedTuple):
    """The channels of some slots.

    Attributes:
        vectors: (slots * columns, width), each link's vector in the first slot, then in the second,
            and so on.
        sums: rows of working space, as wide as a vector.
    """

    parts: Parts
    columns: int
    vectors: Rows
    sums: Rows


@kernel
def find_vectors(
    fields: tuple[Any, ...],
    knots: Rows,
    first_rows: Ints,
    weights: Rows,
    energies: Rows,
    echoes: Rows,
    vectors: Rows,
) -> None:
    """Fill the last three arrays for some slots. The three before them are a `TapPiece`."""
    arrays = Correlations(*fields)
    columns = energies.shape[1]
    for link in range(0, columns, LANES):
        for slot in range(len(first_rows)):
            interpolate(arrays.taps, knots, first_rows[slot], weights, slot, link)
            store(energies, slot, link, own_correlations(arrays, as_int(0)))
            store(echoes, slot, link, load(arrays.echoes, 0, 0))
            # The 16 vectors were made side by side as columns, and are used one by one as rows.
            for entry in range(0, vectors.shape[1], LANES):
                copy_transposed(arrays.work, entry, vectors, slot * columns + link, entry)


@inlined
def from_fields(fields: tuple[Any, ...]) -> VectorArrays:
    return VectorArrays(*fields)


@inlined
def clear(arrays: VectorArrays, row: int) -> None:
    for part in range(len(arrays.parts)):
        store(arrays.sums, row, part * LANES, 0.0)


@inlined
def join(arrays: VectorArrays, row: int, slot: int, link: int, weight: float) -> None:
    for part in range(len(arrays.parts)):
        entry = part * LANES
        vector = load(arrays.vectors, slot * arrays.columns + link, entry)
        store(arrays.sums, row, entry, multiply_add(vector, weight, load(arrays.sums, row, entry)))


@inlined
def meet(arrays: VectorArrays, row: int, slot: int, link: int) -> Any:
    """A vector times a sum. That is never negative, except by rounding."""
    products = filled(arrays.vectors, 0.0)
    for part in range(len(arrays.parts)):
        entry = part * LANES
        vector = load(arrays.vectors, slot * arrays.columns + link, entry)
        products = multiply_add(vector, load(arrays.sums, row, entry), products)
    return max(total(products), np.float32(0))
