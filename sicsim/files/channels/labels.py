"""What the text around a table of channels says of its axes and parts. It is used, or refused.

Channels may have any shape, so unlike with rho, nothing else would show that a table is turned on
its side, or has two columns for each number.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid
from sicbase.tables.names import stem_of, words_of
from sicbase.tables.numbers import is_number
from sicsim.files.channels.axes import PLAIN_MATRIX
from sicsim.files.formats.which_array import IMAGINARY_WORDS, REAL_WORDS

_AXIS_WORDS = {
    **dict.fromkeys(["user", "usr", "ue", "ms", "mobile"], "user"),
    **dict.fromkeys(["antenna", "ant"], "antenna"),
    **dict.fromkeys(["drop", "subcarrier", "sc", "snapshot"], "drop"),
    **{"tap": "tap", "path": "path", "ray": "path"},
}
_UPLINK_WORDS = {"tx": "user", "rx": "antenna"}  # in a file of the downlink, --axes overrules them
_PART_WORDS = (REAL_WORDS | IMAGINARY_WORDS) - {"r", "i"}
_NO_AMPLITUDES = _PART_WORDS | {"phase", "angle", "arg", "deg", "rad", "delay", "tau", "power"}


def interpreted(grid: NumberGrid, axes: Sequence[str] | None) -> tuple[NumberGrid, Sequence[str]]:
    """The table with its parts joined, if its names pair them, and its axes."""
    _refuse_counting(grid)
    if axes and "part" in axes:
        return _split_columns(grid, axes), axes
    if not grid.values.imag.any():
        grid = _with_parts_joined(grid)
    if not grid.values.imag.any():
        _refuse_other_quantities(grid)
    return grid, _axes(grid, axes)


def _refuse_counting(grid: NumberGrid) -> None:
    values = grid.values
    for what, edge in (("row", values[0]), ("column", values[:, 0])):
        counts = edge[0] in (0, 1) and np.array_equal(edge, edge[0] + np.arange(len(edge)))
        if counts and len(edge) > 1 and np.any(values != np.round(values)):
            raise InputError(
                f"{grid.name}: its first {what} counts up, like labels; remove it, or if it is "
                "data, save the channels as .npy or .mat"
            )


def _split_columns(grid: NumberGrid, axes: Sequence[str]) -> NumberGrid:
    """With three axes named, the columns hold the last two."""
    rows, columns = grid.values.shape
    if len(axes) != 3 or axes[0] == "part" or columns % 2:
        return grid
    shape = (rows, 2, -1) if axes[1] == "part" else (rows, -1, 2)
    for pairs in filter(None, map(_pairs, grid.headers)):
        if np.stack(pairs, axis=axes.index("part") - 1).ravel().tolist() != [*range(columns)]:
            raise InputError(f"{grid.name}: its header pairs the parts otherwise than --axes does")
    return replace(grid, values=grid.values.reshape(shape))


def _pairs(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """The places of the real and of the imaginary parts, if the names are those and match."""
    real, imaginary = (
        [k for k, name in enumerate(names) if words & _PART_WORDS & set(words_of(name))]
        for words in (REAL_WORDS, IMAGINARY_WORDS)
    )
    numbers = [[re.findall(r"\d+", names[k]) for k in places] for places in (real, imaginary)]
    whole = sorted(real + imaginary) == [*range(len(names))]
    return (real, imaginary) if real and whole and numbers[0] == numbers[1] else None


def _with_parts_joined(grid: NumberGrid) -> NumberGrid:
    values = grid.values
    remarks = grid.left_out
    for real, imaginary in filter(None, map(_pairs, grid.headers)):
        headers = tuple([header[k] for k in real] for header in grid.headers)
        left_out = tuple(text for text in remarks if not _PART_WORDS & set(words_of(text)))
        joined = values[:, real] + 1j * values[:, imaginary]
        return replace(grid, values=joined, headers=headers, left_out=left_out)
    return grid


def _refuse_other_quantities(grid: NumberGrid) -> None:
    """Refuse real numbers whose labels suggest that they are parts, angles or delays."""
    advice = (
        "channels are complex amplitudes; for parts that stand apart, name the axis part, as in "
        "--axes antenna,user,part, and otherwise remove the text"
    )
    for names in (*grid.headers, grid.labels):
        if _come_in_groups(names):
            shown = ",".join(names)[:60]
            raise InputError(f"{grid.name}: {shown!r} names several parts of each value; {advice}")
    for text in grid.left_out:
        words = set(words_of(text))
        is_name = any(text.endswith(names[-1]) for names in (*grid.headers, grid.labels) if names)
        if len(words & _NO_AMPLITUDES) > (0 if is_name else 1) or words == {"i", "q"}:
            raise InputError(f"{grid.name}: {text[:60]!r} names parts or quantities; {advice}")
        if all(map(is_number, text.split())) and not (grid.headers or grid.labels):
            raise InputError(
                f"{grid.name}: {text[:60]!r} stands above the table and may be data or a count "
                "of paths; if the table holds channels, remove that line"
            )


def _come_in_groups(names: Sequence[str]) -> bool:
    """True for `a1,b1,a2,b2`, where several kinds of name all have the same numbers."""
    numbers: dict[str, list[list[str]]] = {}
    for name in names:
        numbers.setdefault(stem_of(name), []).append(re.findall(r"\d+", name))
    first, *others = [*numbers.values()] or [[]]
    repeated = len(first) > 1 or any(first)
    return bool(others) and repeated and all(other == first for other in others)


def _axes(grid: NumberGrid, given: Sequence[str] | None) -> Sequence[str]:
    """The rows' and the columns' axis, from the user, from the labels, or as in `y = H x`."""
    words = _AXIS_WORDS if given else _AXIS_WORDS | _UPLINK_WORDS
    down = _axis_of(grid, grid.labels, words)
    across = next(filter(None, (_axis_of(grid, names, words) for names in grid.headers)), None)
    if given:
        sides = [(down, 0), (across, 1)]
        if len(given) == 2 and any(axis not in (None, given[k]) for axis, k in sides):
            raise InputError(
                f"{grid.name}: --axes {','.join(given)} contradicts the labels, by which the rows "
                f"are {down or 'something'}s and the columns {across or 'something'}s"
            )
        return given
    if down and across and down != across:
        return down, across
    for axes in (PLAIN_MATRIX, PLAIN_MATRIX[::-1]):
        if down in (None, axes[0]) and across in (None, axes[1]):
            _refuse_axes_in_a_title(grid, named=bool(down or across))
            return axes
    raise InputError(f"{grid.name}: its labels name {down or across}s; name both axes with --axes")


def _axis_of(grid: NumberGrid, names: Sequence[str], words: dict[str, str]) -> str | None:
    """The axis that all of these names, such as `ant1, ant2`, count along."""
    found = [{words[w] for w in words_of(name) if w in words} for name in names]
    if len(set().union(*found)) > 1 and all(found):
        shown = ",".join(names)[:60]
        raise InputError(f"{grid.name}: {shown!r} mixes axes; save the channels as .npy or .mat")
    return found[0].pop() if found and all(found) else None


def _refuse_axes_in_a_title(grid: NumberGrid, *, named: bool) -> None:
    """Ask for --axes if a title speaks of rows, or of users by antennas.

    Free text is not parsed.
    """
    for text in () if named else grid.left_out:
        words = [word.removesuffix("s") for word in words_of(text)]
        axes = [_AXIS_WORDS[word] for word in words if word in _AXIS_WORDS]
        layout = [word for word in words if word in ("row", "column", "x", "by")]
        layout += ["x"] if "\u00d7" in text else []
        as_usual = axes[:1] == ["user" if layout[:1] == ["column"] else "antenna"]
        if axes and layout and not as_usual and (len(axes) > 1 or layout[0] in ("row", "column")):
            raise InputError(
                f"{grid.name}: {text[:60]!r} speaks of the axes; name them with --axes"
            )
