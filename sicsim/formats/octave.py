"""Octave's default text format: a header of `# key: value` lines before each variable."""

import math
import re

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.numbers import to_float
from sicsim.formats.variables import MAX_DEPTH, Node, dense, not_numbers, sparse

_START = re.compile(r"^[#%] name: (.*)\n+[#%] type: (?:global )?(.*)$", re.MULTILINE)
_KEY = re.compile(r"^[#%] (\w+): *(.*)$", re.MULTILINE)
_NOT_FINITE = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan, "na": math.nan}


def parse_octave(name: str, text: str) -> dict[str, Node]:
    reader, variables = _Reader(name, text), {}
    while reader.has_more():
        variable, node = reader.next_variable(depth=0)
        if variable in variables:
            raise InputError(f"{name}: it holds the variable {variable} twice")
        variables[variable] = node
    return variables


class _Reader:
    """Cells and structs say how many of the variables that follow are their contents."""

    def __init__(self, name: str, text: str) -> None:
        self._name, self._text, self._next = name, text, 0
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
        variable, kind, body = start[1].strip(), start[2].strip(), self._text[start.end() : end]
        try:
            if not body.endswith("\n"):
                raise ValueError("the file is cut short")
            return variable, self._node(kind, body, depth + 1)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, OverflowError) as error:
            line = self._text.count("\n", 0, start.start()) + 1
            cause = f"its header lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{self._name}: line {line}: {variable}: {cause}") from None

    def _node(self, kind: str, body: str, depth: int) -> Node:
        keys = dict(_KEY.findall(body))
        rows = [line.split() for line in body.split("\n") if line.strip() and line[0] not in "#%"]
        if kind.endswith(("struct", "class", "function handle")):
            fields = dict(self.next_variable(depth) for _ in range(int(keys.get("length", 0))))
            return fields if kind.endswith("struct") else not_numbers(f"a {kind}")
        if not kind.endswith(("cell", "matrix", "scalar")) or kind.startswith(("null", "perm")):
            return not_numbers(f"a {kind}")
        if kind.endswith("scalar"):
            return dense(_numbers(rows, 1).reshape(1, 1))
        by_columns = "ndims" in keys
        shape = tuple(map(int, rows.pop(0) if by_columns else (keys["rows"], keys["columns"])))
        if kind == "cell":
            return [self.next_variable(depth)[1] for _ in range(math.prod(shape))]
        if "sparse" in kind:
            row, column, values = _numbers(rows, 3 * int(keys["nnz"])).reshape(-1, 3).T
            return sparse(shape, row.real - 1, column.real - 1, values)
        if "diagonal" in kind:
            values = _numbers(rows, min(shape))
            return sparse(shape, np.arange(len(values)), np.arange(len(values)), values)
        values = _numbers(rows, math.prod(shape))
        return dense(values.reshape(shape, order="F" if by_columns else "C"))


def _numbers(rows: list[list[str]], count: int) -> np.ndarray:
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
