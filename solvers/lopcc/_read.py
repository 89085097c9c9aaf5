"""Reading a costs-and-weights file."""

import math
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from lopcc._problem import Problem
from sicbase.archives import Archive, is_zip
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.npy import is_npz, parse_npy
from sicbase.tables.grid import NumberGrid, parse_grid
from sicbase.tables.shapes import (
    check_entries,
    classify,
    joined_problem,
    labelled_problem,
    weights_and_costs,
)
from sicbase.tables.text import decode, read_bytes

_ARRAYS: tuple[str, ...] = ("costs", "weights", "limits")


def read_problem(
    path: str | os.PathLike[str],
    limit: float = math.inf,
    *,
    kind: Literal["costs"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    allow_negative: bool = False,
) -> Problem:
    r"""Read a problem from a text file or from NumPy's `.npz`.

    Text is laid out as in the LOP-CC benchmark: n rows of n costs, then a row of n weights. If the
    rows have labels, one called `weights` and one called `limits` may stand anywhere. An `.npz`
    file has arrays named `costs` and `weights`, and may have `limits`.

    Args:
        path: the file to read.
        limit: a limit on every value, U. Where the file has a limit too, the lower one holds.
        kind: give "costs" if the file could also be read as a square matrix with a header.
        decimal: "point" or "comma", for text in which the decimal mark could be either.
        allow_negative: accept negative costs, as for `Problem`.

    >>> from pathlib import Path
    >>> import lopcc
    >>> _ = Path("costs.txt").write_text("0 3\n0.5 0\n1 2\n")
    >>> lopcc.read_problem("costs.txt").weights.tolist()
    [1.0, 2.0]
    """
    name, data = os.fspath(path), read_bytes(Path(path))
    if is_zip(data):
        grid, limits = _from_npz(name, Archive(name, data))
        kind = "costs"
    else:
        # The caller has asked for a problem, so an empty column is padding and not a gap in a rho.
        grid = replace(parse_grid(name, decode(name, data), decimal), empty_column=None)
        limits = None
        if labelled := labelled_problem(grid):
            (grid, limits), kind = labelled, "costs"
    found, grid = classify(grid, kind)
    if found != "costs":
        raise InputError(f"{name}: this is a square matrix; a row of weights must follow the costs")
    weights, costs = weights_and_costs(grid, allow_negative=allow_negative)
    problem = Problem(weights, costs, limit, allow_negative=allow_negative)
    if limits is None:
        return problem
    lower_limits = np.minimum(limits, problem.limits)
    return Problem(weights, costs, lower_limits, allow_negative=allow_negative)


def _from_npz(name: str, archive: Archive) -> tuple[NumberGrid, Floats | None]:
    members = {member.lower().removesuffix(".npy"): member for member in archive.members}
    if not (is_npz(archive) and {"costs", "weights"} <= members.keys()):
        raise InputError(f"{name}: this is not an .npz file with the arrays costs and weights")
    used = {key: members[key] for key in _ARRAYS if key in members}
    arrays = {key: parse_npy(f"{name}: {key}", archive.read(each)) for key, each in used.items()}
    others = [each.removesuffix(".npy") for each in archive.members if each not in used.values()]
    if others:
        warnings.warn(f"{name}: left out: {', '.join(others)}", stacklevel=3)
    grid, limits = joined_problem(name, arrays)
    check_entries(grid, grid.values.imag != 0, "is not a real number")
    return replace(grid, values=grid.values.real.astype(float)), limits
