"""The user's own channels: complex vectors or impulse responses, with named axes."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicbase.tables.text import MAX_ITEMS
from sicsim.formats.contents import MAX_STACK
from sicsim.formats.reading import Hints, read_content
from sicsim.formats.sources import scan_files

AXES = ("drop", "user", "antenna", "tap")
MAX_ANTENNAS = 1024
_LIMITS = (MAX_STACK, MAX_ITEMS, MAX_ANTENNAS, 10_000)
_MAGNITUDES = 1e-60, 1e60  # rho holds fourth powers, which must fit a double


@dataclass(frozen=True)
class Channels:
    name: str
    values: Complexes  # (drops, users, antennas), and taps if there is such an axis
    variable: str | None = None


def read_channels(
    source: str | os.PathLike[str] | ArrayLike,
    axes: str | Sequence[str] | None = None,
    *,
    variable: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Complexes:
    """Channels from a file, folder, zip or array, as (drops, users, antennas[, taps]).

    Args:
        axes: from `drop`, `user`, `antenna` and `tap`, in the source's order. Those of length 1
            may be left out. A plain matrix is (antenna, user), as in `y = H x`.
        variable, decimal: as the flags of docs/files.md.

    >>> read_channels([[1, 2j, 3], [4, 5, 6]]).shape
    (1, 3, 2)
    """
    hints = Hints("channels", decimal, variable, axes=None if axes is None else axis_names(axes))
    return load_channels(source, hints).values


def load_channels(source: str | os.PathLike[str] | ArrayLike, hints: Hints) -> Channels:
    """The drops of all the source's files, one after another."""
    if not isinstance(source, str | os.PathLike):
        return Channels("channels", _arranged("channels", _as_array(source), hints.axes))
    files: list[Channels] = []
    for found in scan_files(Path(source), hints, channels_in):
        if isinstance(found, InputError):
            raise found
        files.append(found)
        if found.values.shape[1:] != files[0].values.shape[1:]:
            raise InputError(f"{found.name}: its drops have another shape than {files[0].name}'s")
    values = np.concatenate([each.values for each in files])
    return replace(files[0], name=os.fspath(source), values=values)


def channels_in(name: str, data: bytes, hints: Hints) -> Iterator[Channels | InputError]:
    try:
        content = read_content(name, data, hints)
        values, axes = content.grid.values, hints.axes
        if content.grid.lines:
            _refuse_counting_labels(name, values)
        if content.stacked and len(axes or "ab") < values.ndim and "drop" not in (axes or ()):
            axes = ("drop", *(axes or ("antenna", "user")))
        found: Channels | InputError = Channels(
            name, _arranged(name, values, axes), content.variable
        )
    except InputError as error:
        found = error
    yield found


def axis_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """`"Antennas, users"` is `("antenna", "user")`."""
    words = re.findall(r"[^\s,]+", given if isinstance(given, str) else " ".join(map(str, given)))
    names = tuple(word.lower().removesuffix("s") for word in words)
    if not set(names) <= set(AXES) or not 0 < len(set(names)) == len(names):
        raise InputError(f"the axes should be among {', '.join(AXES)}, each at most once")
    return names


def _as_array(source: ArrayLike) -> np.ndarray:
    try:
        if not np.ma.is_masked(source):
            return np.asarray(source, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("channels must be an array of numbers, or a file's name")


def _refuse_counting_labels(name: str, values: np.ndarray) -> None:
    """Channels may have any shape, so nothing else would show a header of numbers for one."""
    for what, edge in (("row", values[0]), ("column", values[:, 0])):
        counts = edge[0] in (0, 1) and np.array_equal(edge, edge[0] + np.arange(len(edge)))
        if counts and len(edge) > 1 and np.any(values != np.round(values)):
            raise InputError(
                f"{name}: its first {what} counts up, like labels; remove it, or if it is data, "
                "save the channels as .npy or .mat"
            )


def _arranged(name: str, array: np.ndarray, axes: Sequence[str] | None) -> Complexes:
    shape = array.shape
    if axes is None and array.ndim != 2:
        raise InputError(
            f"{name}: shape {shape} does not show what its axes are; name them in order with "
            f"--axes (or channels_axes), from {', '.join(AXES)}"
        )
    axes = axes or ("antenna", "user")
    while array.ndim > len(axes) and 1 in array.shape:
        if sum(size > 1 for size in shape) < len(axes):
            break  # it is not clear which of the axes of length 1 are named
        array = array.squeeze(array.shape.index(1))
    if array.ndim != len(axes) or array.size == 0:
        raise InputError(f"{name}: shape {shape} does not fit --axes {','.join(axes)}")
    for axis, size in zip(axes, array.shape, strict=True):
        if size > (limit := _LIMITS[AXES.index(axis)]):
            raise InputError(f"{name}: {size:,} {axis}s is over the limit of {limit:,}")
    _check_values(name, array, axes)
    absent = [axis for axis in AXES[:3] if axis not in axes]
    names = [*axes, *absent]
    array = array.reshape(array.shape + (1,) * len(absent))
    order = [names.index(axis) for axis in AXES if axis in names]
    return np.ascontiguousarray(array.transpose(order), dtype=complex)


def _check_values(name: str, array: np.ndarray, axes: Sequence[str]) -> None:
    with np.errstate(all="ignore"):
        sizes = np.abs(array.astype(complex))
    within = tuple(k for k, axis in enumerate(axes) if axis in ("antenna", "tap"))
    faint = (sizes > 0) & (sizes.max(axis=within, keepdims=True) < _MAGNITUDES[0])
    if (bad := ~(sizes <= _MAGNITUDES[1]) | faint).any():
        index = np.argwhere(bad)[0]
        place = ", ".join(f"{axis} {k}" for axis, k in zip(axes, index, strict=True))
        value = complex(array[tuple(index)])
        cause = "is out of range; rescale it" if np.isfinite(value) else "is not a finite number"
        raise InputError(f"{name}: {place} (counted from 0): {value:g} {cause}")
