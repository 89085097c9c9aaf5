"""The published format: a GAMS table of rho, in blocks of columns labelled i1, i2, ..."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid, cell_error
from sicbase.tables.numbers import Decimal, find_decimal, to_float
from sicbase.tables.remarks import remarks_in
from sicbase.tables.text import MAX_ITEMS, content_lines, too_many_items

_TABLE = re.compile(
    r"^[ \t]*+table[ \t]++[a-z]\w*+[ \t]*+\(\w++, ?\w++\)", re.IGNORECASE | re.MULTILINE
)
_HEADER = re.compile(r"^[ \t+]*+(?:i\d++[ \t]*+)+$", re.IGNORECASE | re.MULTILINE)
_ROW = re.compile(r"^[ \t]*+i\d++[ \t]++[-+.\d]", re.IGNORECASE | re.MULTILINE)
# What every published file has: its own name in stars, `table` statements and column labels.
_SYNTAX = re.compile(
    r"\*+\w+\.txt\*+|table \w+ ?\(\w+, ?\w+\)(?: cost coefficients)?|[\s+]*(?:[a-z_]+\d++\s*+)+",
    re.IGNORECASE,
)
_LABEL = re.compile(r"[a-z_]{1,20}(\d{1,9})", re.IGNORECASE | re.ASCII)


def is_gams(text: str) -> bool:
    return bool(_TABLE.search(text) or (_HEADER.search(text) and _ROW.search(text)))


def parse_gams(name: str, text: str, decimal: Decimal | None) -> NumberGrid:
    """Entries are placed by their labels, however the rows and columns are split into blocks."""
    if decimal is None and re.search(r",\d", text):
        cells = ((line, cell) for line, _, _, row in _rows(name, text) for cell in row)
        decimal = find_decimal(name, cells, semicolons=False)
    row_labels = array("q")
    column_labels = array("q")
    values = array("d")
    data_lines = set()
    for line, label, columns, row in _rows(name, text):
        if len(row) != len(columns):
            cause = f"the row has {len(row)} entries where its block has {len(columns)} columns"
            raise cell_error(
                name, label - 1, columns[min(len(row), len(columns) - 1)] - 1, line, cause
            )
        for column, cell in zip(columns, row, strict=True):
            try:
                values.append(to_float(cell, decimal or "point"))
            except ValueError as error:
                raise cell_error(name, label - 1, column - 1, line, str(error)) from None
        data_lines.add(line)
        row_labels.extend([label] * len(row))
        column_labels.extend(columns)
        if len(values) > MAX_ITEMS**2:
            raise too_many_items(f"{name}: line {line}")
    remarks = [each for each in remarks_in(name, text, data_lines) if not _SYNTAX.fullmatch(each)]
    if not values:
        raise InputError(f"{name}: the table has no rows of numbers")
    if _TABLE.search(text) and text[-1] != "\n" and ";" not in text[-200:]:
        raise InputError(f"{name}: line {line}: the file is cut short; the closing ; is missing")
    matrix = _assemble(name, np.array([row_labels, column_labels]), np.array(values))
    return NumberGrid(name, matrix, left_out=tuple(remarks))


def _rows(name: str, text: str) -> Iterator[tuple[int, int, list[int], list[str]]]:
    """Each row's line, label, column labels and cells."""
    columns: list[int] = []
    for line, content in content_lines(text):
        if len(content) > 100 * MAX_ITEMS:
            raise too_many_items(f"{name}: line {line}")
        words = content.strip().rstrip(";").lstrip("+").split()
        if not words:
            continue
        label = _LABEL.fullmatch(words[0])
        if label and words[-1][0].isalpha() and all(labels := list(map(_LABEL.fullmatch, words))):
            columns = [int(each[1]) for each in labels if each]
        elif columns and label:
            yield line, int(label[1]), columns, words[1:]
        elif columns and any(word[0].isdigit() for word in words[:2]):
            raise InputError(f"{name}: line {line}: a row must start with a label such as i1")


def _assemble(name: str, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    used, places = np.unique(labels, return_inverse=True)
    n = len(used)
    if n > MAX_ITEMS:
        raise too_many_items(name)
    rows, columns = places.reshape(2, -1)
    counts = np.bincount(rows * n + columns, minlength=n * n).reshape(n, n)
    if np.any(counts != 1):
        row, column = np.argwhere(counts != 1)[0]
        cause = "the entry is given twice" if counts[row, column] else "the entry is missing"
        raise cell_error(name, row, column, None, cause)
    matrix = np.empty((n, n))
    matrix[rows, columns] = values
    return matrix
