"""Tables whose columns are told apart by their headers, and which may have very many rows."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.tables.cells import SPACES, Row, split_line
from sicbase.tables.numbers import Decimal, find_decimal, to_float
from sicbase.tables.text import numbered_lines, trailing_comment

MAX_ROWS, MAX_ENTRIES = 2**20, 2**24

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_ROWS_AT_ONCE = 1000


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def text_lines(name: str, text: str) -> list[tuple[int, str]]:
    """The numbered lines. A cell in quotes may go on over several, which then count as one."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: it is over the limit of {MAX_ROWS:,} rows")
    lines: list[tuple[int, str]] = []
    is_open = False
    for number, line in numbered_lines(text):
        if is_open:
            lines[-1] = lines[-1][0], f"{lines[-1][1]} {line}"
        else:
            lines.append((number, line))
        start = re.search(r'(?:^|[,;\t| ])"[^"]*(?:""[^"]*)*$', line) if '"' in line else None
        is_open = is_open != (line.count('"') % 2 == 1 and bool(is_open or start))
    if is_open:
        raise InputError(f"{name}: line {lines[-1][0]}: a quotation mark is not closed")
    return lines


def cells_on(line: str, separator: str) -> list[str]:
    """Split a line into cells.

    A comment at its end is left out, unless it may be part of a name, as in `Tower # 2`.
    """
    end = trailing_comment(line)
    line = line[:end] if separator == SPACES or separator not in line[end:] else line
    if separator == SPACES and '"' in line:
        return next(csv.reader([" ".join(line.split())], delimiter=SPACES))
    try:
        return split_line(line, separator, keep_empty=True)
    except csv.Error:  # a stray quotation mark
        return line.split(separator)


@dataclass(frozen=True)
class Body:
    """The rows under a header. They are split again each time, since cells take much memory."""

    name: str
    header: Sequence[str]
    rows: Callable[[], Iterator[Row]]
    is_sheet: bool = False  # whose rows end at their last entry
    has_semicolons: bool = False

    def numbers(self, columns: Sequence[int], decimal: Decimal | None) -> tuple[Floats, Ints]:
        """(rows, columns), with NaN where an entry is missing; and each row's line."""
        marked = (
            (line, cell) for line, cells in self._picked(columns) for cell in self._marked(cells)
        )
        decimal = decimal or find_decimal(self.name, marked, semicolons=self.has_semicolons)
        blocks = []
        values = []
        lines = []
        for line, cells in self._picked(columns):
            values.append(self._converted(line, cells, columns, decimal))
            lines.append(line)
            if len(values) == _ROWS_AT_ONCE:
                blocks.append(np.array(values))
                values = []
        blocks.append(np.reshape(values, (-1, len(columns))))
        return np.concatenate(blocks), np.array(lines, dtype=np.int64)

    def place(self, line: int, column: int) -> str:
        header = f" ({self.header[column]})" if self.header[column] else ""
        return f"{self.name}: line {line}, column {column + 1}{header}"

    def _marked(self, cells: list[str]) -> list[str]:
        """Without commas or semicolons, a point is surely decimal, and one cell says as much."""
        return cells if self.has_semicolons or "," in "".join(cells) else cells[-1:]

    def _picked(self, columns: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        width = len(self.header)
        for line, cells in self.rows():
            if any(cells[width:]) or (len(cells) < width and not self.is_sheet):
                raise InputError(
                    f"{self.name}: line {line}: the row has {len(cells)} entries where the table "
                    f"has {width} columns; put quotes round any text that holds the separator"
                )
            padded = cells + [""] * (width - len(cells))
            yield line, [padded[column] for column in columns]

    def _converted(
        self, line: int, cells: list[str], columns: Sequence[int], decimal: Decimal
    ) -> list[float]:
        if decimal == "point" and "_" not in "".join(cells):
            try:
                return list(map(float, cells))  # the usual case, and several times quicker
            except ValueError:
                pass
        values = []
        for column, cell in zip(columns, cells, strict=True):
            try:
                values.append(_number(cell, decimal))
            except ValueError as error:
                raise InputError(f"{self.place(line, column)}: {error}") from None
        return values


def _number(cell: str, decimal: Decimal) -> float:
    if is_missing(cell):
        return math.nan
    return float(cell) if _INFINITE.fullmatch(cell) else to_float(cell, decimal)
