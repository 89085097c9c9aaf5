"""The rows of a table that a user asks for with `only`."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import Row
from sicsim.files.accounts import some
from sicsim.report.names import Names, telling_dimensions
from sicsim.results.dimensions import ALLOCATOR, CURVE, value_text
from sicsim.results.table import ResultTable
from sicsim.scenario.keys.fields import listed
from sicsim.scenario.points import as_spelled_in

Only = Mapping[str, Any]
"""For some columns, the value that a row must have there, or a list of which it must have one."""


def chosen(table: ResultTable, only: Only | None, place: object) -> ResultTable:
    """The rows that match. If a value or their combination matches none, say what there is."""
    if not isinstance(only, Mapping | None):
        raise InputError("only must map columns to values, as in only={'users': 16}")
    if not only:
        return table
    rows = table.plain_rows()
    kept = list(range(len(rows)))
    for column, wanted in only.items():
        if column not in rows[0]:
            hint = suggestion(str(column), rows[0]) or f"; its columns are {', '.join(rows[0])}"
            raise InputError(f"{place}: it has no column {column!r} to choose rows by{hint}")
        # A curve's name may stand wherever an allocator's does.
        columns = [column, CURVE] if column == ALLOCATOR and CURVE in rows[0] else [column]
        known = _values_in(rows, columns)
        values = [k for each in listed(wanted) for k in _matches(each, known, column, place)]
        matching = [k for k in kept if any(rows[k][name] in values for name in columns)]
        if not matching:
            others = some(list(map(value_text, _values_in([rows[k] for k in kept], columns))))
            raise InputError(
                f"{place}: no row has {column} = {wanted} beside the other choices; there "
                f"{column} is {others}"
            )
        kept = matching
    return table.with_rows(table.rows[index] for index in kept)


def _values_in(rows: Sequence[Row], columns: Sequence[str]) -> list[Any]:
    values = dict.fromkeys(row[name] for name in columns for row in rows)
    return [value for value in values if value is not None]


def value_among(known: Sequence[Any], typed: Any) -> Any:
    """The known value that was meant, however its name or number was typed, or else None."""
    spellings = [typed]
    if isinstance(typed, bool):
        spellings = [str(typed).lower()]
    elif isinstance(typed, str):
        spellings += [typed.strip(), canonical(typed)]
    with contextlib.suppress(TypeError, ValueError):
        spellings.append(as_spelled_in(known, float(typed)))
    spellings.append(str(typed))  # a run may be named by a number
    found = [value for each in spellings for value in known if value == each]
    found += [k for k in known if isinstance(k, str) and canonical(k) in spellings]
    return next(iter(found), None)


def _matches(typed: Any, known: Sequence[Any], column: str, place: object) -> list[Any]:
    """A name may hold a comma, so text is split at its commas only if it is no name itself."""
    if (found := value_among(known, typed)) is not None:
        return [found]
    if isinstance(typed, str) and "," in typed:
        parts = typed.strip("[]").replace('"', "").split(",")
        counts = range(len(parts) - 1, 1, -1)
        count = next((n for n in counts if value_among(known, ",".join(parts[:n]))), 1)
        halves = ",".join(parts[:count]), ",".join(parts[count:])
        return [each for half in halves for each in _matches(half, known, column, place)]
    listing = ", ".join(map(value_text, known[:40]))
    raise InputError(f"{place}: no row has {column} = {typed}; there {column} is {listing}")


def typed_names(typed: str | Sequence[str] | None) -> list[str]:
    """Names that were given as a list, or in one text with commas between them."""
    parts = (part for each in listed(typed or ()) for part in str(each).split(","))
    return list(dict.fromkeys(part.strip() for part in parts))


def named_dimensions(
    table: ResultTable, argument: str, typed: str | Sequence[str] | None
) -> tuple[str, ...]:
    """The dimensions that the user gave for this argument."""
    known = [name for name in table.dimensions if table.values_of(name)]
    # Without curves, each allocator is one.
    names = tuple(
        ALLOCATOR if name == CURVE and CURVE not in known else name for name in typed_names(typed)
    )
    for name in names:
        if name not in known:
            hint = suggestion(name, known).rstrip("?")
            raise InputError(
                f"{argument} cannot be {name!r}, which is no dimension of these results{hint}. "
                f"Their dimensions are {', '.join(known)}"
            )
    return names


def checked_labels(
    labels: Mapping[str, str] | None,
    shown: ResultTable,
    tables: Iterable[ResultTable],
    others: Iterable[str],
) -> dict[str, str]:
    """The user's labels, with a note on any that makes two of the `shown` values alike.

    One that names nothing in the run's `tables` or among the `others` gets a note too.
    """
    if not isinstance(labels, Mapping | None):
        raise InputError("labels must map names to new ones, as in labels={'ap': 'Baseline'}")
    known = set(others)
    for table in (shown, *tables):
        known |= {*table.dimensions, *table.columns, *table.baseline}
        known |= {k for name in table.dimensions for k in table.values_of(name) if type(k) is str}
    given = {str(name): str(text) for name, text in (labels or {}).items()}
    for name in sorted(given.keys() - known):
        hint = suggestion(name, sorted(known))
        warnings.warn(
            f"the label for {name!r} has no effect: the run has no such name{hint}", stacklevel=3
        )
    for name in telling_dimensions(shown) if given else ():
        texts = Names(given).of_values(shown, name)
        for text in (text for text, count in Counter(texts.values()).items() if count > 1):
            alike = [value for value in texts if texts[value] == text]
            if given.keys() & alike:
                warnings.warn(f"{' and '.join(alike)} are both shown as {text!r}", stacklevel=3)
    return given
