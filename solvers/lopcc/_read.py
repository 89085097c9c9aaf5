"""Reading a costs-and-weights file."""

import math
import os
from pathlib import Path
from typing import Literal

from lopcc._problem import Problem
from sicbase.errors import InputError
from sicbase.tables.grid import parse_grid
from sicbase.tables.shapes import classify, weights_and_costs
from sicbase.tables.text import decode, read_bytes


def read_problem(
    path: str | os.PathLike[str],
    limit: float = math.inf,
    *,
    kind: Literal["costs"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    allow_negative: bool = False,
) -> Problem:
    r"""Read a text file of the LOP-CC benchmark: n rows of n costs, then a row of n weights.

    Args:
        path: the file to read.
        limit: the limit on every value, U, which such a file does not hold.
        kind: give "costs" if the file could also be read as a square matrix with a header.
        decimal: "point" or "comma", for text in which the decimal mark could be either.
        allow_negative: accept negative costs, as for `Problem`.

    >>> from pathlib import Path
    >>> import lopcc
    >>> _ = Path("costs.txt").write_text("0 3\n0.5 0\n1 2\n")
    >>> lopcc.read_problem("costs.txt").weights.tolist()
    [1.0, 2.0]
    """
    name = os.fspath(path)
    found, grid = classify(parse_grid(name, decode(name, read_bytes(Path(path))), decimal), kind)
    if found != "costs":
        raise InputError(f"{name}: this is a square matrix; a row of weights must follow the costs")
    weights, costs = weights_and_costs(grid, allow_negative=allow_negative)
    return Problem(weights, costs, limit, allow_negative=allow_negative)
