"""Octave's default text format: a header of `# key: value` lines before each variable."""

import math
import re

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.numbers import to_float
from sicsim.files.formats.variables import (
    MAX_DEPTH,
    Cells,
    Node,
    Variable,
    check_unpacked,
    dense,
    not_numbers,
    sparse,
    unreadable,
)

_START = re.compile(r"^[#%] name: (.*)\n+[#%] type: (?:global )?(.*)$", re.MULTILINE)
_KEY = re.compile(r"^[#%] (\w+): *(.*)$", re.MULTILINE)
_NOT_FINITE = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan, "na": math.nan}

_Rows = list[list[str]]


def parse_octave(name: str, text: str) -> dict[str, Node]:
    reader = _Reader(name, text)
    variables = {}
    while reader.has_more():
        variable, node = reader.next_variable(depth=0)
        if variable in variables:
            raise InputError(f"{name}: it holds the variable {variable} twice")
        variables[variable] = node
    return variables


class _Reader:
    """Some types hold the variables that follow them: cells, structs, and a few of Octave's own."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._text = text
        self._next = 0
        self._starts = list(_START.finditer(text))
        if re.search(r"^\s*+[^#%]", text[: self._starts[0].start()], re.MULTILINE):
            raise InputError(f"{name}: there is more than comments before its first variable")

    def has_more(self) -> bool:
        return self._next < len(self._starts)

    def next_variable(self, depth: int) -> tuple[str, Node]:
        if not self.has_more() or depth > MAX_DEPTH:
            raise InputError(f"{self._name}: a cell or struct is cut short, or nested too deeply")
        start = self._starts[self._next]
        self._next += 1
        end = self._starts[self._next].start() if self.has_more() else len(self._text)
        variable = start[1].strip()
        kind = start[2].strip()
        body = self._text[start.end() : end]
        keys = dict(_KEY.findall(body))
        rows = [line.split() for line in body.split("\n") if line.strip() and line[0] not in "#%"]
        shape: tuple[int, ...] = (2, 2)  # until the header is read: a matrix, for all one knows
        try:
            if not kind.endswith(("matrix", "scalar")) or kind.startswith(("null", "perm")):
                return variable, self._container(kind, keys, rows, depth + 1)
            shape = (1, 1) if kind.endswith("scalar") else _shape(keys, rows)
            return variable, _array(kind, shape, keys, rows)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, OverflowError) as error:
            line = self._text.count("\n", 0, start.start()) + 1
            cause = f"its header lacks {error}" if isinstance(error, KeyError) else error
            failure = InputError(f"{self._name}: line {line}: {variable}: {cause}")
        if kind.endswith(("matrix", "scalar")):
            return variable, unreadable(failure, shape)
        raise failure  # where a container ends is not known, so neither is anything after it

    def _container(self, kind: str, keys: dict[str, str], rows: _Rows, depth: int) -> Node:
        if kind == "lazy_index":  # what `sort` and `find` return: a wrapper around a matrix
            return self.next_variable(depth)[1]
        if kind.endswith("range"):
            return _range(*_numbers(rows, 3).real)
        if kind == "cell":
            shape = _shape(keys, rows)
            return Cells([self.next_variable(depth)[1] for _ in range(math.prod(shape))], shape)
        if kind.endswith(("struct", "class", "function handle", "list")):
            # The handle of a local function is followed by a cell that names its parents.
            count = 1 if keys.get("subtype") == "scopedfunction" else int(keys.get("length", 0))
            fields = dict(self.next_variable(depth) for _ in range(count))
            return fields if kind.endswith("struct") else not_numbers(f"a {kind}")
        return not_numbers(f"a {kind}")


def _range(start: float, limit: float, step: float) -> Variable:
    """What `start:step:limit` makes. Rounding may put the limit just under the last value."""
    count = max(math.floor((limit - start) / step * (1 + 1e-14)) + 1, 0) if step else 0

    def load() -> np.ndarray:
        check_unpacked((count,))
        return start + step * np.arange(count)[None]

    return Variable((1, count), load)


def _shape(keys: dict[str, str], rows: _Rows) -> tuple[int, ...]:
    return tuple(map(int, rows[0] if "ndims" in keys else (keys["rows"], keys["columns"])))


def _array(kind: str, shape: tuple[int, ...], keys: dict[str, str], rows: _Rows) -> Variable:
    if "sparse" in kind:
        row, column, values = _numbers(rows, 3 * int(keys["nnz"])).reshape(-1, 3).T
        return sparse(shape, row.real - 1, column.real - 1, values)
    if "diagonal" in kind:
        values = _numbers(rows, min(shape))
        return sparse(shape, np.arange(len(values)), np.arange(len(values)), values)
    if "ndims" in keys:  # the first row is the shape, and the numbers go by columns
        return dense(_numbers(rows[1:], math.prod(shape)).reshape(shape, order="F"))
    return dense(_numbers(rows, math.prod(shape)).reshape(shape))


def _numbers(rows: _Rows, count: int) -> np.ndarray:
    cells = [cell for row in rows for cell in row]
    if len(cells) != count or len(set(map(len, rows))) > 1:
        raise ValueError(
            f"its header promises {count} numbers in even rows, and {len(cells)} follow"
        )
    return np.array([_number(cell) for cell in cells])


def _number(cell: str) -> complex:
    if pair := re.fullmatch(r"\(([^,]+),([^,]+)\)", cell):
        return complex(_number(pair[1]), _number(pair[2]))
    return _NOT_FINITE[cell.lower()] if cell.lower() in _NOT_FINITE else to_float(cell, "point")
