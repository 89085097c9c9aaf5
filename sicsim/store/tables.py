"""A run's result tables as CSV files, and back."""

import csv
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicbase.tables.text import decode, read_bytes
from sicsim.common.output import Row, remove_file, write_csv
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.quantity import Form, Quantity
from sicsim.results.dimensions import (
    ALLOCATOR,
    CASE,
    OFFERED_LOAD,
    QUANTITY,
    SERVICE,
    USERS,
    place_of,
)
from sicsim.results.marking import (
    marks_by_rules,
    with_inherited_marks,
    with_marks,
    with_marks_of_change,
)
from sicsim.results.marks import ALL_MARKS, NONE_DIFFERED, SERVES_WORSE
from sicsim.results.quantities import (
    BASELINE_VALUE,
    CAVEAT,
    CHANGE,
    COMPARISON_COLUMNS,
    VALUE,
    measures_of,
    quantities_of,
)
from sicsim.results.table import (
    MARKS,
    Mark,
    ResultRow,
    ResultTable,
    RunTables,
    TableCell,
    TableKind,
)
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.points import Point, as_spelled_in, label, points_of
from sicsim.store.folder import (
    CAPACITY_NAME,
    COMPARISON_NAME,
    SERVICES_NAME,
    SUMMARY_NAME,
    TIMINGS_NAME,
    folder_scenario,
)

_FILE_NAMES = {
    TableKind.SUMMARY: SUMMARY_NAME,
    TableKind.SERVICES: SERVICES_NAME,
    TableKind.CAPACITY: CAPACITY_NAME,
    TableKind.COMPARISON: COMPARISON_NAME,
}
_NEEDED_IN_SUMMARY = {
    USERS: ("drops", "outages", "power_ratio_db", "ber", "ber_predicted"),
    OFFERED_LOAD: ("blocking", "mean_power"),
}
_MARKS_BY_NAME = {mark.name: mark for mark in ALL_MARKS}
# Before format 7, a comparison had its marks only as words in its caveat.
_MARKS_IN_OLDER_CAVEATS = {"worse": SERVES_WORSE, "differ": NONE_DIFFERED}


def write_tables(
    folder: Path, tables: RunTables, timings: list[Row], exact: Collection[str]
) -> None:
    """A table that the run no longer has is removed. The `exact` columns keep all their digits."""
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    for table in (tables.services, tables.capacity, tables.summary):
        if table:
            write_csv(folder / _FILE_NAMES[table.kind], table.plain_rows(), exact=exact)
        else:
            remove_file(folder / _FILE_NAMES[table.kind])


def written_tables(folder: Path) -> RunTables:
    """Tables from before format 7 get the marks that their own columns show."""
    scenario = folder_scenario(folder)
    load = OFFERED_LOAD if OFFERED_LOAD in _header(folder / SUMMARY_NAME) else USERS
    summary, services, capacity = (
        read_table(folder, ResultTable(kind, scenario, load))
        for kind in (TableKind.SUMMARY, TableKind.SERVICES, TableKind.CAPACITY)
    )
    if has_marks(folder / SUMMARY_NAME):
        return RunTables(summary, services, capacity)
    of_all_users = {row.at(summary.dimensions): row for row in summary.rows}

    def marked(row: ResultRow) -> ResultRow:
        known = of_all_users.get(row.at(summary.dimensions), row).with_cells(row.cells)
        return with_marks(row, marks_by_rules(known, is_traffic=summary.is_traffic))

    summary, services = (each.with_rows(map(marked, each.rows)) for each in (summary, services))
    return with_inherited_marks(RunTables(summary, services, capacity))


def has_marks(path: Path) -> bool:
    """False for a summary or a comparison from before format 7."""
    return path.is_file() and MARKS in _header(path)


def lacks_marks_of_loop(folder: Path, tables: RunTables) -> bool:
    """True for a closed loop's tables from before format 7, whose marks only the store shows."""
    return has_loop(tables.scenario) and not has_marks(folder / SUMMARY_NAME)


def read_table(folder: Path, empty: ResultTable) -> ResultTable:
    """The table of this kind, scenario and load. It has no rows if the folder lacks its file."""
    path = folder / _FILE_NAMES[empty.kind]
    if not path.is_file():
        return empty
    lines = csv.DictReader(_lines(path))
    try:
        reader = _RowReader(empty, lines.fieldnames or ())
        rows = [reader.row(line) for line in lines]
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {max(lines.line_num, 1)}: {error}") from None
    if not rows:
        raise InputError(f"{path}: there are no rows in it")
    return empty.with_rows(rows)


def _lines(path: Path) -> list[str]:
    return decode(str(path), read_bytes(path)).splitlines(keepends=True)


def _header(path: Path) -> list[str]:
    return "".join(_lines(path)[:1]).strip().split(",")


class _RowReader:
    """Turns the lines of one file into rows. What is wrong with one raises a ValueError."""

    def __init__(self, table: ResultTable, header: Collection[str]) -> None:
        self._table = table
        self._loads = [] if table.kind is TableKind.CAPACITY else [table.load]
        self._names = [name for name in (SERVICE, QUANTITY) if name in header]
        needed = [CASE, ALLOCATOR, *table.scenario.sweep, *self._loads]
        needed += {
            TableKind.SUMMARY: _NEEDED_IN_SUMMARY[table.load],
            TableKind.SERVICES: [SERVICE],
            TableKind.COMPARISON: [QUANTITY, *COMPARISON_COLUMNS],
        }.get(table.kind, ())
        if missing := [name for name in needed if name not in header]:
            raise ValueError(f"the column {missing[0]} is missing")
        self._quantities = quantities_of(table.kind, table.load)
        self._points = {tuple(k.labels.values()): k for k in points_of(table.scenario)}

    def row(self, line: Mapping[Any, Any]) -> ResultRow:
        if None in line or None in line.values():
            raise ValueError("the row has too many or too few cells")
        texts = {name: text.removeprefix("'") for name, text in line.items()}
        point = self._point(texts)
        loads = {name: _number(name, texts[name]) for name in self._loads}
        if self._table.is_traffic and loads:
            known = point.keys.offered_loads
            loads = {k: v and as_spelled_in(known, float(v)) for k, v in loads.items()}
        place = place_of(point, texts[CASE], texts[ALLOCATOR], **loads)
        place |= {name: texts[name] for name in self._names}
        quantities = {**self._quantities, **self._compared(texts)}
        cells = {k: _cell(quantities[k], k, texts) for k in texts if k in quantities}
        row = ResultRow(place, cells, point.keys)
        if self._table.kind is TableKind.SUMMARY:
            self._check_counts(row)
        return self._marked(row, texts)

    def _point(self, texts: Mapping[str, str]) -> Point:
        values = []
        for name, swept in self._table.scenario.sweep.items():
            labels = list(map(label, swept))
            is_name = texts[name] in labels or isinstance(labels[0], str)
            value = texts[name] if is_name else _number(name, texts[name])
            if isinstance(value, int) and value not in labels:
                value = float(value)  # it may be one of more digits than the file keeps
            values.append(as_spelled_in(labels, value))
        point = self._points.get(tuple(values))
        if point is None or (point.keys.curves and texts[ALLOCATOR] not in point.keys.allocators):
            raise ValueError("the scenario beside this file has no such row")
        return point

    def _compared(self, texts: Mapping[str, str]) -> dict[str, Quantity]:
        if self._table.kind is not TableKind.COMPARISON:
            return {}
        kind = TableKind.SERVICES if texts.get(SERVICE) else TableKind.SUMMARY
        known: dict[str, Quantity] = {**measures_of(kind, self._table.load), **CAPACITIES}
        if (quantity := known.get(texts[QUANTITY])) is None:
            raise ValueError(f"there is no quantity {texts[QUANTITY]!r}")
        sides = dict.fromkeys((VALUE, BASELINE_VALUE), quantity.compared)
        return {CHANGE: quantity.changed, **sides}

    def _check_counts(self, row: ResultRow) -> None:
        counts = {self._table.load: row.place[self._table.load]}
        counts |= {} if self._table.is_traffic else {"drops": row.value("drops")}
        for name, count in counts.items():
            if count is None or not count > 0:
                raise ValueError(f"{name} is empty or too low")
        if (row.value("outages") or 0) < 0:
            raise ValueError("outages is too low")

    def _marked(self, row: ResultRow, texts: Mapping[str, str]) -> ResultRow:
        if self._table.kind is TableKind.COMPARISON:
            caveat = texts[CAVEAT.name]
            older = [mark for word, mark in _MARKS_IN_OLDER_CAVEATS.items() if word in caveat]
            return with_marks_of_change(row, _marks(texts[MARKS]) if MARKS in texts else older)
        if self._table.kind is not TableKind.CAPACITY:
            return with_marks(row, _marks(texts.get(MARKS, "")))
        marked = {
            name: row.cells[name].with_marks(_marks(texts.get(column, "")))
            for column, (name,) in self._table.mark_columns(row).items()
        }
        return row.with_cells(marked)


def _cell(quantity: Quantity, column: str, texts: Mapping[str, str]) -> TableCell:
    if quantity.form is Form.TEXT:
        return TableCell(quantity, text=texts[column])
    names = column, f"{column}_low", f"{column}_high"
    value, low, high = (_number(name, texts.get(name, "")) for name in names)
    return TableCell(quantity, value, low, high)


def _number(column: str, text: str) -> int | float | None:
    if not text:
        return None
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        raise ValueError(f"{column} is {text!r}, which is not a number") from None


@cache
def _marks(names: str) -> list[Mark]:
    if unknown := [name for name in names.split() if name not in _MARKS_BY_NAME]:
        raise ValueError(f"there is no mark {unknown[0]!r}")
    return [_MARKS_BY_NAME[name] for name in names.split()]
