"""Lists of sites and of users' places, as regulators, OpenCellID and planners publish them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.errors import InputError
from sicbase.tables.columns import Body
from sicbase.tables.numbers import Decimal, is_number
from sicbase.tables.text import read_bytes
from sicsim.files.accounts import quoted
from sicsim.files.coordinates import (
    MAX_REACH_M,
    Columns,
    FlatMap,
    coordinate_columns,
    first_fault,
    role_of,
)
from sicsim.files.headed import Start, headed_table, uncommented
from sicsim.files.reading import Hints, read_cells
from sicsim.radio.channel.sites import nearest_other_m

# Sites that span fewer metres than this are probably degrees under the headers x and y.
_LEAST_SPREAD_M = 5.0
_LONELY = 10  # times the usual distance to the next site


@dataclass(frozen=True, eq=False)
class Listed:
    """The rows of one file."""

    name: str
    coordinates: Floats  # (rows, 2)
    in_degrees: bool
    azimuths_deg: Floats | None
    lines: Ints
    left_out: list[str]

    def place(self, row: int) -> str:
        first, second = self.coordinates[row]
        return f"line {self.lines[row]}: the place at {first:.10g}, {second:.10g}"

    def line(self, taken: str, *remarks: str) -> str:
        """What was taken and what was left, for the user to read."""
        left_out = [f"left out: {quoted(self.left_out)}"] if self.left_out else []
        return "; ".join([f"{self.name}: {taken}", *left_out, *remarks])


class SiteList(NamedTuple):
    sites_m: Complexes
    site_of_cell: Ints | None  # these two only if it has azimuths
    bearings: Complexes | None
    flat: FlatMap
    middle: Floats  # in space
    line: str


def read_sites(path: Path, hints: Hints, most_cells: int) -> SiteList:
    """Rows at one place are one site, and with different azimuths they are its sectors."""
    listed = _listed(path, hints)
    coordinates = listed.coordinates
    azimuths = listed.azimuths_deg
    flat = FlatMap(coordinates[0] if listed.in_degrees else None)
    site_rows, site_of_row = _distinct(coordinates + 0.0)
    cell_rows = site_rows
    if azimuths is not None:
        cell_rows, _ = _distinct(
            np.column_stack([site_of_row, np.nan_to_num(azimuths % 360, nan=-1)])
        )
    if len(cell_rows) > most_cells:
        raise InputError(
            f"{listed.name}: {len(cell_rows):,} cells is over the limit of {most_cells:,}"
        )
    middle = np.median(flat.in_space(coordinates[site_rows]), axis=0)
    _refuse_far_places(listed, flat, middle, "the other sites")
    sites_m = flat.places_m(coordinates[site_rows])
    remarks = []
    width_m = np.ptp(sites_m.real)
    height_m = np.ptp(sites_m.imag)
    if not listed.in_degrees and len(sites_m) > 1 and max(width_m, height_m) < _LEAST_SPREAD_M:
        raise InputError(
            f"{listed.name}: all sites lie within {max(width_m, height_m):.2g} m; x and y are in "
            "metres, so if these are degrees, head the columns longitude and latitude"
        )
    if repeated := len(coordinates) - len(cell_rows):
        what = "place" if azimuths is None else "place and azimuth"
        remarks.append(f"{repeated:,} rows repeat the {what} of another, and count once")
    remarks += _lonely_sites(listed, sites_m, site_rows)
    remarks.append("the network does not wrap around, so cells at its edge have it easier")
    taken = f"{len(sites_m):,} sites"
    site_of_cell = bearings = None
    if azimuths is not None:
        site_of_cell = site_of_row[cell_rows]
        bearings = flat.bearings(coordinates[cell_rows], azimuths[cell_rows])
        all_round = int(np.isnan(bearings).sum())
        taken += f" with {len(cell_rows):,} cells"
        taken += f" ({all_round:,} without an azimuth, which hear all round)" if all_round else ""
    taken += f", over {width_m / 1000:.3g} km x {height_m / 1000:.3g} km"
    return SiteList(sites_m, site_of_cell, bearings, flat, middle, listed.line(taken, *remarks))


def read_user_places(path: Path, hints: Hints, sites: SiteList) -> tuple[Complexes, Listed]:
    """Read the users' places, and put them on the same map as the sites."""
    listed = _listed(path, hints, with_azimuths=False)
    if listed.in_degrees != (sites.flat.origin is not None):
        units = ("degrees", "metres") if listed.in_degrees else ("metres", "degrees")
        raise InputError(f"{listed.name}: it is in {units[0]}, but the sites are in {units[1]}")
    _refuse_far_places(listed, sites.flat, sites.middle, "the sites")
    return sites.flat.places_m(listed.coordinates), listed


def check_coordinates(body: Body, columns: Columns, values: Floats, lines: Ints) -> None:
    """`values` has the first and the second coordinate, and then perhaps the azimuth."""
    roles = ("latitude", "longitude") if columns.in_degrees else ("x", "y")
    places = columns.first, columns.second, columns.azimuth
    for role, column, each in zip((*roles, "azimuth"), places, values.T, strict=False):
        if column is not None and (fault := first_fault(role, each)):
            raise InputError(f"{body.place(lines[fault[0]], column)}: {fault[1]}")


def _listed(path: Path, hints: Hints, *, with_azimuths: bool = True) -> Listed:
    if (found := read_cells(str(path), read_bytes(path), hints.variable)) is None:
        raise InputError(f"{path}: a list of places must be a CSV file or a sheet, with a header")
    name, source, other_sheets = found
    table = headed_table(name, source, _header_with(2)) or headed_table(
        name, source, _header_with(1)
    )
    columns = coordinate_columns(name, table.body.header) if table else None
    if table is None or columns is None:
        raise InputError(
            f"{name}: no header names the coordinates; the columns must be latitude and longitude "
            "in degrees, or x and y in metres"
        )
    used = [columns.first, columns.second]
    used += [columns.azimuth] if with_azimuths and columns.azimuth is not None else []
    values, lines = _numbers(table.body, used, columns, hints.decimal)
    unused = [text for column, text in enumerate(table.body.header) if text and column not in used]
    left_out = [*table.left_out, *filter(None, [", ".join(unused)]), *other_sheets]
    azimuths = values[:, 2] if len(used) == 3 and not np.isnan(values[:, 2]).all() else None
    return Listed(name, values[:, :2], columns.in_degrees, azimuths, lines, left_out)


def _numbers(
    body: Body, used: list[int], columns: Columns, decimal: Decimal | None
) -> tuple[Floats, Ints]:
    values, lines = body.numbers(used, decimal)
    if not len(values):
        raise InputError(f"{body.name}: there are no rows under its header")
    check_coordinates(body, columns, values, lines)
    return values, lines


def _header_with(coordinates: int) -> Start:
    """Find the header among the first rows. The last that fits is taken, as a title may fit too."""

    def start_of(rows: list[list[str]]) -> tuple[int, bool] | None:
        for index, cells in reversed(list(enumerate(rows))):
            roles = {role_of(cell) for cell in uncommented(cells)} - {None, "azimuth"}
            if len(roles) >= coordinates and not any(map(is_number, cells)):
                return index, True
        return None

    return start_of


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """The first of each kind of row, in the file's order, and each row's place among those."""
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[kinds.ravel()]


def _refuse_far_places(listed: Listed, flat: FlatMap, middle: Floats, others: str) -> None:
    distances_m = np.linalg.norm(flat.in_space(listed.coordinates) - middle, axis=1)
    if distances_m.max() > MAX_REACH_M:
        row = int(distances_m.argmax())
        raise InputError(
            f"{listed.name}: {listed.place(row)} is over {distances_m[row] / 1000:,.0f} km from "
            f"{others}, and the limit is {MAX_REACH_M // 1000} km; correct or remove the row"
        )


def _lonely_sites(listed: Listed, sites_m: Complexes, rows: Ints) -> list[str]:
    nearest = nearest_other_m(sites_m)
    site = int(nearest.argmax())
    if len(sites_m) < 3 or nearest[site] < _LONELY * np.quantile(nearest, 0.9, method="lower"):
        return []
    return [
        f"{listed.place(rows[site])} is {nearest[site] / 1000:.3g} km from any other, so check it"
    ]
