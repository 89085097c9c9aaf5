"""Sums of interference from a rho for each slot. `sums.py` says what these functions do.

A sum here has an entry for each link of its cell, which is the interference that this link meets.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Ints, Rows
from sicbase.jit import inlined
from sicbase.lanes import load, multiply_add, store
from sicsim.radio.loop.links import LANES


class MatrixArrays(NamedTuple):
    """The channels of one TTI.

    Attributes:
        rho: a row for each slot, in which the cells' matrices stand as `RadioLinks` describes.
        first_entries: (columns,), where each link's row of its cell's matrix begins.
        widths: (columns,), the length of that row.
        places: (columns,), each link's place among its cell's columns.
        sums: rows of working space, as wide as the widest cell.
    """

    rho: Rows
    first_entries: Ints
    widths: Ints
    places: Ints
    sums: Rows


@inlined
def from_fields(fields: tuple[Any, ...]) -> MatrixArrays:
    return MatrixArrays(*fields)


@inlined
def clear(arrays: MatrixArrays, row: int) -> None:
    for entry in range(0, arrays.sums.shape[1], LANES):
        store(arrays.sums, row, entry, 0.0)


@inlined
def join(arrays: MatrixArrays, row: int, slot: int, link: int, weight: float) -> None:
    first = arrays.first_entries[np.uint64(link)]
    for entry in range(0, arrays.widths[np.uint64(link)], LANES):
        before = load(arrays.sums, row, entry)
        store(
            arrays.sums,
            row,
            entry,
            multiply_add(load(arrays.rho, slot, first + entry), weight, before),
        )


@inlined
def meet(arrays: MatrixArrays, row: int, slot: int, link: int) -> Any:
    """Under long codes an entry of rho can be negative, but only by rounding."""
    return max(
        arrays.sums[np.uint64(row), np.uint64(arrays.places[np.uint64(link)])], np.float32(0)
    )
