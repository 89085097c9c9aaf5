"""Which columns of a table of gains are cells, and what the user is told about that choice."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.tables.names import stem_of, words_of
from sicsim.files.accounts import RECIPES
from sicsim.files.gains.units import in_db
from sicsim.files.named_columns import as_typed, title, titles
from sicsim.files.sites.coordinates import METRES, Roles, role_of, roles_in

_CELL_WORDS = {"site", "cell", "sector", "antenna"}
_MOST_CELLS_LISTED = 12
_FAR_DB = 40  # beyond the range of the other columns, numbers are of another kind
_NEAR_DB = 10  # and within this of that range, they may well be gains
_ODD_DB = 60  # between a column's median and that of the others


def coordinates_in(name: str, header: Sequence[str], cells: Collection[int]) -> Roles:
    """The two coordinates, if the columns that are not known to be cells have them."""
    others = [
        "" if index in cells or role_of(text) == "azimuth" else text
        for index, text in enumerate(header)
    ]
    remedy = "If such a column is a cell, list the cells in gains_columns; otherwise rename it"
    return roles_in(name, others, {}, remedy)


def cells_named_like_axes(
    name: str, header: Sequence[str], values: Floats, others: list[int], unit: str
) -> list[int]:
    """The columns with names such as North or Cell X that are cells, and not coordinates.

    They are coordinates only as the table's one pair, and if their numbers are unlike the gains in
    the `others`, which are the columns whose headers give them no role. A plain `x` and `y` whose
    numbers are like the gains could be either, and are refused.
    """
    axes = [index for index, text in enumerate(header) if role_of(text) in METRES]
    compass = [index for index in axes if _is_compass_point(header[index])]
    roles = [role_of(text) for text in header if role_of(text) not in (None, "azimuth")]
    opposites = any({"south", "west"} & set(words_of(header[index])) for index in others)
    named = [index for index in axes if index in compass or _names_a_cell(header[index])]
    if not others:
        return named
    if sorted(map(str, roles)) != ["x", "y"] or opposites:
        return compass
    if named == axes:
        return axes if _are_like_gains(values, axes, others, unit, _FAR_DB) else []
    if _are_like_gains(values, axes, others, unit, _NEAR_DB):
        raise InputError(
            f"{name}: {titles(header, axes)} are named like coordinates, but their numbers look "
            "like "
            "the gains; say which columns are the cells, as in gains_columns = {cells = [...]}"
        )
    return []


def _are_like_gains(
    values: Floats, columns: list[int], others: list[int], unit: str, margin_db: float
) -> bool:
    """True if all numbers in the columns lie within this margin of the range of the others."""
    gains_db = in_db(values[:, others], unit)
    gains_db = gains_db[np.isfinite(gains_db)]
    if not gains_db.size:
        return False
    own_db = in_db(values[:, columns], unit)
    is_near = (own_db >= gains_db.min() - margin_db) & (own_db <= gains_db.max() + margin_db)
    return bool(np.all(is_near | ~np.isfinite(own_db)) and is_near.any())


def numbers_rows(header: Sequence[str], first: Floats) -> bool:
    """True if the first column counts the rows, or is the only one without a header."""
    counts_up = len(first) > 1 and first[0] in (0, 1) and bool(np.all(np.diff(first) == 1))
    return counts_up or (not header[0] and len(header) > 1 and all(header[1:]))


def refuse_received_powers(name: str, header: Sequence[str], columns: Sequence[int]) -> None:
    for index in columns:
        if {"dbm", "dbw"} & set(words_of(header[index])):
            raise InputError(
                f"{name}: {title(header, index)} holds received powers, as its unit shows, and not "
                f"gains. Subtract the transmit power from them and rename the columns ({RECIPES}). "
                "If this column is no cell, list those that are in gains_columns"
            )


def listed_cells(header: Sequence[str], cells: Sequence[int]) -> str:
    if len(cells) > _MOST_CELLS_LISTED or not any(header):
        return (
            f"{len(cells):,} columns, from {title(header, cells[0])} to {title(header, cells[-1])},"
        )
    return titles(header, cells)


def notes_on_headers(header: Sequence[str], columns: Sequence[int]) -> Iterator[str]:
    powers = [k for k in columns if {"rscp", "rsrp", "rssi", "rxlev"} & set(words_of(header[k]))]
    if powers:
        yield (
            f"{title(header, powers[0])} is named like a received power, but was taken as a gain; "
            f"check that the transmit power was subtracted ({RECIPES})"
        )


def notes_on_odd_cells(header: Sequence[str], cells: Sequence[int], gains: Floats) -> Iterator[str]:
    """A note on the columns that were taken for cells, but do not look like the others."""
    odd = _odd_by_name([header[index] for index in cells]) | _odd_by_values(gains)
    if odd:
        usual = [index for k, index in enumerate(cells) if k not in odd] or cells
        typed = [as_typed(header, index) for index in usual[:_MOST_CELLS_LISTED]]
        typed += ["…"] if len(usual) > _MOST_CELLS_LISTED else []
        names = titles(header, [cells[k] for k in sorted(odd)])
        yield (
            f"these do not look like the other cells: {names}"
            f"; to leave them out, set gains_columns = {{cells = [{', '.join(typed)}]}}"
        )


def _is_compass_point(header: str) -> bool:
    return set(words_of(header)) - _CELL_WORDS in ({"north"}, {"east"})


def _names_a_cell(header: str) -> bool:
    return set(words_of(header)) - _CELL_WORDS in ({"x"}, {"y"}) and len(words_of(header)) > 1


def _odd_by_name(names: Sequence[str]) -> set[int]:
    """Where most cells are numbered, as `cell 1` and `cell 2` are, those without a number."""
    numbered = Counter(stem_of(name) for name in names if name != stem_of(name))
    if 2 * max(numbered.values(), default=0) <= max(len(names), 2):
        return set()
    return {k for k, name in enumerate(names) if name == stem_of(name)}


def _odd_by_values(gains: Floats) -> set[int]:
    """Those whose usual gain is far from that of the others, or which never change."""
    sample = gains[:: max(len(gains) // 1000, 1)]
    linked = {k: column[column > 0] for k, column in enumerate(sample.T) if column.any()}
    if len(linked) < 3:
        return set()
    # The upper quartile is not moved by a floor that stands for "too weak to measure".
    usual_db = {k: 10 * np.log10(np.quantile(each, 0.75)) for k, each in linked.items()}
    middle_db = np.median(list(usual_db.values()))
    odd = {k for k, each in usual_db.items() if abs(each - middle_db) > _ODD_DB}
    constant = {k for k, each in linked.items() if len(each) >= 10 and np.ptp(each) == 0}
    return odd | constant if 2 * len(constant) < len(linked) else odd
