"""The user's own channels: complex vectors, impulse responses or paths, with named axes."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid
from sicbase.tables.text import MAX_ITEMS
from sicsim.files.accounts import Account, Report
from sicsim.files.channels.axes import (
    AXES,
    PLAIN_MATRIX,
    axis_names,
    fitted,
    in_standard_order,
    long_sizes,
)
from sicsim.files.channels.labels import interpreted
from sicsim.files.channels.paths import delays_like, sampled
from sicsim.files.formats.reading import Content, Hints, read_content
from sicsim.files.formats.variables import check_count
from sicsim.files.matrices.contents import MAX_STACK
from sicsim.files.matrices.finding import scan_files

MAX_ANTENNAS = 1024
_LIMITS = {
    "drop": MAX_STACK,
    "user": MAX_ITEMS,
    "antenna": MAX_ANTENNAS,
    "tap": 10_000,
    "path": 10_000,
}
_MAGNITUDES = 1e-60, 1e60  # rho holds fourth powers, which must fit a double

ChannelSource = str | os.PathLike[str] | ArrayLike
Delays = str | ArrayLike


@dataclass(frozen=True)
class Channels:
    """The channels of one file."""

    name: str
    values: Complexes  # (drops, users, antennas), and taps if there is such an axis
    account: Account
    variable: str | None = None  # which one was taken, if the file has several

    def add_to(self, report: Report) -> None:
        report.add_channels(self.account, self.values)


def read_channels(
    source: ChannelSource,
    axes: str | Sequence[str] | None = None,
    *,
    variable: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    delays: Delays | None = None,
    chip_rate_mcps: float = 3.84,
) -> Complexes:
    """Read complex channels from files, or put an array's axes into sicsim's order.

    If anything in the source is left out, or all its numbers are real, a warning says what was
    taken.

    Args:
        source: a file, a folder, a zip or an array.
        axes: the names of the source's axes, in order. The names are `drop` (which may appear more
            than once), `user`, `antenna`, `tap`, `path`, and `part` for real and imaginary parts.
            Axes of length 1 need no name. A plain matrix is taken as (antenna, user), as in `y = H
            x`.
        variable: the name of the array or sheet to take. If the real and imaginary parts are apart,
            give both names, as in `"re,im"`.
        decimal: "point" or "comma", for text in which the decimal mark could be either.
        delays: each path's delay in seconds, if there is an axis `path`. For a file, give the name
            of the variable that holds them. For an array, give an array.
        chip_rate_mcps: the rate at which paths are sampled into taps, in Mchip/s.

    Returns:
        (drops, users, antennas), with a last axis of taps if the source has taps or paths.

    >>> import sicsim
    >>> sicsim.read_channels([[1, 2j, 3], [4, 5, 6]]).shape
    (1, 3, 2)
    """
    if not 0 < chip_rate_mcps < np.inf:
        raise InputError(f"chip_rate_mcps must be above 0, not {chip_rate_mcps}")
    names = None if axes is None else axis_names(axes)
    hints = Hints("channels", decimal, variable, axes=names, chip_rate_mcps=chip_rate_mcps)
    values, report = load_channels(source, hints, delays)
    if report.calls_for_a_look():
        warnings.warn(report.line(), stacklevel=2)
    return values


def load_channels(
    source: ChannelSource, hints: Hints, delays: Delays | None
) -> tuple[Complexes, Report]:
    """The drops of all the source's files, one after another, and what to say of them."""
    if not isinstance(source, str | os.PathLike):
        report = Report("channels")
        found = _from_array(source, hints, delays)
        found.add_to(report)
        return found.values, report
    if not isinstance(delays, str | None):
        raise InputError(f"{source}: with a file, delays is the name of one of its variables")
    report = Report(os.fspath(source))
    files = list[Channels]()
    drops = longest = 0
    for each in scan_files(Path(source), replace(hints, delays=delays), channels_in, report):
        if isinstance(each, InputError):
            raise each
        files.append(each)
        compared = slice(1, 3 if delays else None)  # paths make as many taps as they need
        if each.values.shape[compared] != files[0].values.shape[compared]:
            raise InputError(f"{each.name}: its drops have another shape than {files[0].name}'s")
        drops = drops + len(each.values)
        longest = max(longest, each.values.shape[-1])
        check_count(os.fspath(source), drops * math.prod(each.values.shape[1:-1]) * longest)
    padded = [_padded(each.values, longest) for each in files]
    return padded[0] if len(files) == 1 else np.concatenate(padded), report


def _padded(values: Complexes, length: int) -> Complexes:
    if values.shape[-1] == length:
        return values
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, length - values.shape[-1])])


def channels_in(name: str, data: bytes, hints: Hints) -> Iterator[Channels | InputError]:
    found: Channels | InputError
    try:
        found = _channels(name, read_content(name, data, hints), hints)
    except InputError as error:
        found = error
    yield found


def _from_array(source: ArrayLike, hints: Hints, delays: Delays | None) -> Channels:
    if isinstance(delays, str):
        raise InputError("channels: with an array, delays is an array too")
    given = None if delays is None else Content(NumberGrid("delays", _as_array("delays", delays)))
    content = Content(NumberGrid("channels", _as_array("channels", source)), delays=given)
    if hints.variable or hints.decimal:
        content = content.with_remark("matrices_variable and matrices_decimal have no effect here")
    return _channels("channels", content, hints)


def _as_array(name: str, source: ArrayLike) -> np.ndarray:
    """An array of numbers is not copied, since it may be too large to be taken."""
    try:
        if not np.ma.is_masked(source):
            array = np.asarray(source)
            return array if array.dtype.kind in "fiuc" else np.asarray(source, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be an array of numbers, or a name")


def _channels(name: str, content: Content, hints: Hints) -> Channels:
    grid = content.grid
    axes = hints.axes
    if grid.lines:
        grid, axes = interpreted(grid, axes)
    values = grid.values
    delays = content.delays.grid.values if content.delays else None
    if content.cell_axes and len(axes or ()) < len(long_sizes(values.shape)):
        # The named axes are too few to include all of the cell's, so its entries are drops.
        values = content.in_one_stack()
        axes = axes or PLAIN_MATRIX
        axes = axes if "drop" in axes else ("drop", *axes)
        if content.delays and content.delays.cell_axes:
            delays = content.delays.in_one_stack()
    if axes is None and values.ndim != 2:
        raise InputError(
            f"{name}: shape {values.shape} does not show what its axes are; name them in order "
            f"with --axes (or channels_axes), from {', '.join(AXES)}"
        )
    axes = axes or PLAIN_MATRIX
    values = fitted(grid.name, values, axes, by_matlab=content.by_matlab)
    values = _arranged(grid.name, values, axes, delays, hints.chip_rate_mcps)
    variable = content.variable if content.among_others else None
    return Channels(name, values, content.account(grid), variable)


def _arranged(
    name: str, array: np.ndarray, axes: Sequence[str], delays: np.ndarray | None, chip_rate: float
) -> Complexes:
    _check_sizes(name, array.shape, axes)
    if "part" in axes:
        if np.iscomplexobj(array) and array.imag.any():
            raise InputError(f"{name}: it is complex already, so it has no axis part")
        real, imaginary = np.moveaxis(array.real, axes.index("part"), 0)
        array = np.array(real, dtype=complex)
        axes = [axis for axis in axes if axis != "part"]
        array.imag = imaginary
    if ("path" in axes) != (delays is not None):
        raise InputError(f"{name}: the axis path and --delays (or channels_delays) go together")
    with np.errstate(all="ignore"):
        array = np.asarray(array, dtype=complex)
    if delays is not None:
        delays = delays_like(name, delays, array.shape, axes)
        array = np.where(np.isnan(array) & ~(delays >= 0), 0, array)  # a path that is absent
    _check_values(name, array, axes)
    channels = in_standard_order(array, axes)
    if delays is not None:
        channels = sampled(name, channels, in_standard_order(delays, axes), chip_rate)
    return np.require(channels, requirements=["C", "W"])


def _check_sizes(name: str, shape: Sequence[int], axes: Sequence[str]) -> None:
    """Refuse channels that are too large, from their shape alone and before they are copied."""
    sizes = dict.fromkeys(AXES, 1)
    for axis, size in zip(axes, shape, strict=True):
        sizes[axis] *= size
    for axis, limit in _LIMITS.items():
        if sizes[axis] > limit:
            raise InputError(f"{name}: {sizes[axis]:,} {axis}s is over the limit of {limit:,}")
    check_count(name, math.prod(shape) // sizes["part"])


def _check_values(name: str, array: np.ndarray, axes: Sequence[str]) -> None:
    with np.errstate(all="ignore"):
        sizes = np.abs(array)
    within = tuple(k for k, axis in enumerate(axes) if axis in ("antenna", "tap", "path"))
    faint = (sizes > 0) & (sizes.max(axis=within, keepdims=True) < _MAGNITUDES[0])
    if (bad := ~(sizes <= _MAGNITUDES[1]) | faint).any():
        index = np.argwhere(bad)[0]
        place = ", ".join(f"{axis} {k}" for axis, k in zip(axes, index, strict=True))
        value = complex(array[tuple(index)])
        cause = "is out of range; rescale it" if np.isfinite(value) else "is not a finite number"
        raise InputError(f"{name}: {place} (counted from 0): {value:g} {cause}")
