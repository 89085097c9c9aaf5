"""From rows of cells to a rectangle of numbers, without titles, headers and labels in words."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.tables.cells import Row, split_rows
from sicbase.tables.numbers import Decimal, find_decimal, is_number, to_float
from sicbase.tables.text import MAX_ITEMS, too_many_items

_MOST_LABELS = 10  # columns; where spaces separate, each word of a label is one


@dataclass(frozen=True)
class Grid:
    """Numbers, and where they came from."""

    name: str
    values: Floats
    lines: Sequence[int] = ()  # of each row, if the file is text

    def error(self, row: int, column: int, cause: str) -> InputError:
        return cell_error(self.name, row, column, self.lines[row] if self.lines else None, cause)

    def without(self, *, rows: int = 0, columns: int = 0) -> "Grid":
        return replace(self, values=self.values[rows:, columns:], lines=self.lines[rows:])


def cell_error(name: str, row: int, column: int, line: int | None, cause: str) -> InputError:
    """Rows and columns are the matrix's. They are given from 0 and shown from 1."""
    on_line = f" (line {line})" if line else ""
    return InputError(f"{name}: row {row + 1}, column {column + 1}{on_line}: {cause}")


def parse_grid(name: str, text: str, decimal: Decimal | None) -> Grid:
    rows, separator = split_rows(name, text, decimal)
    for line, cells in rows[:5]:
        if re.fullmatch(r"1\.0+e[+-]\d+\*", "".join(cells)):
            raise InputError(f"{name}: line {line}: MATLAB's display is rounded; use writematrix")
    if separator == "\t":
        rows = _without_padding(rows)
    rows = _data_rows(name, rows)
    if max(len(rows), len(rows[0].cells)) > MAX_ITEMS + 2:
        raise too_many_items(name)
    width = _usual_width(rows)
    for index, (line, cells) in enumerate(rows):
        if len(cells) != width:
            cause = "a cell is empty or missing" if len(cells) < width else "a cell too many"
            cause += f": the row has {len(cells)} entries where the others have {width}"
            raise cell_error(name, index, min(len(cells), width), line, cause)
    every_cell = ((line, cell) for line, cells in rows for cell in cells)
    decimal = decimal or find_decimal(name, every_cell, semicolons=separator == ";")
    values = np.empty((len(rows), width))
    for index, (line, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                values[index, column] = to_float(cell, decimal)
            except ValueError as error:
                raise cell_error(name, index, column, line, str(error)) from None
    return Grid(name, values, [row.line for row in rows])


def _without_padding(rows: list[Row]) -> list[Row]:
    """Runs of tabs align columns, unless closing them up leaves the rows uneven."""
    closed = [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    widths = {len(row.cells) for row in closed if row.cells and all(map(is_number, row.cells))}
    corner = any(not cells[0] and _counts(cells[1:]) for _, cells in rows[:5] if cells)
    return closed if len(widths) == 1 and not corner else rows


def _data_rows(name: str, rows: list[Row]) -> list[Row]:
    numeric = [row for row in rows if _mostly_numbers(row.cells)]
    if not numeric:
        raise InputError(f"{name}: there are no rows of numbers in it")
    width = _usual_width(numeric)
    labels = 0
    while labels < min(width - 1, _MOST_LABELS) and _is_label_column(
        [row.cells[labels : labels + 1] for row in numeric]
    ):
        labels += 1

    start = 0
    while start < len(rows) - 1 and _is_heading(rows[start].cells, width, labels):
        cells = rows[start].cells
        if len(cells) == width > labels + 1 and _heads_numbered_rows(cells[labels:]):
            labels += 1
        start += 1
    end = len(rows)
    while end > start + 1 and _is_note(rows[end - 1].cells, width):
        end -= 1
    if start and labels:
        _check_same_order(name, rows[start - 1], rows[start:end])
    return [Row(line, cells[labels:]) for line, cells in rows[start:end]]


def _check_same_order(name: str, header: Row, rows: list[Row]) -> None:
    down = ["".join(row.cells[:1]) for row in rows]
    across = header.cells[-len(down) :]
    if across != down and sorted(across) == sorted(down):
        raise InputError(
            f"{name}: line {header.line}: the columns are labelled in another order than the "
            "rows; put them in the same order"
        )


def _mostly_numbers(cells: list[str]) -> bool:
    tail = [cell for cell in cells[-20:] if cell]
    return bool(tail) and 2 * sum(map(is_number, tail)) >= len(tail)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _is_label_column(cells: list[list[str]]) -> bool:
    """Words or nothing, in all rows but perhaps a header. One or two bad cells are not labels."""
    numbers = sum(is_number(cell[0]) for cell in cells if cell)
    return numbers == 0 or (numbers == 1 and len(cells) > 2 and is_number("".join(cells[0])))


def _is_heading(cells: list[str], width: int, labels: int) -> bool:
    """A title or a header, as opposed to a first row of data with something wrong in it."""
    if len(cells) == width:
        entries = cells[labels:]
        unlabelled = labels > 0 and not any(cells[:labels]) and _counts(entries)
        return not _mostly_numbers(entries) or _heads_numbered_rows(entries) or unlabelled
    if all(map(is_number, cells)):
        states_size = len(cells) <= 2 < width and set(cells) <= {str(width - labels)}
        return states_size or (len(cells) < width and _counts(cells) and len(cells) >= width - 2)
    return not _mostly_numbers(cells[labels:]) or len(cells) < width - 1 or not is_number(cells[0])


def _heads_numbered_rows(cells: list[str]) -> bool:
    """A header whose corner shows that the first column is labels, as in `,0,1,2` or `,a,b`."""
    if is_number(cells[0]) or len(cells) < 2:
        return False
    return _counts(cells[1:]) or (not cells[0] and not any(map(is_number, cells[1:])))


def _is_note(cells: list[str], width: int) -> bool:
    return len(cells) != width and not _mostly_numbers(cells) and not is_number("".join(cells[:1]))


def _counts(cells: list[str]) -> bool:
    return any(
        all(cell == str(first + index) for index, cell in enumerate(cells)) for first in (0, 1)
    )
