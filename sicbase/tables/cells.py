"""From lines to rows of cells, with whichever separator the file uses."""

import csv
import re
from typing import NamedTuple

from sicbase.errors import InputError
from sicbase.tables.numbers import Decimal, in_usual_spelling, is_number
from sicbase.tables.text import MAX_ITEMS, content_lines, too_many_items

_MOST_CELLS = 2 * MAX_ITEMS + 10  # with labels, and decimal commas counted as separators
_MOST_LINES = MAX_ITEMS + 1_000  # with titles and notes
SPACES = " "
SEPARATORS = ";", "\t", "|", ",", SPACES


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(name: str, text: str, decimal: Decimal | None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    lines = []
    for number, line in content_lines(text):
        if len(line) > 100 * MAX_ITEMS:
            raise too_many_items(f"{name}: line {number}")
        if line.strip(' \t,;|"[]'):
            lines += [(number, row) for row in _rows_on(in_usual_spelling(line))]
        if len(lines) > _MOST_LINES:
            raise too_many_items(f"{name}: line {number}")
    separator = find_separator([line for _, line in lines], decimal)
    rows = []
    for number, line in lines:
        try:
            rows.append(Row(number, split_line(line, separator)))
        except csv.Error as error:
            raise InputError(f"{name}: line {number}: {error}") from None
        if len(rows[-1].cells) > _MOST_CELLS:
            raise too_many_items(f"{name}: line {number}")
    return rows, separator


def _rows_on(line: str) -> list[str]:
    """The rows on one line, without the brackets that MATLAB, NumPy or Julia print.

    Julia puts all rows on one line.
    """
    if "[" not in line and "]" not in line:
        return [line]
    if julia := re.fullmatch(r"\s*+ComplexF\d\d\[(.*)\]\s*+", line):
        return julia[1].split(";")
    if re.search(r"\w\[\d++\]\s*+$", line):  # a header, as in h[0],h[1]
        return [line]
    return [re.sub(r"^\s*+(?:\w++\s*+=\s*+)?\[+|\]{1,3}[,;]?$", "", line.rstrip())]


def split_line(line: str, separator: str, *, keep_empty: bool = False) -> list[str]:
    """Empty cells at the end are dropped, unless they are to be kept."""
    if separator == SPACES:
        if "i" in line or "j" in line:  # 1 + 2i is one cell
            line = re.sub(r"(?<=[\d.]) ++([+-]) ++(?=[\d.][\d.eE+-]*+[ij])", r"\1", line)
        return [cell.strip("\"'") for cell in line.rstrip().rstrip(";").split()]
    if separator == ",":
        line = line.rstrip().removesuffix(";")
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1] and not keep_empty:
        cells.pop()
    return cells


def find_separator(lines: list[str], decimal: Decimal | None) -> str:
    """The separator that turns most of the longest lines into numbers."""
    sample = [line[:2_000] for line in sorted(lines, key=_digit_count, reverse=True)[:8]]

    def share_of_numbers(separator: str) -> float:
        if separator != SPACES and not any(separator in line.strip(" ;") for line in sample):
            return -1.0
        if separator == "," and decimal == "comma" and '"' not in "".join(sample):
            return -1.0
        try:
            cells = [cell for line in sample for cell in split_line(line, separator) if cell]
        except csv.Error:
            return -1.0
        return sum(is_number(cell) for cell in cells) / max(len(cells), 1)

    return max(SEPARATORS, key=share_of_numbers)


def _digit_count(line: str) -> int:
    return sum(line.count(digit) for digit in "0123456789")
