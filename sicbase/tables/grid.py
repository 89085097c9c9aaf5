"""From rows of cells to a rectangle of numbers, without titles, headers and labels in words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.cells import SPACES, Row, split_rows
from sicbase.tables.headings import check_header, counts_up, data_rows, usual_width
from sicbase.tables.numbers import Decimal, find_decimal, is_number, to_complex, to_float
from sicbase.tables.remarks import check_dropped, check_remarks
from sicbase.tables.text import (
    MAX_ITEMS,
    is_comment,
    is_matrix_market,
    is_octave_text,
    numbered_lines,
    too_many_items,
)


@dataclass(frozen=True)
class Grid:
    """Numbers, and where they came from."""

    name: str
    values: np.ndarray
    lines: Sequence[int] = ()  # of each row, if the file is text

    def error(self, row: int, column: int, cause: str) -> InputError:
        return cell_error(self.name, row, column, self.lines[row] if self.lines else None, cause)

    def without(self, *, rows: int = 0, columns: int = 0) -> "Grid":
        return replace(self, values=self.values[rows:, columns:], lines=self.lines[rows:])


def cell_error(name: str, row: int, column: int, line: int | None, cause: str) -> InputError:
    """Rows and columns are the matrix's. They are given from 0 and shown from 1."""
    on_line = f" (line {line})" if line else ""
    return InputError(f"{name}: row {row + 1}, column {column + 1}{on_line}: {cause}")


def parse_grid(name: str, text: str, decimal: Decimal | None, *, real: bool = True) -> Grid:
    """The one table in a text. Unless it must be `real`, its values are complex."""
    _refuse_other_formats(name, text)
    rows, separator = split_rows(name, text, decimal)
    if separator == "\t":
        rows = _without_padding(rows)
    data, labels = data_rows(name, rows)
    check_remarks(name, text, {row.line for row in data if row.cells and is_number(row.cells[-1])})
    above = list(takewhile(lambda each: each[0] < data[0].line, numbered_lines(text)))
    headers = [row for row in rows if row.line < data[0].line][-1:]
    if above and separator != SPACES and is_comment(above[-1][1]):  # as numpy.savetxt writes one
        headers.append(Row(above[-1][0], above[-1][1].lstrip("#% ").split(separator)))
    if separator == SPACES and not real:
        _refuse_split_complex(name, data)
    grid = _numbers(name, data, decimal, real=real, semicolons=separator == ";")
    for header in headers:
        check_header(name, header, data, labels, spaced=separator == SPACES)
    return grid


def sheet_grid(name: str, rows: list[Row], decimal: Decimal | None, *, real: bool = True) -> Grid:
    """The same for rows that are in cells already."""
    remarks = [row for row in rows if is_comment(row.cells[0])]
    data, labels = data_rows(name, [row for row in rows if not is_comment(row.cells[0])])
    remarks += [row for row in rows if not data[0].line <= row.line <= data[-1].line]
    check_dropped(name, ((line, " ".join(cells)) for line, cells in remarks))
    grid = _numbers(name, data, decimal, real=real, semicolons=False)
    for header in [row for row in rows if row.line < data[0].line][-1:]:
        check_header(name, header, data, labels, spaced=False)
    return grid


def _refuse_other_formats(name: str, text: str) -> None:
    """Their headers look like comments. `sicsim.formats` reads them, and does not come here."""
    if is_octave_text(text) or is_matrix_market(text):
        raise InputError(f"{name}: this is an Octave or MatrixMarket file; use sicsim solve")


def _refuse_split_complex(name: str, rows: list[Row]) -> None:
    for line, cells in rows:
        for first, second in pairwise(cells):
            if first[-1:] not in "ij)" and re.fullmatch(r"[+-][\d.]+(?:[eE].\d+)?[ij]", second):
                raise InputError(
                    f"{name}: line {line}: '{first} {second}' may be one number or two; put "
                    "commas between the numbers"
                )


def _numbers(
    name: str, rows: list[Row], decimal: Decimal | None, *, real: bool, semicolons: bool
) -> Grid:
    if max(len(rows), len(rows[0].cells)) > MAX_ITEMS + 2:
        raise too_many_items(name)
    width = usual_width(rows)
    for index, (line, cells) in enumerate(rows):
        if len(cells) != width:
            cause = "a cell is empty or missing" if len(cells) < width else "a cell too many"
            cause += f": the row has {len(cells)} entries where the others have {width}"
            raise cell_error(name, index, min(len(cells), width), line, cause)
    every_cell = ((line, cell) for line, cells in rows for cell in cells)
    decimal = decimal or find_decimal(name, every_cell, semicolons=semicolons)
    values = np.empty((len(rows), width), float if real else complex)
    for index, (line, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                values[index, column] = (to_float if real else to_complex)(cell, decimal)
            except ValueError as error:
                raise cell_error(name, index, column, line, str(error)) from None
    return Grid(name, values, [row.line for row in rows])


def _without_padding(rows: list[Row]) -> list[Row]:
    """Runs of tabs align columns, unless closing them up leaves the rows uneven."""
    closed = [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    widths = {len(row.cells) for row in closed if row.cells and all(map(is_number, row.cells))}
    corner = any(not cells[0] and counts_up(cells[1:]) for _, cells in rows[:5] if cells)
    return closed if len(widths) == 1 and not corner else rows
