"""From rows of cells to a rectangle of numbers, without titles, headers and labels in words."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.cells import SPACES, Row, split_line, split_rows
from sicbase.tables.headings import check_width, counts_up, data_rows, usual_width
from sicbase.tables.names import are_alike, check_plain
from sicbase.tables.numbers import (
    Decimal,
    as_complex_cell,
    find_decimal,
    is_number,
    to_complex,
    to_float,
)
from sicbase.tables.remarks import checked_remarks, remarks_in
from sicbase.tables.text import (
    MAX_ITEMS,
    content_lines,
    is_comment,
    is_matrix_market,
    is_octave_text,
    numbered_lines,
    too_many_items,
)


@dataclass(frozen=True)
class NumberGrid:
    """Numbers, where they came from, and the text that stood around them."""

    name: str
    values: np.ndarray
    lines: Sequence[int] = ()  # of each row, if the file is text or a sheet
    left_out: tuple[str, ...] = ()  # titles, comments, headers and labels, as they were written
    headers: tuple[Sequence[str], ...] = ()  # each with a name for every column
    labels: Sequence[str] = ()  # a name for every row
    empty_column: int | None = None  # from 0, if a text would be square but for an empty column

    def error(self, row: int, column: int, cause: str) -> InputError:
        return cell_error(self.name, row, column, self.lines[row] if self.lines else None, cause)

    def without(self, *, rows: int = 0, columns: int = 0) -> "NumberGrid":
        """Without a first row or column of numbers that merely count."""
        edges = [*self.values[:rows], *self.values.T[:columns]]
        counting = [" ".join(f"{number:g}" for number in edge) for edge in edges]
        return replace(
            self,
            values=self.values[rows:, columns:],
            lines=self.lines[rows:],
            left_out=(*self.left_out, *counting),
        )


def cell_error(name: str, row: int, column: int, line: int | None, cause: str) -> InputError:
    """An error about one entry. Its row and column are given from 0, and shown from 1."""
    on_line = f" (line {line})" if line else ""
    return InputError(f"{name}: row {row + 1}, column {column + 1}{on_line}: {cause}")


def parse_grid(name: str, text: str, decimal: Decimal | None, *, real: bool = True) -> NumberGrid:
    """The one table in a text. Unless it must be `real`, its values are complex."""
    _refuse_other_formats(name, text)
    rows, separator = split_rows(name, text, decimal)
    if separator == "\t":
        rows = _without_padding(rows)
    rows = rows if real else _with_complex_cells(rows)
    data, labels = data_rows(name, rows)
    data_lines = {row.line for row in data if row.cells and is_number(row.cells[-1])}
    remarks = remarks_in(name, text, data_lines)
    if separator == SPACES and not real:
        _refuse_split_complex(name, data)
    grid = _numbers(name, data, labels, decimal, real=real, semicolons=separator == ";")
    if len(grid.values) == grid.values.shape[1] + 1:
        grid = replace(grid, empty_column=_empty_column(text, data_lines, separator))

    above = [row for row in rows if row.line < data[0].line]
    headers = [_Header(row, spaced=separator == SPACES, comment=False) for row in above]
    lines_above = list(takewhile(lambda each: each[0] < data[0].line, numbered_lines(text)))
    if lines_above and is_comment(lines_above[-1][1]):  # as numpy.savetxt writes a header
        number, comment = lines_above[-1]
        cells = comment.lstrip("#% ").split(None if separator == SPACES else separator)
        row = Row(number, [cell.strip() for cell in cells])
        headers.append(_Header(row, spaced=separator == SPACES, comment=True))
    return _with_names(replace(grid, left_out=tuple(remarks)), headers, data, labels)


def _empty_column(text: str, data_lines: set[int], separator: str) -> int | None:
    """The first column that is empty in every row, and so was taken for padding."""
    lines = [line for number, line in content_lines(text) if number in data_lines]
    try:
        rows = [split_line(line, separator, keep_empty=True) for line in lines]
    except csv.Error:
        return None
    columns = enumerate(zip(*rows, strict=False))
    return next((index for index, cells in columns if not any(cells)), None)


def sheet_grid(
    name: str, rows: list[Row], decimal: Decimal | None, *, real: bool = True
) -> NumberGrid:
    """The same for rows that are in cells already."""
    rows = rows if real else _with_complex_cells(rows)
    data, labels = data_rows(name, [row for row in rows if not is_comment(row.cells[0])])
    data_lines = {row.line for row in data}
    others = [row for row in rows if row.line not in data_lines]
    remarks = checked_remarks(name, ((line, " ".join(cells)) for line, cells in others))
    grid = _numbers(name, data, labels, decimal, real=real, semicolons=False)
    above = [row for row in others if row.line < data[0].line]
    headers = [_Header(row, spaced=False, comment=is_comment(row.cells[0])) for row in above]
    return _with_names(replace(grid, left_out=tuple(remarks)), headers, data, labels)


class _Header(NamedTuple):
    """A line above the numbers, which may be a header or a title."""

    row: Row
    spaced: bool  # then any title splits into cells
    comment: bool


def _with_names(grid: NumberGrid, above: list[_Header], data: list[Row], labels: int) -> NumberGrid:
    """Check the headers and labels, and keep them for whoever knows what they may mean."""
    name = grid.name
    width = grid.values.shape[1]
    numbers = [Row(line, cells[labels:]) for line, cells in data]
    for row, spaced, comment in [each for each in above if not each.comment][-1:] + above[-1:]:
        if not (spaced and comment):
            check_width(name, row, numbers, labels, spaced=spaced)
    headers = []
    for (line, cells), spaced, comment in above:
        names = cells[-width:]
        if width <= len(cells) <= width + labels:
            headers.append(names)
            surely_a_header = are_alike(names) or (width > 1 and not spaced and not comment)
            for cell in names if surely_a_header else ():
                check_plain(name, line, cell)
    row_names = [" ".join(cells[:labels]).strip() for _, cells in data] if labels else []
    for row, row_name in zip(data, row_names, strict=False):
        check_plain(name, row.line, row_name)
    left_out = (*grid.left_out, ", ".join(row_names)) if any(row_names) else grid.left_out
    return replace(grid, left_out=left_out, headers=tuple(headers), labels=row_names)


def _with_complex_cells(rows: list[Row]) -> list[Row]:
    return [Row(line, [as_complex_cell(cell) for cell in cells]) for line, cells in rows]


def _refuse_other_formats(name: str, text: str) -> None:
    """Refuse Octave and MatrixMarket files, whose headers would pass for comments here."""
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
    name: str,
    data: list[Row],
    labels: int,
    decimal: Decimal | None,
    *,
    real: bool,
    semicolons: bool,
) -> NumberGrid:
    rows = [Row(line, cells[labels:]) for line, cells in data]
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
    return NumberGrid(name, values, [row.line for row in rows])


def _without_padding(rows: list[Row]) -> list[Row]:
    """Runs of tabs align columns, unless closing them up leaves the rows uneven."""
    closed = [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    widths = {len(row.cells) for row in closed if row.cells and all(map(is_number, row.cells))}
    corner = any(not cells[0] and counts_up(cells[1:]) for _, cells in rows[:5] if cells)
    return closed if len(widths) == 1 and not corner else rows
