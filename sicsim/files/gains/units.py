"""From the numbers of a table of gains, in their unit, to linear gains."""

from collections.abc import Callable

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError

_RANGE_DB = 600  # rho holds squares of gains, and prices multiply them

# Programs write these, with either sign, where they have no value. No gain in dB is near them.
_MARKS = [999, 999.9, 999.99, 1000, 9999, 9999.9, 32767, 32768, 99999, 999999]
_LEAST_HUGE_MARK = 1e30  # such as the largest number of single precision

Place = Callable[[int, int], str]
"""Where a row and a column of the gains stand in their source."""


def in_db(values: Floats, unit: str) -> Floats:
    """As gains in dB. A mark for no link becomes NaN."""
    return _converted(np.where(_is_mark(values, unit), np.nan, values), unit)


def _converted(values: Floats, unit: str) -> Floats:
    if unit == "linear":
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(values)
    return -values if unit == "loss-db" else values


def linear_gains(values: Floats, unit: str, place: Place) -> tuple[Floats, list[str]]:
    """The linear gains, with 0 for no link, and a note on any marks that were read as no link."""
    gains_db = _converted(values, unit)
    marked = _is_mark(values, unit)
    unlinked = np.isnan(values) | marked | (gains_db == -np.inf)
    if (bad := ~(np.abs(gains_db) <= _RANGE_DB) & ~unlinked).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{place(row, column)} is {values[row, column]:g}; as {unit} it must be within "
            f"{_RANGE_DB} dB of a gain of 1, or NaN for no link. If this column is no cell, list "
            "those that are in gains_columns"
        )
    gains = np.where(unlinked, 0.0, values if unit == "linear" else 10 ** (gains_db / 10))
    if not marked.any():
        return gains, []
    marks = " or ".join(f"{mark:g}" for mark in np.unique(values[marked])[:3])
    return gains, [f"took {marks} as a mark for no link ({marked.sum():,} of the entries)"]


def _is_mark(values: Floats, unit: str) -> np.ndarray:
    sizes = np.abs(values)
    marked = np.isin(sizes, _MARKS) | ((sizes >= _LEAST_HUGE_MARK) & np.isfinite(sizes))
    return marked & (values < 0) if unit == "linear" else marked
