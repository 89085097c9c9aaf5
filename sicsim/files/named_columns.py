"""Columns and rows that the user names, with keys such as `site_columns` and `site_rows`."""

import difflib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from sicbase.errors import InputError
from sicbase.tables.columns import Body

Column = int | str
"""A column's number, counted from 1, or its header."""

NamedColumns = Mapping[str, Column | tuple[Column, ...]]
"""The column that has each role, or the columns that have it together."""

Value = str | int | float
WantedRows = Mapping[str, Value | tuple[Value, ...]]
"""The value that a row must have in each column, or the values of which it must have one."""

_MOST_VALUES_LISTED = 12
_T = TypeVar("_T", bound=Value)


def _several(given: _T | tuple[_T, ...]) -> tuple[_T, ...]:
    return given if isinstance(given, tuple) else (given,)


def headers_in(named: NamedColumns) -> list[str]:
    """The columns that are named by their header, and not by their number."""
    return [each for given in named.values() for each in _several(given) if isinstance(each, str)]


def plain(text: str) -> str:
    """Headers and values are compared without regard to letter case or to extra spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def find_column(name: str, header: Sequence[str], column: Column, key: str) -> int:
    """The position of a column that the user named with this key."""
    if isinstance(column, int):
        if column > len(header):
            raise InputError(f"{name}: {key}: there is no column {column}; {listing(header)}")
        return column - 1
    found = [index for index, text in enumerate(header) if text == column]
    found = found or [index for index, text in enumerate(header) if plain(text) == plain(column)]
    if not found:
        raise InputError(f"{name}: {key}: there is no column {column!r}; {listing(header)}")
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(f"{name}: {key}: columns {numbers} are all {column!r}; give one's number")
    return found[0]


def find_columns(
    name: str, header: Sequence[str], named: NamedColumns, key: str
) -> dict[str, list[int]]:
    """The positions of the columns of each role. No column may be named twice."""
    found = {
        role: [find_column(name, header, column, f"{key}.{role}") for column in _several(given)]
        for role, given in named.items()
    }
    uses = Counter(index for indices in found.values() for index in indices)
    for index, count in uses.items():
        if count > 1:
            raise InputError(f"{name}: {key} names the column {title(header, index)} twice")
    return found


def title(header: Sequence[str], index: int) -> str:
    """A column as a message shows it."""
    return repr(header[index]) if header[index] else f"column {index + 1}"


def titles(header: Sequence[str], indices: Iterable[int]) -> str:
    return ", ".join(title(header, index) for index in indices)


def listing(header: Sequence[str]) -> str:
    """What columns a file has, for a user who must name one."""
    if not any(header):
        return f"it has no header, so give its columns by number, from 1 to {len(header)}"
    return f"its columns are {titles(header, range(len(header)))}"


def as_typed(header: Sequence[str], index: int) -> str:
    """A column as the user would name it in a scenario."""
    return json.dumps(header[index] or index + 1, ensure_ascii=False)


def example_of_filter(header: Sequence[str], index: int, value: str) -> str:
    """The `site_rows` that keeps the rows with this value."""
    column = as_typed(header, index)
    if re.fullmatch(r'"[\w-]+"', column, re.ASCII):
        column = column.strip('"')
    return f"site_rows = {{{column} = {json.dumps(value, ensure_ascii=False)}}}"


def counted_values(counts: Counter[str]) -> str:
    """The commonest values of a column, each with its number of rows."""
    common = counts.most_common(_MOST_VALUES_LISTED)
    text = ", ".join(f"{value!r} ({count:,})" for value, count in common)
    others = len(counts) - len(common)
    return f"{text} and {others:,} others" if others else text


class RowFilter:
    """Tells the rows that match all of `site_rows`."""

    def __init__(self, body: Body, wanted: WantedRows) -> None:
        self._values: dict[int, tuple[Value, ...]] = {}
        for key, given in wanted.items():
            # TOML's keys are always text, so a column's number arrives as text too.
            is_number = key.isdecimal() and int(key) > 0 and key not in body.header
            index = find_column(body.name, body.header, int(key) if is_number else key, "site_rows")
            if index in self._values:
                raise InputError(
                    f"{body.name}: site_rows names the column {title(body.header, index)} twice"
                )
            self._values[index] = _several(given)
        self.columns = list(self._values)
        self._verdicts: dict[int, dict[str, bool]] = {index: {} for index in self.columns}

    def accepts(self, cells: Sequence[str]) -> bool:
        for index, values in self._values.items():
            verdicts = self._verdicts[index]
            if (cell := cells[index]) not in verdicts:
                verdicts[cell] = any(_matches(cell, value) for value in values)
            if not verdicts[cell]:
                return False
        return True

    def near_misses(self) -> list[str]:
        """The entries that were not accepted, but hold a wanted text, as `Elm Ltd` holds `Elm`."""
        return [
            cell
            for index, values in self._values.items()
            for cell, is_accepted in self._verdicts[index].items()
            if not is_accepted and any(_holds(cell, value) for value in values)
        ]

    def applied(self, body: Body) -> Body:
        """The rows that match. If there are none, the error says which values the file has."""
        kept = body.where(self.accepts) if self.columns else body
        if len(body) and not len(kept):
            raise InputError(f"{body.name}: no row matches site_rows; {self._found(body)}")
        return kept

    def unmatched(self, kept: Body) -> list[str]:
        """The values of a list that no row has, which may be mistyped."""
        missing = []
        for index, values in self._values.items():
            if len(values) > 1:
                cells = set(kept.texts(index))
                absent = [v for v in values if not any(_matches(cell, v) for cell in cells)]
                missing += [f"{value!r} in {title(kept.header, index)}" for value in absent]
        return missing

    def _found(self, body: Body) -> str:
        found = []
        for index, values in self._values.items():
            counts = Counter(body.texts(index))
            text = f"{title(body.header, index)} has {counted_values(counts)}"
            if len(counts) > _MOST_VALUES_LISTED:
                close = difflib.get_close_matches(str(values[0]), counts, n=1)
                text += f", of which the closest is {close[0]!r}" if close else ""
            found.append(text)
        return "; ".join(found)


def _matches(cell: str, value: Value) -> bool:
    """Text matches as text, and a number matches however it is written, as 1 matches `01`."""
    if isinstance(value, str):
        return cell == value or plain(cell) == plain(value)
    try:
        return float(cell.replace(",", ".")) == value
    except ValueError:
        return False


def _holds(cell: str, value: Value) -> bool:
    is_word = isinstance(value, str) and any(map(str.isalpha, value))
    return is_word and bool(re.search(rf"\b{re.escape(plain(str(value)))}\b", plain(cell)))
