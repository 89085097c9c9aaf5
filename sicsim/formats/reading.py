"""From a file's bytes to the one array that is meant. The format is told by the content."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.grid import Grid, parse_grid, sheet_grid
from sicbase.tables.numbers import Decimal, is_number
from sicbase.tables.text import decode, is_matrix_market, is_octave_text
from sicsim.formats.archives import Archive, damage_reported, is_zip
from sicsim.formats.gams import is_gams, parse_gams
from sicsim.formats.hdf5 import is_hdf5, parse_hdf5
from sicsim.formats.market import parse_market
from sicsim.formats.matlab import is_matlab, parse_matlab
from sicsim.formats.numpy_files import is_npy, is_npz, parse_npy, parse_npz
from sicsim.formats.octave import parse_octave
from sicsim.formats.spreadsheets import is_workbook, is_xls, parse_sheets
from sicsim.formats.variables import Node, Variable, chosen, flattened


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways. Each has a flag of the same name."""

    kind: Literal["rho", "costs", "channels"] | None = None
    decimal: Decimal | None = None
    variable: str | None = None
    stack_axis: Literal["first", "last"] | None = None
    axes: Sequence[str] | None = None


@dataclass(frozen=True)
class Content:
    """An array of any shape, and what its file says of it."""

    grid: Grid
    variable: str | None = None  # its name, if the file holds others too
    stacked: bool = False  # the first axis counts the entries of a cell or struct array
    is_rho: bool = False  # by its format or its name


def read_content(name: str, data: bytes, hints: Hints) -> Content:
    if is_npy(data):
        return Content(Grid(name, parse_npy(name, data)))
    if is_hdf5(data):
        return _from_variables(name, parse_hdf5(name, data), hints)
    if is_matlab(data):
        return _from_variables(name, parse_matlab(name, data), hints)
    archive = Archive(name, data) if is_zip(data) else None
    if is_xls(data) or (archive and is_workbook(archive)):
        return _from_sheets(name, data, hints)
    if archive and not is_npz(archive):
        raise InputError(f"{name}: a zip inside a zip is not read; unpack the outer one")
    if archive:
        return _from_variables(name, parse_npz(name, archive), hints)
    if data.startswith((b"Octave-1", b"\x1f\x8b")) or (name.endswith(".mat") and _is_v4(data)):
        raise InputError(f"{name}: this format is not read; unpack it, or save it with '-v7'")
    text = decode(name, data)
    if is_octave_text(text):
        return _from_variables(name, parse_octave(name, text), hints)
    if is_matrix_market(text):
        return Content(Grid(name, parse_market(name, text)))
    if is_gams(text):
        return Content(parse_gams(name, text, hints.decimal), is_rho=True)
    return Content(parse_grid(name, text, hints.decimal, real=hints.kind != "channels"))


def _is_v4(data: bytes) -> bool:
    return b"\0\0\0" in data[:20]


def _choice(name: str, variables: Mapping[str, Variable], hints: Hints) -> str:
    return chosen(name, variables, hints.variable, "h" if hints.kind == "channels" else "rho")


def _from_variables(name: str, nodes: dict[str, Node], hints: Hints) -> Content:
    variables = flattened(nodes) if nodes else {}
    choice = _choice(name, variables, hints)
    with damage_reported(f"{name}: {choice}", "an array"):
        values = variables[choice].load()
        if values.dtype.kind not in "fiuc":
            raise ValueError("it does not hold numbers")
    named, is_rho = choice if len(variables) > 1 else None, re.search(r"(?i)\brho$", choice)
    return Content(Grid(name, values), named, variables[choice].stacked, bool(is_rho))


def _from_sheets(name: str, data: bytes, hints: Hints) -> Content:
    sheets = parse_sheets(name, data)

    def outline(title: str) -> Variable:
        """Enough of its shape to tell a table from a sheet of notes or parameters."""
        counts = [sum(map(is_number, row.cells)) for row in sheets[title][:50]]
        return Variable((sum(map(bool, counts)), max(counts)), lambda: np.zeros(0))

    choice = _choice(name, {title: outline(title) for title in sheets}, hints)
    grid = sheet_grid(name, sheets[choice], hints.decimal, real=hints.kind != "channels")
    return Content(grid, choice if len(sheets) > 1 else None)
