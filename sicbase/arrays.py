"""Names for the array types in use, and how users' lists, Series and arrays become them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sicbase.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint8]
Rows = NDArray[np.floating]
"""A matrix in single or double precision that kernels load lanes from."""


def as_reals(name: str, given: ArrayLike) -> Floats:
    """A copy in double precision. Complex numbers pass only if all are real."""
    try:
        array = np.asarray(given)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if array.dtype.kind != "c" and not np.ma.is_masked(given):
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be an array of real numbers")


def check_range(name: str, array: Floats, *, finite: bool = True) -> None:
    """Refuse the first entry that is negative, NaN or, if so asked, infinite."""
    if array.min() >= 0 and not (finite and array.max() == np.inf):
        return
    place = np.argwhere(~(array >= 0) | (np.isinf(array) & finite))[0]
    rule = "finite and not negative" if finite else "zero or more"
    raise InputError(f"{name}{place.tolist() or ''} is {array[tuple(place)]}; it must be {rule}")


def as_powers(given: ArrayLike, n: int) -> Floats:
    powers = as_reals("powers", given)
    if powers.shape != (n,):
        raise InputError(f"powers must be {n} numbers in one dimension, not shape {powers.shape}")
    check_range("powers", powers)
    return powers


def as_order(given: ArrayLike, n: int) -> Ints:
    """A permutation of 0 to n - 1. It may come as one row or column, or as whole floats."""
    if (
        type(given) is np.ndarray
        and given.dtype == np.int64
        and given.ndim == 1
        and sorted(given.tolist()) == [*range(n)]
    ):
        return given.copy()  # the usual case, which a run meets for every allocation
    try:
        items = np.asarray(given)
        listed = items.dtype.kind in "iuf" and items.squeeze().ndim <= 1
    except ValueError:
        listed = False
    if not listed or sorted(items.ravel().tolist()) != list(range(n)):
        raise InputError(f"an order must list each of the items 0 to {n - 1} once")
    return items.ravel().astype(np.int64)
