"""From a file's bytes to the one array that is meant. The format is told by the content."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from sicbase.archives import Archive, damage_reported, is_gzip, is_zip, without_gzip
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.npy import is_npy, is_npz, parse_npy
from sicbase.tables.grid import NumberGrid, parse_grid, sheet_grid
from sicbase.tables.numbers import Decimal, is_number
from sicbase.tables.shapes import joined_problem
from sicbase.tables.text import decode, is_matrix_market, is_octave_text, read_bytes
from sicsim.files.accounts import RECIPES, Account, quoted
from sicsim.files.formats.gams import is_gams, parse_gams
from sicsim.files.formats.hdf5 import is_hdf5, opened_hdf5
from sicsim.files.formats.market import parse_market
from sicsim.files.formats.matlab import is_matlab, parse_matlab
from sicsim.files.formats.numpy_files import parse_npz
from sicsim.files.formats.octave import parse_octave
from sicsim.files.formats.spreadsheets import Sheet, is_workbook, is_xls, parse_sheets
from sicsim.files.formats.variables import Node, Variable, check_count, flattened
from sicsim.files.formats.which_array import (
    arrays_among,
    chosen,
    chosen_channels,
    chosen_problem,
)


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways. Each has a flag of the same name."""

    kind: Literal["rho", "costs", "channels", "gains"] | None = None
    decimal: Decimal | None = None
    variable: str | None = None
    stack_axis: Literal["first", "last"] | None = None
    axes: Sequence[str] | None = None
    delays: str | None = None
    chip_rate_mcps: float = 3.84


@dataclass(frozen=True)
class Content:
    """An array of any shape, and what its file says of it."""

    grid: NumberGrid
    variable: str | None = None
    among_others: bool = False  # the file has more variables than that
    cell_axes: int = 0  # so many first axes count the entries of cell or struct arrays
    is_rho: bool = False  # by its format or its name
    is_costs: bool = False  # and weights, by their names
    limits: Floats | None = None  # on the items' values, if they stand beside costs and weights
    by_matlab: bool = False  # or Octave; they drop last axes of length 1
    is_table: bool = False  # of text or cells, where a decimal mark applies
    remarks: tuple[str, ...] = ()
    delays: "Content | None" = None

    def account(self, grid: NumberGrid) -> Account:
        """`grid` is this one's, perhaps with more left out."""
        return Account(self.variable, grid.left_out, self.remarks)

    def with_remark(self, remark: str) -> "Content":
        return replace(self, remarks=(*self.remarks, remark))

    def in_one_stack(self) -> np.ndarray:
        """With the axes of cells as one, in MATLAB's order."""
        values = self.grid.values
        return values.reshape((-1, *values.shape[self.cell_axes :]), order="F")


def read_content(name: str, data: bytes, hints: Hints) -> Content:
    content = _read(name, data, hints)
    if hints.delays and not content.delays:
        raise InputError(f"{name}: it holds one array, so there is no {hints.delays} for --delays")
    if hints.variable and not content.variable:
        cause = "a file holds one array"
        content = content.with_remark(f"--variable (matrices_variable) has no effect where {cause}")
    if hints.decimal and not content.is_table:
        cause = "the format fixes the mark"
        content = content.with_remark(f"--decimal (matrices_decimal) has no effect where {cause}")
    return content


def _read(name: str, data: bytes, hints: Hints) -> Content:
    if is_npy(data):
        return Content(NumberGrid(name, parse_npy(name, data)))
    if is_hdf5(data):
        with opened_hdf5(name, data) as (nodes, by_matlab):
            content = _from_nodes(name, nodes, hints, by_matlab=by_matlab)
        return content if by_matlab else content.with_remark("axes are in the order of h5py and C")
    if is_matlab(data):
        return _from_nodes(name, parse_matlab(name, data), hints, by_matlab=True)
    archive = Archive(name, data) if is_zip(data) else None
    if is_xls(data) or (archive and is_workbook(archive)):
        return _from_sheets(name, parse_sheets(name, data), hints)
    if archive and not is_npz(archive):
        raise InputError(f"{name}: a zip inside a zip is not read; unpack the outer one")
    if archive:
        return _from_nodes(name, parse_npz(name, archive), hints, by_matlab=False)
    if data.startswith(b"Octave-1") or is_gzip(data) or (name.endswith(".mat") and _is_v4(data)):
        raise InputError(f"{name}: this format is not read; unpack it, or save it with '-v7'")
    return _from_text(name, decode(name, data), hints)


def read_unpacked(path: Path) -> bytes:
    """The bytes of a list of places or a table of gains, which may be packed by gzip or zip."""
    name = str(path)
    data = read_bytes(path)
    if is_gzip(data):
        return without_gzip(name, data)
    if not is_zip(data) or is_workbook(archive := Archive(name, data)) or is_npz(archive):
        return data
    if any(member.lower().endswith(".kml") for member in archive.members):
        raise _map_refusal(name, "KML, packed as KMZ")
    # macOS adds files of its own to a zip, whose names start with a dot.
    members = [member for member in archive.members if not Path(member).name.startswith(".")]
    if len(members) != 1:
        held = quoted(members) or "no file"
        raise InputError(f"{name}: it holds {held}; unpack it, and name the one file to read")
    return archive.read(members[0])


def read_cells(
    name: str, data: bytes, variable: str | None
) -> tuple[str, str | Sheet, list[str]] | None:
    """A table that may have text in any column: its place, its text or sheet, and other sheets.

    None if the file holds arrays, which `read_content` reads.
    """
    if is_npy(data) or is_hdf5(data) or is_matlab(data):
        return None
    if not (is_xls(data) or is_zip(data)):
        text = decode(name, data)
        _refuse_maps(name, text)
        return None if is_octave_text(text) or is_matrix_market(text) else (name, text, [])
    if is_zip(data) and not is_workbook(Archive(name, data)):
        return None
    sheets = parse_sheets(name, data)
    title = chosen(name, {k: _outline(sheet) for k, sheet in sheets.items()}, variable, "gains")
    if fault := sheets[title].fault:
        raise InputError(f"{name}: sheet {title}: {fault}")
    return f"{name}: sheet {title}", sheets[title], [other for other in sheets if other != title]


def _refuse_maps(name: str, text: str) -> None:
    start = text[:10_000].lstrip()
    if start.startswith("{") and re.search(r'"(FeatureCollection|features|geometry)"', start):
        raise _map_refusal(name, "GeoJSON")
    if start.startswith("<") and "<kml" in start:
        raise _map_refusal(name, "KML")


def _map_refusal(name: str, kind: str) -> InputError:
    return InputError(f"{name}: this is {kind}, which is not read; save it as CSV ({RECIPES})")


def _is_v4(data: bytes) -> bool:
    return b"\0\0\0" in data[:20]


def _from_text(name: str, text: str, hints: Hints) -> Content:
    if is_octave_text(text):
        content = _from_nodes(name, parse_octave(name, text), hints, by_matlab=True)
        if text.endswith("\n"):
            return content
        return content.with_remark("the last line has no line end, so it may be cut short")
    if is_matrix_market(text):
        return Content(parse_market(name, text))
    if is_gams(text):
        return Content(parse_gams(name, text, hints.decimal), is_rho=True, is_table=True)
    grid = parse_grid(name, text, hints.decimal, real=hints.kind != "channels")
    return Content(grid, is_table=True)


def _from_nodes(name: str, nodes: dict[str, Node], hints: Hints, *, by_matlab: bool) -> Content:
    nested = "{" not in (hints.variable or "")
    variables = (
        flattened(nodes, nested=nested, ragged=nested and bool(hints.delays)) if nodes else {}
    )

    def load(choice: str) -> Content:
        with damage_reported(f"{name}: {choice}", "an array"):
            values = variables[choice].load()
            if values.dtype.kind not in "fiuc":
                raise ValueError("it does not hold numbers")
        return Content(
            NumberGrid(name, values),
            cell_axes=variables[choice].cell_axes,
            is_rho=bool(re.search(r"(?i)\brho$", choice)),
            by_matlab=by_matlab,
        )

    return _chosen_content(name, variables, hints, load)


def _from_sheets(name: str, sheets: Mapping[str, Sheet], hints: Hints) -> Content:
    def load(title: str) -> Content:
        sheet = sheets[title]
        place = f"{name}: sheet {title}"
        if sheet.fault:
            raise InputError(f"{place}: {sheet.fault}")
        grid = sheet_grid(place, sheet.rows, hints.decimal, real=hints.kind != "channels")
        content = Content(grid, is_table=True)
        if not sheet.dates:
            return content
        return content.with_remark(f"dates, as in cell {sheet.dates[0]}, are read as their numbers")

    outlines = {title: _outline(sheet) for title, sheet in sheets.items()}
    return _chosen_content(name, outlines, hints, load)


def _outline(sheet: Sheet) -> Variable:
    """Enough of its shape to tell a table from a sheet of notes or parameters."""
    numbers = [[cell for cell in row.cells if is_number(cell)] for row in sheet.rows[:50]]
    shape = sum(map(bool, numbers)), max(map(len, numbers), default=0)
    is_complex = any(cell.endswith(("i", "j")) for cells in numbers for cell in cells)
    if sheet.fault and not shape[0]:  # what it would hold is not known
        shape = (1, 1) if sheet.rows else (2, 2)
    return Variable(shape, partial(np.zeros, 0), is_complex)


def _chosen_content(
    name: str, variables: Mapping[str, Variable], hints: Hints, load: Callable[[str], Content]
) -> Content:
    """The array that is meant, with its delays, and the names of the other arrays as left out."""
    delays = [chosen(name, variables, hints.delays, "")] if hints.delays else []
    others = {key: variable for key, variable in variables.items() if key not in delays}
    asked = hints.variable
    problem = chosen_problem(name, others) if hints.kind in (None, "costs") and not asked else []
    if problem:
        choices = problem
    elif hints.kind != "channels":
        choices = [chosen(name, others, asked, "gains" if hints.kind == "gains" else "rho")]
    elif asked is None:
        choices = [chosen_channels(name, others)]
    else:
        parts = [asked] if asked in others else asked.split(",", maxsplit=1)
        choices = [chosen(name, others, part.strip(), "") for part in parts]
    join = _problem_content if problem else _joined
    content = join(name, choices, [load(choice) for choice in choices])

    unused = [key for key in arrays_among(others) if key not in choices]
    unused.sort(key=lambda key: variables[key].shape != variables[choices[0]].shape)
    return replace(
        content,
        grid=replace(content.grid, left_out=(*content.grid.left_out, *unused)),
        variable=",".join(choices),
        among_others=len(variables) > 1,
        delays=load(delays[0]) if delays else None,
    )


def _problem_content(name: str, choices: list[str], parts: list[Content]) -> Content:
    """The costs, the weights, and perhaps the limits."""
    arrays = {choice: part.grid.values for choice, part in zip(choices, parts, strict=True)}
    grid, limits = joined_problem(name, arrays)
    remarks = tuple(remark for part in parts for remark in part.remarks)
    return Content(grid, is_costs=True, limits=limits, remarks=remarks)


def _joined(name: str, choices: list[str], parts: list[Content]) -> Content:
    """One array as it is, or two as the real and the imaginary part of one."""
    if len(parts) == 1:
        return parts[0]
    real, imaginary = (part.grid for part in parts)
    if real.values.shape != imaginary.values.shape or choices[0] == choices[1]:
        raise InputError(f"{name}: {' and '.join(choices)} should be two arrays of one shape")
    check_count(name, real.values.size)
    if real.values.imag.any() or imaginary.values.imag.any():
        raise InputError(f"{name}: {' and '.join(choices)} should both be real, to be two parts")
    grid = replace(
        real,
        values=real.values + 1j * imaginary.values,
        left_out=(*real.left_out, *imaginary.left_out),
    )
    return replace(parts[0], grid=grid, remarks=(*parts[0].remarks, *parts[1].remarks))
