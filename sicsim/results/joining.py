"""The tables of several runs as one, in which the run is one more dimension."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sicsim.results.dimensions import CURVE, RUN, curve_name
from sicsim.results.table import ResultRow, ResultTable, TableCell
from sicsim.scenario.points import label


def joined(tables: Mapping[str, ResultTable], *, has_runs: bool = False) -> ResultTable:
    """`tables` are by their runs' names. A single run is a dimension only with `has_runs`."""
    first, *others = tables.values()
    if not (others or has_runs):
        return first
    every = list(tables.values())
    swept = list(dict.fromkeys(name for table in every for name in table.scenario.sweep))
    dimensions = dict.fromkeys([*swept, *(name for table in every for name in table.dimensions)])
    empty = {
        name: TableCell(cell.quantity)
        for table in every
        for row in table.rows[:1]
        for name, cell in row.cells.items()
    }
    rows = []
    for run, table in tables.items():
        for row in table.rows:
            place = {name: _value_in(row, name, swept) for name in dimensions}
            rows.append(ResultRow({RUN: run} | place, {**empty, **row.cells}, row.keys))
    unfinished = (f"{k.unfinished} ({run})" for run, k in tables.items() if k.unfinished)
    return replace(first, rows=rows, unfinished="; ".join(unfinished))


def _value_in(row: ResultRow, dimension: str, swept: Sequence[str]) -> Any:
    """A key that only another run sweeps has this run's own value."""
    if dimension in row.place:
        return row.place[dimension]
    if dimension == CURVE:
        return curve_name(row.place)
    return label(getattr(row.keys, dimension)) if dimension in swept else None
