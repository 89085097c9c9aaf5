"""Tables of gains that have a row for each place and cell, as drive tests write them."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.tables.columns import Body, check_size, is_missing
from sicsim.files.gains.headers import is_height, names_places
from sicsim.files.named_columns import as_typed, listing
from sicsim.files.sites.coordinates import Roles

_ROWS_SURVEYED = 1000


class Spread(NamedTuple):
    gains: Floats  # (places, cells), both in the order in which the file first has them
    cell_names: list[str]
    place_columns: list[int]
    first_rows: Ints  # of each place


def spread_into_columns(
    body: Body, given: Mapping[str, list[int]], roles: Roles, gains: Floats
) -> Spread:
    """Give each cell a column. A place has no link to a cell for which it has no row."""
    place_columns = given.get("place") or _place_columns(body.header, roles)
    place_columns = [k for k in place_columns if k not in given["cell"] + given["gain"]]
    if not place_columns:
        raise InputError(
            f"{body.name}: no column says which rows belong to one place; name one as the place in "
            f"gains_columns; {listing(body.header)}"
        )
    measured = _place_columns(body.header, roles) if roles else []
    places: dict[tuple[str, ...], int] = {}
    cells: dict[tuple[str, ...], int] = {}
    pairs = np.empty((len(body), 2), np.int64)
    for index, (line, texts) in enumerate(body.rows()):
        for column in (*place_columns, *given["cell"]):
            if is_missing(texts[column]):
                raise InputError(f"{body.place(line, column)}: each row needs a place and a cell")
        place = tuple(_in_one_spelling(texts[k], is_measured=k in measured) for k in place_columns)
        cell = tuple(_in_one_spelling(texts[k], is_measured=False) for k in given["cell"])
        pairs[index] = places.setdefault(place, len(places)), cells.setdefault(cell, len(cells))
    check_size(body.name, len(places), len(cells))
    table = np.zeros((len(places), len(cells)))
    table[pairs[:, 0], pairs[:, 1]] = gains
    _refuse_two_gains(body, pairs, table[pairs[:, 0], pairs[:, 1]] != gains)
    _, first_rows = np.unique(pairs[:, 0], return_index=True)
    return Spread(table, [" ".join(cell) for cell in cells], place_columns, first_rows)


def note_on_repeated_places(body: Body, roles: Roles, cells: Sequence[int]) -> Iterator[str]:
    """A note if the table was read with a row for each place, but its places repeat."""
    columns = _place_columns(body.header, roles)
    if not columns and not body.header[0].isdigit() and 0 not in cells:
        columns = [0]
    rows = list(replace(body, kept=body.kept[:_ROWS_SURVEYED]).rows())
    places = {tuple(row.cells[column] for column in columns) for row in rows}
    if columns and len(rows) >= 1.5 * len(places):
        others = [k for k in range(len(body.header)) if k not in columns and k != cells[-1]]
        cell = as_typed(body.header, others[-1]) if others else '"…"'
        yield (
            "many rows share one place, and each was taken as a place of its own; if there is a "
            "row for each place and cell, name those columns, as in "
            f"gains_columns = {{cell = {cell}, gain = {as_typed(body.header, cells[-1])}}}"
        )


def _in_one_spelling(text: str, *, is_measured: bool) -> str:
    """`5.0` is `5` everywhere. `1.10` is `1.1` as a coordinate, but as a name it is another one."""
    if is_measured:
        with contextlib.suppress(ValueError):
            return repr(float(text.replace(",", ".")) + 0.0)  # adding 0 turns -0 into 0
    whole = re.fullmatch(r"(\d+)[.,]0+", text)
    return whole[1] if whole else text


def _place_columns(header: Sequence[str], roles: Roles) -> list[int]:
    """The coordinates with any height, or else the columns that are headed as places."""
    if not roles:
        return [index for index, text in enumerate(header) if names_places(text)]
    heights = [index for index, text in enumerate(header) if is_height(text)]
    return [columns[0] for columns in roles.values()] + heights


def _refuse_two_gains(body: Body, pairs: Ints, overwritten: np.ndarray) -> None:
    if overwritten.any():
        first = int(overwritten.argmax())
        last = int(np.flatnonzero((pairs == pairs[first]).all(axis=1))[-1])
        lines = [body.row_at(body.kept[row]).line for row in (first, last)]
        raise InputError(
            f"{body.name}: lines {lines[0]} and {lines[1]} give two gains for one place and cell; "
            "average them, or name a column such as the time as the place in gains_columns"
        )
