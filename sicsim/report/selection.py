"""The rows of a table that a user asks for with `only`."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import Row, in_full
from sicsim.files.accounts import some
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.fields import listed
from sicsim.scenario.points import as_spelled_in, curve_of
from sicsim.store.tables import Tables

Only = Mapping[str, Any]
"""For some columns, the value that a row must have there, or a list of which it must have one."""


def chosen_rows(rows: Sequence[Row], only: Only | None, place: object) -> list[Row]:
    """The rows that match. If a value or their combination matches none, say what there is."""
    if not isinstance(only, Mapping | None):
        raise InputError("only must map columns to values, as in only={'users': 16}")
    kept = list(rows)
    for column, wanted in (only or {}).items():
        if column not in rows[0]:
            hint = suggestion(str(column), rows[0]) or f"; its columns are {', '.join(rows[0])}"
            raise InputError(f"{place}: it has no column {column!r} to choose rows by{hint}")
        known = values_in(rows, column)
        values = [
            found for each in listed(wanted) for found in _matches(each, known, column, place)
        ]
        if not any(row[column] in values for row in kept):
            others = some(list(map(in_full, values_in(kept, column))))
            raise InputError(
                f"{place}: no row has {column} = {wanted} beside the other choices; there "
                f"{column} is {others}"
            )
        kept = [row for row in kept if row[column] in values]
    return kept


def values_in(rows: Sequence[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows if row[column] is not None))


def value_among(known: Sequence[Any], typed: Any) -> Any:
    """The known value that was meant, however its name or number was typed, or else None."""
    spellings = [typed]
    if isinstance(typed, bool):
        spellings = [str(typed).lower()]
    elif isinstance(typed, str):
        spellings += [typed.strip(), canonical(typed)]
    with contextlib.suppress(TypeError, ValueError):
        spellings.append(as_spelled_in(known, float(typed)))
    return next((value for each in spellings for value in known if value == each), None)


def _matches(typed: Any, known: Sequence[Any], column: str, place: object) -> list[Any]:
    """A name may hold a comma, so text is split at its commas only if it is no name itself."""
    if (found := value_among(known, typed)) is not None:
        return [found]
    if isinstance(typed, str) and "," in typed:
        parts = typed.strip("[]").replace('"', "").split(",")
        return [each for part in parts for each in _matches(part, known, column, place)]
    listing = ", ".join(map(in_full, known[:40]))
    raise InputError(f"{place}: no row has {column} = {typed}; there {column} is {listing}")


def with_curves(rows: Sequence[Row], scenario: Scenario) -> list[Row]:
    """The rows with one more column, `curve`, if the scenario names its curves."""
    named = ((row, curve_of(row, scenario)) for row in rows)
    return [row | {"curve": curve.name} if curve else row for row, curve in named]


def checked_labels(
    labels: Mapping[str, str] | None, tables: Tables, others: Iterable[str]
) -> dict[str, str]:
    """The user's labels, with a note on any that names nothing in the run or the `others`."""
    if not isinstance(labels, Mapping | None):
        raise InputError("labels must map names to new ones, as in labels={'ap': 'Baseline'}")
    known = set(others)
    for rows in (tables.summary, tables.services, tables.capacity):
        for row in with_curves(rows, tables.scenario):
            known |= {*row, *(value for value in row.values() if isinstance(value, str))}
    for name in (labels or {}).keys() - known:
        hint = suggestion(str(name), sorted(known))
        warnings.warn(
            f"the label for {name!r} has no effect: the run has no such name{hint}", stacklevel=3
        )
    return {str(name): str(text) for name, text in (labels or {}).items()}
