"""The MIP as an LP or MPS file, for other solvers."""

import math
from collections.abc import Iterator
from pathlib import Path

from lopcc._mip_model import MipModel, build_model
from lopcc._problem import Problem
from sicbase.errors import InputError

_NOTE = "LOP-CC. x_i_j = 1 puts item i before j. An item's value is a_i times its cost coefficient."


def write_mip(problem: Problem, path: Path) -> None:
    writers = {".lp": _lp_lines, ".mps": _mps_lines}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: the name must end in .lp or .mps")
    lines = writers[path.suffix.lower()](build_model(problem))
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _sides(model: MipModel, row: int) -> list[tuple[str, str, float]]:
    """The row as one-sided constraints, which every reader takes: name, sense and right side."""
    low, high = float(model.low[row]), float(model.high[row])
    if low == high:
        return [(f"e{row}", "E", low)]
    sides = [(f"g{row}", "G", low), (f"l{row}", "L", high)]
    return [side for side in sides if math.isfinite(side[2])]


def _lp_lines(model: MipModel) -> Iterator[str]:
    yield from (f"\\ {_NOTE}", "Minimize", " cost:")
    for name, value in zip(model.names, model.objective, strict=True):
        if value:
            yield f"  {value:+.17g} {name}"
    yield "Subject To"
    matrix = model.matrix
    for row in range(matrix.shape[0]):
        for name, sense, side in _sides(model, row):
            yield f" {name}:"
            for k in range(matrix.indptr[row], matrix.indptr[row + 1]):
                yield f"  {matrix.data[k]:+.17g} {model.names[matrix.indices[k]]}"
            yield f"  { {'E': '=', 'G': '>=', 'L': '<='}[sense] } {side:.17g}"
    yield "Bounds"
    yield from (f" 0 <= {name} <= 1" for name in model.names[model.binaries :])
    yield "Binaries"
    yield from (f" {name}" for name in model.names[: model.binaries])
    yield "End"


def _mps_lines(model: MipModel) -> Iterator[str]:
    sides = [_sides(model, row) for row in range(model.matrix.shape[0])]
    yield from (f"* {_NOTE}", "NAME lopcc", "ROWS", " N cost")
    yield from (f" {sense} {name}" for row in sides for name, sense, _ in row)
    yield "COLUMNS"
    matrix = model.matrix.tocsc()
    for column, variable in enumerate(model.names):
        if model.binaries and column in (0, model.binaries):
            yield f" M{column} 'MARKER' '{'INTEND' if column else 'INTORG'}'"
        if model.objective[column]:
            yield f" {variable} cost {model.objective[column]:.17g}"
        for k in range(matrix.indptr[column], matrix.indptr[column + 1]):
            for name, _, _ in sides[matrix.indices[k]]:
                yield f" {variable} {name} {matrix.data[k]:.17g}"
    yield "RHS"
    yield from (f" rhs {name} {side:.17g}" for row in sides for name, _, side in row if side)
    yield "BOUNDS"
    yield from (f" UP bound {name} 1" for name in model.names)
    yield "ENDATA"
