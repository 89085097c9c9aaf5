"""Tables of gains, with a row for each place and a column for each cell."""

from collections.abc import Callable, Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes, Floats, as_reals
from sicbase.errors import InputError
from sicbase.tables.cells import SEPARATORS, SPACES, find_separator
from sicbase.tables.columns import MAX_ENTRIES, MAX_ROWS, is_missing
from sicbase.tables.headings import counts_up
from sicbase.tables.names import words_of
from sicbase.tables.numbers import is_number
from sicbase.tables.text import content_lines, is_comment, read_bytes
from sicsim.files.accounts import quoted
from sicsim.files.coordinates import FlatMap, coordinate_columns, role_of
from sicsim.files.headed import headed_table, uncommented
from sicsim.files.places import check_coordinates
from sicsim.files.reading import Hints, read_cells, read_content
from sicsim.files.spreadsheets import Sheet

_RANGE_DB = 600  # rho holds squares of gains, and prices multiply them
_LABEL_WORDS = {"id", "index", "name", "no", "nr", "number", "label", "row", "unnamed", "place"}
_LABEL_WORDS |= {"point", "pixel", "location", "sample", "user", "ue", "imsi", "node"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median"}
_OTHER_WORDS = {"z", "height", "altitude", "alt", "elevation", "time", "timestamp", "speed"}

Place = Callable[[int, int], str]
"""Where a row and a column of the gains stand in their source."""


class GainTable(NamedTuple):
    gains: Floats  # (places, cells), linear, with 0 for no link
    places_m: Complexes | None
    line: str  # what was taken and what was left, for the user to read


def linear_gains(values: Floats, unit: str, place: Place) -> Floats:
    """The table as linear gains, with 0 for no link. NaN always means no link."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gains_db = 10 * np.log10(values) if unit == "linear" else values
    gains_db = -gains_db if unit == "loss-db" else gains_db
    unlinked = np.isnan(values) | (gains_db == -np.inf)
    if (bad := ~(np.abs(gains_db) <= _RANGE_DB) & ~unlinked).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{place(row, column)} is {values[row, column]:g}; as {unit} it must be within "
            f"{_RANGE_DB} dB of a gain of 1, or NaN for no link"
        )
    return np.where(unlinked, 0.0, values if unit == "linear" else 10 ** (gains_db / 10))


def as_table(name: str, given: ArrayLike) -> Floats:
    """The user's array as a table of reals. Its size is checked before it is copied."""
    shape = getattr(given, "shape", None) or as_reals(name, given).shape
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"{name} must be (users, cells), not of shape {tuple(shape)}")
    _check_size(name, *shape)
    return as_reals(name, given)


def gains_in_array(name: str, given: ArrayLike, unit: str, *left_out: str) -> GainTable:
    """A DataFrame's headers count as those of a file do."""
    values = as_table(name, given)
    header = [str(each) for each in getattr(given, "columns", [""] * values.shape[1])]
    cells, places_m, unused = _parts(name, header, values)
    gains = linear_gains(values[:, cells], unit, lambda row, k: f"{name}[{row}, {cells[k]}]")
    return GainTable(gains, places_m, _line(name, gains, places_m, [*left_out, *unused]))


def read_gains(path: Path, unit: str, hints: Hints) -> GainTable:
    name = str(path)
    data = read_bytes(path)
    if (found := read_cells(name, data, hints.variable)) is None:
        content = read_content(name, data, hints)
        name += f": {content.variable}" if content.variable else ""
        return gains_in_array(name, content.grid.values, unit, *content.grid.left_out)
    name, source, other_sheets = found
    if not (table := headed_table(name, source, _start_of, _separators(source, hints))):
        raise InputError(f"{name}: there are no rows of numbers in it")
    body = table.body
    _check_size(name, table.rows, len(body.header))
    labels = _text_columns([row.cells for row in islice(body.rows(), 1000)], len(body.header))
    numbers = [
        k for k, text in enumerate(body.header) if k not in labels and not _is_other(text, k)
    ]
    if not numbers:
        raise InputError(f"{name}: it has no column of gains")
    if table.last.cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{name}: line {table.last.line}: this row sums up the others; remove it")
    values = np.full((table.rows, len(body.header)), np.nan)
    values[:, numbers], lines = body.numbers(numbers, hints.decimal)
    if columns := coordinate_columns(name, body.header):
        check_coordinates(body, columns, values[:, [columns.first, columns.second]], lines)
    cells, places_m, unused = _parts(name, body.header, values, labels)
    gains = linear_gains(values[:, cells], unit, lambda row, k: body.place(lines[row], cells[k]))
    line = _line(name, gains, places_m, [*table.left_out, *unused, *other_sheets])
    if table.empty_rows:
        line += f"; {table.empty_rows:,} empty rows are left out"
        line += " (for a place without any link, write NaN)"
    return GainTable(gains, places_m, line)


def _check_size(name: str, rows: int, columns: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (rows * columns, MAX_ENTRIES, "entries")):
        if count > limit:
            raise InputError(f"{name}: {count:,} {what} is over the limit of {limit:,}")


def _separators(source: str | Sheet, hints: Hints) -> Sequence[str]:
    if isinstance(source, Sheet):
        return SEPARATORS
    sample = [line for _, line in islice(content_lines(source), 200)]
    separator = find_separator(sample, hints.decimal)
    tabs = {line.count("\t") for line in sample[-9:]}
    has_even_tabs = len(tabs) == 1 and tabs != {0}  # then a space is part of a name, as in `UE 3`
    return ["\t" if separator == SPACES and has_even_tabs else separator]


def _start_of(rows: list[list[str]]) -> tuple[int, bool] | None:
    """The table starts at its first row of gains, or at a header just above that."""
    widest = max((len(cells) for cells in rows if _is_data(cells)), default=0)
    filled = [index for index, cells in enumerate(rows) if any(cells)]
    for index in filled:
        cells = rows[index]
        if not _is_data(cells) or (not is_number(cells[0]) and 2 * len(cells) < widest):
            continue
        if _is_numbered_header(cells):
            return index, True
        start = index
        for above in reversed(filled[: filled.index(index)]):  # a row of units may follow a header
            if not _is_header(rows[above], cells):
                break
            start = above
        return start, start < index
    return None


def _is_header(above: list[str], cells: list[str]) -> bool:
    """True if the row names every column, or all but a column of row names. Else it is a title."""
    names = uncommented(above)
    named = sum(map(bool, names))
    if is_comment(above[0]) and len(names) != len(cells):
        return False
    if len(names) == len(cells) - 1:
        return named == len(names) > 1 and (cells[0] in ("0", "1") or not is_number(cells[0]))
    return named > min(1, len(cells) - 1) and len(cells) - 1 <= named


def _is_data(cells: list[str]) -> bool:
    """True if the row holds numbers or gaps, perhaps after a few labels."""
    numbers = [is_number(cell) or is_missing(cell) for cell in cells]
    tail = (
        numbers[numbers.index(True, min(1, len(cells) - 1)) :] if any(numbers[1:]) else numbers[-1:]
    )
    has_number = any(map(is_number, cells))
    return has_number and not is_comment(cells[0]) and 2 * sum(tail) > len(tail)


def _is_numbered_header(cells: list[str]) -> bool:
    """As in `0,1,2` or `place,101,102`, where the cells have numbers for names."""
    names = [cell for cell in cells if is_number(cell)]
    corner = [cell for cell in cells if not is_number(cell)]
    are_whole = all(cell.isdigit() for cell in names)
    is_label = bool(corner) and all(_is_other(cell, 0) or role_of(cell) for cell in corner)
    return are_whole and ((counts_up(names) and len(names) > 1) or (is_label and any(corner)))


def _text_columns(rows: list[list[str]], width: int) -> set[int]:
    """Those that hold text in most rows, such as names. One bad cell does not make a label."""
    found = set()
    for column in range(width):
        cells = [
            cells[column] for cells in rows if column < len(cells) and not is_missing(cells[column])
        ]
        if 2 * sum(map(is_number, cells)) < len(cells):
            found.add(column)
    return found


def _is_other(header: str, column: int) -> bool:
    """True if the header says that its column is neither a cell nor a place on the map."""
    words = set(words_of(header)) - {"m", "s"}
    is_label = words <= _LABEL_WORDS and (column == 0 or not any(map(str.isdigit, header)))
    return bool(words) and (is_label or words <= _OTHER_WORDS)


def _parts(
    name: str, header: Sequence[str], values: Floats, labels: Collection[int] = ()
) -> tuple[list[int], Complexes | None, list[str]]:
    """The columns of the cells, the places if there are coordinates, and what is left out."""
    unused = {
        k: text or f"column {k + 1}"
        for k, text in enumerate(header)
        if k in labels or _is_other(text, k)
    }
    first = values[:, 0]
    columns = coordinate_columns(name, header)
    coordinates = [columns.first, columns.second] if columns else []
    is_numbering = len(first) > 1 and first[0] in (0, 1) and np.all(np.diff(first) == 1)
    has_blank_corner = not header[0] and len(header) > 1 and all(header[1:])
    if (is_numbering or has_blank_corner) and 0 not in coordinates:
        unused.setdefault(0, "column 1, which numbers the rows")
    cells = [k for k in range(len(header)) if k not in unused and k not in coordinates]
    if not cells:
        raise InputError(f"{name}: it has no column of gains")
    places_m = None
    if columns:
        flat = FlatMap(values[0, coordinates] if columns.in_degrees else None)
        places_m = flat.places_m(values[:, coordinates])
    return cells, places_m, [unused[column] for column in sorted(unused)]


def _line(name: str, gains: Floats, places_m: Complexes | None, left_out: list[str]) -> str:
    if not gains.any():
        raise InputError(f"{name}: no place has a link to any cell")
    least_db, most_db = 10 * np.log10([gains[gains > 0].min(), gains.max()])
    line = f"{name}: {len(gains):,} places x {gains.shape[1]:,} cells"
    line += "" if places_m is None else ", with coordinates"
    line += f", gains from {least_db:z.1f} to {most_db:z.1f} dB"
    if unheard := int(np.sum(~gains.any(axis=1))):
        line += f"; no cell hears {unheard:,} of the places, and users there cannot be served"
    return line + (f"; left out: {quoted(left_out)}" if left_out else "")
