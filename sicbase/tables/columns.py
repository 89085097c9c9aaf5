"""Tables whose columns are told apart by their headers, and which may have very many rows."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.tables.cells import SPACES, Row, split_line
from sicbase.tables.numbers import Decimal, ShownAsDate, find_decimal, to_float
from sicbase.tables.text import numbered_lines, trailing_comment

MAX_ROWS = 2**20
MAX_ENTRIES = 2**24

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "<na>"}
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"[^"]*(?:""[^"]*)*$')
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_ROWS_AT_ONCE = 1000
_MOST_OTHER_LINES = 1000  # a header, titles and comments, which are not rows


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def check_size(name: str, rows: int, columns: int = 1) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (rows * columns, MAX_ENTRIES, "entries")):
        if count > limit:
            raise InputError(f"{name}: {count:,} {what} is over the limit of {limit:,}")


def text_lines(name: str, text: str) -> list[tuple[int, str]]:
    """The numbered lines. A cell in quotes may go on over several, which then count as one."""
    if text.count("\n") > MAX_ROWS + _MOST_OTHER_LINES:
        raise InputError(f"{name}: it is over the limit of {MAX_ROWS:,} rows")
    lines: list[tuple[int, str]] = []
    is_open = False
    for number, line in numbered_lines(text):
        if is_open:
            lines[-1] = lines[-1][0], f"{lines[-1][1]} {line}"
        else:
            lines.append((number, line))
        if line.count('"') % 2 == 1:
            is_open = not is_open and bool(_OPEN_QUOTE.search(line))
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
    row_at: Callable[[int], Row]
    kept: Sequence[int]  # what to give `row_at` for each of the rows
    is_sheet: bool = False  # whose rows end at their last entry
    has_semicolons: bool = False

    def __len__(self) -> int:
        return len(self.kept)

    def rows(self) -> Iterator[Row]:
        """Each row, with a cell for each column."""
        width = len(self.header)
        for line, cells in map(self.row_at, self.kept):
            if any(cells[width:]) or (len(cells) < width and not self.is_sheet):
                raise InputError(
                    f"{self.name}: line {line}: the row has {len(cells)} entries where the table "
                    f"has {width} columns; put quotes round any text that holds the separator"
                )
            yield Row(line, cells + [""] * (width - len(cells)))

    def where(self, accepts: Callable[[Sequence[str]], bool]) -> "Body":
        """Only the rows whose cells pass the test."""
        pairs = zip(self.kept, self.rows(), strict=True)
        return replace(self, kept=[index for index, row in pairs if accepts(row.cells)])

    def texts(self, column: int) -> Iterator[str]:
        return (row.cells[column] for row in self.rows())

    def decimal_mark(self, columns: Sequence[int]) -> Decimal:
        marked = (
            (line, cell) for line, cells in self._picked(columns) for cell in self._marked(cells)
        )
        return find_decimal(self.name, marked, semicolons=self.has_semicolons)

    def numbers(self, columns: Sequence[int], decimal: Decimal | None) -> tuple[Floats, Ints]:
        """(rows, columns), with NaN where an entry is missing; and each row's line."""
        decimal = decimal or self.decimal_mark(columns)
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

    def cells_of_numbers(self, row: Row, columns: Sequence[int]) -> list[str]:
        """A row's cells in these columns. A spreadsheet's dates and times are refused there."""
        for column in columns if self.is_sheet else ():
            if isinstance(row.cells[column], ShownAsDate):
                raise InputError(
                    f"{self.place(row.line, column)}: the cell has the format of a date or a time, "
                    "so the sheet holds a number of days and not what was typed. Give the column "
                    "the format Text, and type its values again"
                )
        return [row.cells[column] for column in columns]

    def place(self, line: int, column: int) -> str:
        header = f" ({self.header[column]})" if self.header[column] else ""
        return f"{self.name}: line {line}, column {column + 1}{header}"

    def _marked(self, cells: list[str]) -> list[str]:
        """Without commas or semicolons, a point is surely decimal, and one cell says as much."""
        return cells if self.has_semicolons or "," in "".join(cells) else cells[-1:]

    def _picked(self, columns: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        for row in self.rows():
            yield row.line, self.cells_of_numbers(row, columns)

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
                values.append(number_in(cell, decimal))
            except ValueError as error:
                raise InputError(f"{self.place(line, column)}: {error}") from None
        return values


def number_in(cell: str, decimal: Decimal) -> float:
    """NaN if the cell is missing. Raise ValueError, with the cause, if it is no number."""
    if is_missing(cell):
        return math.nan
    return float(cell) if _INFINITE.fullmatch(cell) else to_float(cell, decimal)
