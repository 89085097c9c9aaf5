"""How numbers get their marks and pass them on, and what is said of the rows that have one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from sicsim.common.numbers import percent
from sicsim.measures.capacities import CAPACITIES
from sicsim.results.dimensions import SERVICE, curve_name, name_of_place
from sicsim.results.marks import (
    ALL_MARKS,
    BASELINE_FALLS_SHORT,
    BETWEEN_LOADS,
    MARKS_OF_CHANGES,
    OUTSIDE_LOADS,
    SHORTFALLS,
)
from sicsim.results.quantities import BASELINE_VALUE, CHANGE, VALUE, capacities_in, measures_of
from sicsim.results.table import Mark, ResultRow, ResultTable, RunTables, TableCell

_MOST_CURVES_NAMED = 3


def marks_by_rules(row: ResultRow, *, is_traffic: bool) -> list[Mark]:
    rules = {mark: mark.traffic_rule if is_traffic else mark.rule for mark in ALL_MARKS}
    return [mark for mark, rule in rules.items() if rule and rule(row)]


def with_marks(row: ResultRow, marks: Sequence[Mark]) -> ResultRow:
    """Each mark goes to the cells that it concerns."""
    marked = {
        name: cell.with_marks(mark for mark in marks if mark.about(cell.quantity))
        for name, cell in row.cells.items()
        if marks and cell.can_mislead
    }
    return row.with_cells(marked)


def marks_of_sides(own: Sequence[Mark], baseline: Sequence[Mark]) -> list[Mark]:
    """The marks that a change inherits. A shortfall of the baseline is named as that."""
    theirs = (BASELINE_FALLS_SHORT if k in SHORTFALLS else k for k in baseline)
    return list(dict.fromkeys([*own, *theirs]))


def with_marks_of_change(row: ResultRow, marks: Sequence[Mark]) -> ResultRow:
    """A comparison keeps one list of marks for a row, so its two sides share most of them."""
    of_sides = [mark for mark in marks if mark not in MARKS_OF_CHANGES]
    of_own = [mark for mark in of_sides if mark is not BASELINE_FALLS_SHORT]
    sides = {
        VALUE: row.cells[VALUE].with_marks(of_own),
        BASELINE_VALUE: row.cells[BASELINE_VALUE].with_marks(of_sides),
    }
    return row.with_cells({CHANGE: row.cells[CHANGE].with_marks(marks), **sides})


def with_marks_from(table: ResultTable, other: ResultTable) -> ResultTable:
    """Each cell gets the marks that the same cell has in the other table."""
    others = {row.at(table.dimensions): row for row in other.rows}

    def marked(row: ResultRow) -> ResultRow:
        source = others.get(row.at(table.dimensions), row)
        cells = {
            k: cell._replace(marks=tuple(source.marks_in([k]))) for k, cell in row.cells.items()
        }
        return row.with_cells(cells)

    return table.with_rows(map(marked, table.rows))


def with_inherited_marks(tables: RunTables) -> RunTables:
    """A capacity has the marks of the measures that limit it, at the loads on its two sides."""
    summary, services, capacity = tables
    of_services = {row.at([*summary.dimensions, SERVICE]): row for row in services.rows}
    rows = {row.at(capacity.dimensions): row for row in capacity.rows}
    declared = measures_of(summary.kind, summary.load)
    for place, name, nearest in _rows_under_capacities(capacity, summary):
        row = rows[place]
        marks = []
        for each, limit in product(nearest, CAPACITIES[name].limits(row.keys)):
            limiting = of_services.get((*each.at(summary.dimensions), limit.service), each)
            marks += limiting.marks_about(declared[limit.measure])
        loads = [each.place[summary.load] for each in nearest]
        if len(loads) == 2 and (summary.is_traffic or loads[1] - loads[0] > 1):
            marks.append(BETWEEN_LOADS)
        # A list of counts gives the last one that passed, even if that is none or all.
        if len(loads) == 1 and row.value(name) is not None and (row.value(name) or loads[0] > 1):
            marks.append(OUTSIDE_LOADS)
        rows[place] = row.with_cells({name: row.cells[name].with_marks(marks)})
    return tables._replace(capacity=capacity.with_rows(rows.values()))


def _rows_under_capacities(
    capacity: ResultTable, summary: ResultTable
) -> Iterator[tuple[tuple[object, ...], str, list[ResultRow]]]:
    """For each capacity, its row's place, its name, and the rows of the summary next to it."""
    curves = summary.grouped(capacity.dimensions) if capacity else {}
    names = capacities_in(capacity)
    for row in capacity.rows:
        place = row.at(capacity.dimensions)
        by_load = {each.place[summary.load]: each for each in curves.get(place, ())}
        for name in names:
            loads = _loads_next_to(row.cells[name], sorted(by_load))
            yield place, name, [by_load[load] for load in loads]


def _loads_next_to(cell: TableCell, loads: Sequence[float]) -> Sequence[float]:
    """A capacity that is only bounded rests on the load at its bound."""
    if (known := next((each for each in cell.estimate if each is not None), None)) is None:
        return []
    below = [load for load in loads if load <= known][-1:]
    above = [load for load in loads if load > known][:1]
    return below if below and cell.value is None else below + above


class MarkedRows(NamedTuple):
    """A mark, and the rows that have it."""

    mark: Mark
    rows: Sequence[ResultRow]

    @property
    def largest_share(self) -> float:
        """It is 0 if the mark has no share, or these rows do not show it."""
        return max(map(self.mark.share, self.rows)) if self.mark.share else 0.0

    def note(self, *, names_a_row: bool = False) -> str:
        """The cause, how far it goes, and the remedy."""
        mark = self.mark
        remedy = mark.remedy(self.rows) if callable(mark.remedy) else mark.remedy
        shares = self._shares()
        text = mark.meaning + (f" ({shares})" if shares else "") + (f"; {remedy}" if remedy else "")
        if not names_a_row or shares:
            return text
        row = self.rows[-1]
        more = f" and {len(self.rows) - 1} more" if len(self.rows) > 1 else ""
        return f"for {name_of_place(row.place, len(row.keys.cases))}{more}, {text}"

    def _shares(self) -> str:
        """The largest one of each curve, or just one if several curves all have the same."""
        by_curve: dict[str, float] = {}
        for row in self.rows:
            if self.mark.share and (share := self.mark.share(row)):
                name = curve_name(row.place)
                by_curve[name] = max(share, by_curve.get(name, 0))
        if len(by_curve) > 1 and len(set(by_curve.values())) == 1:
            return f"up to {percent(self.largest_share)}"
        names = sorted(by_curve, key=by_curve.__getitem__, reverse=True)
        named = [f"{k} up to {percent(by_curve[k])}" for k in names[:_MOST_CURVES_NAMED]]
        return ", ".join(named + ["and others"] * (len(names) > len(named)))


def marked_rows(rows: Iterable[ResultRow], columns: Sequence[str] = ()) -> list[MarkedRows]:
    """The marks in these columns, or by default in all."""
    found: dict[Mark, list[ResultRow]] = {mark: [] for mark in ALL_MARKS}
    for row in rows:
        for mark in row.marks_in(columns or row.cells):
            found[mark].append(row)
    return [MarkedRows(mark, its_rows) for mark, its_rows in found.items() if its_rows]


def holds_throughout(mark: Mark, table: ResultTable, columns: Sequence[str]) -> bool:
    """True if the mark can be said once, in place of being shown at each number."""
    if not mark.marker:
        return True
    if mark.heading:  # which speaks of the points that are singled out
        return False
    cells = (row.cells[name] for row in table.rows for name in columns)
    numbers = [k for k in cells if k.quantity.is_estimate and k.can_mislead and not k.is_empty]
    return bool(numbers) and all(mark in cell.marks for cell in numbers)


def marks_of_run(tables: RunTables, *, for_capacities: bool = False) -> list[MarkedRows]:
    """`for_capacities`, and in a search, only the loads next to the capacities count."""
    summary, services, capacity = tables
    sources = [summary.rows, services.rows, capacity.rows]
    if (for_capacities or tables.scenario.stop_capacity_width) and capacity:
        under = (row for *_, rows in _rows_under_capacities(capacity, summary) for row in rows)
        sources = [list({id(row): row for row in under}.values()), capacity.rows]
    # Later tables mostly repeat a mark, so it is told of the first one that has it.
    found = {marked.mark: marked for rows in reversed(sources) for marked in marked_rows(rows)}
    return [found[mark] for mark in ALL_MARKS if mark in found]
