"""Tables of gains, with a column for each cell, or with a row for each place and cell."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes, Floats, as_reals
from sicbase.errors import InputError
from sicbase.tables.cells import Row
from sicbase.tables.columns import Body, check_size
from sicbase.tables.numbers import Decimal
from sicsim.files.accounts import RECIPES, as_note, counted, quoted
from sicsim.files.formats.reading import Hints, read_cells, read_content, read_unpacked
from sicsim.files.gains import columns as gain_columns
from sicsim.files.gains.headers import is_other, table_of_gains, text_columns
from sicsim.files.gains.rows import note_on_repeated_places, spread_into_columns
from sicsim.files.gains.units import Place, linear_gains
from sicsim.files.named_columns import NamedColumns, find_columns, headers_in, listing, titles
from sicsim.files.sites.coordinates import Roles, role_of
from sicsim.files.sites.flat_map import FlatMap
from sicsim.files.sites.places import PlaceReader

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median"}


@dataclass(frozen=True, eq=False)
class GainTable:
    name: str
    gains: Floats  # (places, cells), linear, with 0 for no link
    places_m: Complexes | None
    taken: str  # which columns had which role
    remarks: list[str] = field(default_factory=list)  # what was left out, or seems wrong

    def with_remarks(self, *remarks: str) -> "GainTable":
        return replace(self, remarks=[*self.remarks, *remarks])

    def note(self) -> str:
        """What was taken and what was left, for the user to read."""
        gains = self.gains
        if not gains.any():
            raise InputError(f"{self.name}: no place has a link to any cell")
        least_db, most_db = 10 * np.log10([gains[gains > 0].min(), gains.max()])
        headline = f"{counted(len(gains), 'place')} x {counted(gains.shape[1], 'cell')}"
        headline += f", gains from {least_db:z.1f} to {most_db:z.1f} dB"
        if unheard := int(np.sum(~gains.any(axis=1))):
            headline += (
                f"; no cell hears {unheard:,} of the places, and users there cannot be served"
            )
        if idle := int(np.sum(~gains.any(axis=0))):
            headline += f"; no place has a link to {idle:,} of the cells"
        return as_note(self.name, headline, [self.taken, *self.remarks])


def read_gains(path: Path, unit: str, hints: Hints, named: NamedColumns) -> GainTable:
    """`named` is the value of `gains_columns`."""
    name = str(path)
    data = read_unpacked(path)
    if (found := read_cells(name, data, hints.variable)) is None:
        content = read_content(name, data, hints)
        name += f": {content.variable}" if content.variable else ""
        gains = gains_in_array(name, content.grid.values, unit, named)
        return gains.with_remarks(*_left_out(content.grid.left_out))
    name, source, other_sheets = found
    table = table_of_gains(name, source, hints.decimal, headers_in(named))
    if table is None:
        raise InputError(f"{name}: there are no rows of numbers in it")
    last = table.body.row_at(table.body.kept[-1])
    if last.cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{name}: line {last.line}: this row sums up the others; remove it")
    gains = _from_text(table.body, unit, hints.decimal, named)
    remarks = _left_out([*table.left_out, *other_sheets])
    if table.empty_rows:
        advice = "for a place without any link, write NaN"
        remarks.append(f"{table.empty_rows:,} empty rows are left out ({advice})")
    return gains.with_remarks(*remarks)


def gains_in_array(name: str, given: ArrayLike, unit: str, named: NamedColumns) -> GainTable:
    """A DataFrame's headers count as those of a file do, and it may have columns of text."""
    _, width = _checked_shape(name, given)
    header = [str(each) for each in getattr(given, "columns", [""] * width)]
    if "gain" in named or (hasattr(given, "columns") and np.asarray(given).dtype.kind in "OU"):
        return _from_text(_as_text(name, header, np.asarray(given)), unit, "point", named)
    values = as_reals(name, given)
    cells, roles = _cells_and_coordinates(name, header, values, unit, named, labels=())
    coordinates = values[:, [columns[0] for columns in roles.values()]]
    gains = _table(name, header, cells, roles, values[:, cells], unit, _place_in(name, cells))
    if not named:
        gains = gains.with_remarks(*gain_columns.notes_on_odd_cells(header, cells, gains.gains))
    return replace(gains, places_m=_on_map(roles, coordinates))


def gains_of_users(name: str, given: ArrayLike, named: NamedColumns) -> tuple[Floats, list[str]]:
    """Linear gains from gains in dB, and any notes. Every column of a plain array is a cell."""
    if named or hasattr(given, "columns"):
        table = gains_in_array(name, given, "gain-db", named)
        return table.gains, [table.note()] if table.remarks else []
    _, width = _checked_shape(name, given)
    gains, remarks = linear_gains(as_reals(name, given), "gain-db", _place_in(name, range(width)))
    return gains, [f"{name}: {remark}" for remark in remarks]


def _checked_shape(name: str, given: ArrayLike) -> tuple[int, int]:
    """The size is checked before the array is copied."""
    shape = tuple(getattr(given, "shape", None) or as_reals(name, given).shape)
    if len(shape) == 3 and 0 not in shape:
        raise InputError(
            f"{name} must be (users, cells), not of shape {shape}. A ray tracer's map with three "
            f"axes must first be flattened to a row for each pixel ({RECIPES})"
        )
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"{name} must be (users, cells), not of shape {shape}")
    check_size(name, *shape)
    return shape[0], shape[1]


def _as_text(name: str, header: Sequence[str], entries: np.ndarray[Any, Any]) -> Body:
    def row_at(index: int) -> Row:
        return Row(index + 1, [str(entry) for entry in entries[index].tolist()])

    return Body(name, header, row_at, range(len(entries)))


def _place_in(name: str, cells: Sequence[int]) -> Place:
    return lambda row, cell: f"{name}[{row}, {cells[cell]}]"


def _from_text(body: Body, unit: str, decimal: Decimal | None, named: NamedColumns) -> GainTable:
    check_size(body.name, len(body), len(body.header))
    if "gain" in named:
        return _from_rows(body, unit, decimal, named)
    header = body.header
    labels = text_columns(body)
    given = find_columns(body.name, header, named, "gains_columns")
    numbers = given.get("cells") or _columns_of_numbers(header, labels)
    if not numbers:
        raise InputError(f"{body.name}: it has no column of gains; {listing(header)}")
    values = np.full((len(body), len(header)), np.nan)
    values[:, numbers], lines = body.numbers(numbers, decimal)
    cells, roles = _cells_and_coordinates(body.name, header, values, unit, named, labels)

    def place(row: int, cell: int) -> str:
        return body.place(lines[row], cells[cell])

    gains = _table(body.name, header, cells, roles, values[:, cells], unit, place)
    if not named:
        gains = gains.with_remarks(
            *gain_columns.notes_on_odd_cells(header, cells, gains.gains),
            *note_on_repeated_places(body, roles, cells),
        )
    if not roles:
        return gains
    return replace(gains, places_m=_on_map(roles, PlaceReader(body, roles, decimal).read_all()[0]))


def _from_rows(body: Body, unit: str, decimal: Decimal | None, named: NamedColumns) -> GainTable:
    """Read a table that has a row for each place and cell."""
    header = body.header
    given = find_columns(body.name, header, named, "gains_columns")
    gain_columns.refuse_received_powers(body.name, header, given["gain"])
    roles = gain_columns.coordinates_in(body.name, header, [*given["cell"], *given["gain"]])
    values, lines = body.numbers(given["gain"], decimal)
    gains, remarks = linear_gains(
        values, unit, lambda row, _: body.place(lines[row], given["gain"][0])
    )
    spread = spread_into_columns(body, given, roles, gains[:, 0])
    places_m = None
    if roles:
        firsts = replace(body, kept=[body.kept[row] for row in spread.first_rows])
        places_m = _on_map(roles, PlaceReader(firsts, roles, decimal).read_all()[0])
    used = {"cell": given["cell"], "gain": given["gain"], "place": spread.place_columns}
    return GainTable(
        name=body.name,
        gains=spread.gains,
        places_m=places_m,
        taken=f"took {_described(header, used)}; the cells are {quoted(spread.cell_names)}",
        remarks=[
            *_unused(header, used | {"map": [k for each in roles.values() for k in each]}),
            *remarks,
            *gain_columns.notes_on_headers(header, given["gain"]),
        ],
    )


def _columns_of_numbers(header: Sequence[str], labels: Collection[int]) -> list[int]:
    """The columns that may be cells or coordinates."""
    return [k for k, text in enumerate(header) if k not in labels and not is_other(text)]


def _cells_and_coordinates(
    name: str,
    header: Sequence[str],
    values: Floats,
    unit: str,
    named: NamedColumns,
    labels: Collection[int],
) -> tuple[list[int], Roles]:
    """`labels` are the columns that hold text."""
    if named:
        cells = find_columns(name, header, named, "gains_columns")["cells"]
        return cells, gain_columns.coordinates_in(name, header, cells)
    numbers = _columns_of_numbers(header, labels)
    if 0 in numbers and not role_of(header[0]) and gain_columns.numbers_rows(header, values[:, 0]):
        numbers.remove(0)
    without_role = [index for index in numbers if not role_of(header[index])]
    like_axes = gain_columns.cells_named_like_axes(name, header, values, without_role, unit)
    roles = gain_columns.coordinates_in(name, header, like_axes)
    cells = [index for index in numbers if [index] not in roles.values()]
    if not cells:
        raise InputError(f"{name}: it has no column of gains; {listing(header)}")
    return cells, roles


def _table(
    name: str,
    header: Sequence[str],
    cells: list[int],
    roles: Roles,
    values: Floats,
    unit: str,
    place: Place,
) -> GainTable:
    """The gains in the cells' columns, still without their places."""
    gain_columns.refuse_received_powers(name, header, cells)
    gains, remarks = linear_gains(values, unit, place)
    taken = f"took {gain_columns.listed_cells(header, cells)} as the cells"
    taken += f"; {_described(header, roles)}" if roles else ""
    unused = _unused(header, roles | {"cells": cells})
    remarks = [*unused, *remarks, *gain_columns.notes_on_headers(header, cells)]
    return GainTable(name, gains, None, taken, remarks)


def _described(header: Sequence[str], roles: Roles) -> str:
    return "; ".join(f"{titles(header, columns)} as the {role}" for role, columns in roles.items())


def _unused(header: Sequence[str], roles: Roles) -> list[str]:
    used = {index for columns in roles.values() for index in columns}
    unused = [index for index in range(len(header)) if index not in used]
    return [f"left out {titles(header, unused)}; gains_columns names the cells"] if unused else []


def _left_out(texts: Sequence[str]) -> list[str]:
    return [f"left out as titles, comments or other arrays: {quoted(texts)}"] if texts else []


def _on_map(roles: Roles, coordinates: Floats) -> Complexes | None:
    """The places serve only to draw a map. A table with a gap in them is drawn without one."""
    if not roles or not np.isfinite(coordinates).all():
        return None
    return FlatMap(coordinates[0] if "latitude" in roles else None).places_m(coordinates)
