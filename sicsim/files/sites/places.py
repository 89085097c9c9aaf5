"""The rows of a list of sites or of users' places, as regulators and planners publish them."""

import contextlib
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.tables.cells import Row
from sicbase.tables.columns import Body, is_missing, number_in
from sicbase.tables.numbers import Decimal, is_number
from sicbase.tables.text import is_comment
from sicsim.files.formats.reading import Hints, read_cells, read_unpacked
from sicsim.files.named_columns import (
    NamedColumns,
    RowFilter,
    WantedRows,
    find_columns,
    headers_in,
    listing,
)
from sicsim.files.sites.angles import HEMISPHERES, degrees_in, hemisphere_in, is_angle
from sicsim.files.sites.coordinates import Roles, role_of, roles_in
from sicsim.files.sites.header import (
    Headed,
    headed_table,
    header_naming,
    uncommented,
    without_comment_sign,
)

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "azimuth": (-360, 360)}
_RANGES |= {"beamwidth": (1, 360), "x": (-(10**8), 10**8), "y": (-(10**8), 10**8)}
_ALL_ROUND = {"omni", "omnidirectional", "omni-directional"}


@dataclass(frozen=True, eq=False)
class Listed:
    """The rows of one file that have a place and that match the user's filter."""

    body: Body  # those without a place are still in this
    key: str  # with which the user names its columns
    roles: Roles
    values: dict[str, Floats]  # by role, with NaN for a missing azimuth or beamwidth
    lines: Ints
    row_filter: RowFilter
    rows_in_file: int
    lines_without_place: Ints
    commented_lines: list[int]  # which would be places, if they were not comments
    left_out: list[str]  # titles, comments and other sheets

    @property
    def name(self) -> str:
        return self.body.name

    @property
    def in_degrees(self) -> bool:
        return "latitude" in self.roles

    @property
    def coordinates(self) -> Floats:
        """(rows, 2): latitude and longitude, or x and y."""
        return np.column_stack(list(self.values.values())[:2])

    def place(self, row: int) -> str:
        first, second = self.coordinates[row]
        return f"line {self.lines[row]}: the place at {first:.10g}, {second:.10g}"


def read_places(
    path: Path, hints: Hints, key: str, named: NamedColumns, wanted: WantedRows
) -> Listed:
    """`named` is the value of `key`, which is `site_columns` or `user_columns`."""
    if (found := read_cells(str(path), read_unpacked(path), hints.variable)) is None:
        raise InputError(f"{path}: a list of places must be a CSV file or a sheet, not an array")
    name, source, other_sheets = found
    headers = [*headers_in(named), *(column for column in wanted if not column.isdecimal())]
    starts = [_header_with_coordinates, header_naming(headers), _start_by_shape]
    if (table := headed_table(name, source, starts)) is None:
        raise InputError(f"{name}: there is no table with two or more columns in it")
    if not len(table.body):
        raise InputError(f"{name}: there are no rows under its header")
    roles = _roles(table.body, key, named)
    row_filter = RowFilter(table.body, wanted)
    body = row_filter.applied(table.body)
    reader = PlaceReader(body, roles, hints.decimal)
    values, lines = reader.read_all()
    has_place = ~np.isnan(values[:, 0])
    if not has_place.any():
        raise InputError(f"{name}: none of its rows has a place")
    return Listed(
        body=body,
        key=key,
        roles=roles,
        values=dict(zip(roles, values[has_place].T, strict=True)),
        lines=lines[has_place],
        row_filter=row_filter,
        rows_in_file=len(table.body),
        lines_without_place=lines[~has_place],
        commented_lines=_commented_places(table, reader, row_filter),
        left_out=[*table.left_out, *other_sheets],
    )


class PlaceReader:
    """Turns the cells of a row into a number for each role, and checks it."""

    def __init__(self, body: Body, roles: Roles, decimal: Decimal | None) -> None:
        self._body = body
        self._roles = roles
        single = [columns[0] for columns in roles.values() if len(columns) == 1]
        self._decimal = decimal or body.decimal_mark(single)
        self._letters = {
            role: hemisphere_in(body.header[columns[0]], role) for role, columns in roles.items()
        }

    def read_all(self) -> tuple[Floats, Ints]:
        """(rows, roles), and each row's line."""
        values = np.empty((len(self._body), len(self._roles)))
        lines = np.empty(len(self._body), np.int64)
        for index, row in enumerate(self._body.rows()):
            values[index] = self.read(row)
            lines[index] = row.line
        return values, lines

    def read(self, row: Row) -> list[float]:
        """A row without a place gives NaN for both coordinates."""
        values = []
        for role, columns in self._roles.items():
            cells = self._body.cells_of_numbers(row, columns)
            try:
                values.append(self._value(role, cells))
            except ValueError as error:
                raise InputError(f"{self._body.place(row.line, columns[0])}: {error}") from None
        if math.isnan(values[0]) != math.isnan(values[1]):
            role = list(self._roles)[0 if math.isnan(values[0]) else 1]
            place = self._body.place(row.line, self._roles[role][0])
            raise InputError(f"{place}: the {role} is missing")
        return values

    def _value(self, role: str, cells: list[str]) -> float:
        value, letter = self._as_written(role, cells)
        if math.isnan(value):
            return value
        in_header = self._letters[role]
        if letter is None and in_header and HEMISPHERES[role][in_header] < 0:
            if value < 0:
                raise ValueError(
                    f"the {role} has a minus sign and its header has {in_header.upper()}; "
                    "remove one of the two"
                )
            value = -value
        low, high = _RANGES[role]
        if not low <= value <= high:
            swapped = "; are latitude and longitude swapped?" if role == "latitude" else ""
            raise ValueError(
                f"the {role} is {value:g}, but must be from {low:g} to {high:g}{swapped}"
            )
        return value

    def _as_written(self, role: str, cells: list[str]) -> tuple[float, str | None]:
        """The number, and the hemisphere's letter if the cells have one."""
        if len(cells) > 1:
            return self._from_parts(role, cells)
        cell = cells[0]
        if cell.lower() in _ALL_ROUND and role in ("azimuth", "beamwidth"):
            return (math.nan if role == "azimuth" else 360.0), None
        try:
            return number_in(cell, self._decimal), None
        except ValueError:
            if role in ("x", "y") or is_number(cell):
                raise
        return degrees_in(cell, role)

    def _from_parts(self, role: str, cells: list[str]) -> tuple[float, str | None]:
        if all(is_missing(cell) or cell.isalpha() for cell in cells):
            return math.nan, None
        if any(map(is_missing, cells)):
            raise ValueError(f"a part of the {role} is missing")
        if any(cell.startswith("-") for cell in cells[1:]):
            raise ValueError(f"the minutes or seconds of the {role} are negative")
        return degrees_in(" ".join(cells), role)


def _roles(body: Body, key: str, named: NamedColumns) -> Roles:
    remedy = (
        f'Name the columns, as in {key} = {{latitude = "…", longitude = "…"}} for degrees, or '
        f'{key} = {{x = "…", y = "…"}} for metres. A number stands for that column, and a list for '
        "degrees, minutes, seconds and the hemisphere's letter"
    )
    header = body.header
    given = find_columns(body.name, header, named, key)
    if key == "user_columns":  # users have no antenna that points anywhere
        header = ["" if role_of(text) == "azimuth" else text for text in header]
    if not (roles := roles_in(body.name, header, given, remedy)):
        raise InputError(
            f"{body.name}: no header names the coordinates; {listing(body.header)}. {remedy}"
        )
    return roles


def _commented_places(table: Headed, reader: PlaceReader, row_filter: RowFilter) -> list[int]:
    width = len(table.body.header)
    lines = []
    for line, written in table.comments:
        cells = without_comment_sign(written) + [""] * (width - len(written))
        with contextlib.suppress(InputError):
            if row_filter.accepts(cells) and not math.isnan(reader.read(Row(line, cells))[0]):
                lines.append(line)
    return lines


def _header_with_coordinates(rows: list[list[str]]) -> tuple[int, bool] | None:
    """The last row that fits is taken, since a title may fit too."""
    for index, cells in reversed(list(enumerate(rows))):
        roles = {role_of(cell) for cell in uncommented(cells)} - {None, "azimuth"}
        if len(roles) >= 2 and not any(map(is_number, cells)):
            return index, True
    return None


def _start_by_shape(rows: list[list[str]]) -> tuple[int, bool] | None:
    """The table starts at its first row with two numbers, or at a row of words just above that."""
    data = [
        k for k, cells in enumerate(rows) if _numbers_in(cells) > 1 and not is_comment(cells[0])
    ]
    if not data:
        return None
    width = statistics.median_low(len(rows[index]) for index in data)
    first = next(index for index in data if 2 * len(rows[index]) > width)
    above = [index for index in range(first) if any(rows[index])]
    if above and _numbers_in(rows[above[-1]]) == 0:
        names = uncommented(rows[above[-1]])
        if len(names) >= width - 1 and 2 * sum(map(bool, names)) > width:
            return above[-1], True
    return first, False


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(is_number(cell) or is_angle(cell) for cell in cells)
