"""A result table: rows of dimensions, with an estimate and its marks for each quantity."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

from sicsim.common.numbers import Estimate, Written, brief, exact, rounded
from sicsim.common.output import Row
from sicsim.measures.capacities import CapacityKind
from sicsim.measures.quantity import Form, Quantity
from sicsim.results.dimensions import CURVE, OFFERED_LOAD, without_curve
from sicsim.scenario.keys import Scenario

UNFINISHED = "unfinished"
MARKS = "marks"


@dataclass(frozen=True, eq=False)
class Mark:
    """A reason why a number could mislead. `marks.py` declares them.

    Attributes:
        name: as the CSV files have it.
        label: a few words, for a figure.
        meaning: a sentence without its full stop, for a note under a table.
        about: says whether it concerns a quantity.
        rule: says whether a row of a run of drops has it. `traffic_rule` is for a traffic run.
        marker: Matplotlib's name for the shape round a point. A mark without one is a general
            remark, which is made once and singles no number out.
        share: how far it goes in a row.
        heading: a line for a figure, with a pair of braces for the largest share.
        is_faint: true if such a point is drawn faintly, and not joined to its curve.
        remedy: what the user can do, given the rows that have it. A run warns of such a mark.
    """

    name: str
    _: KW_ONLY
    label: str
    meaning: str
    about: Callable[[Quantity], bool] = lambda quantity: quantity.is_estimate
    rule: "Callable[[ResultRow], object] | None" = None
    traffic_rule: "Callable[[ResultRow], object] | None" = None
    marker: str = ""
    share: "Callable[[ResultRow], float] | None" = None
    heading: str = ""
    is_faint: bool = False
    remedy: "Callable[[Sequence[ResultRow]], str] | str" = ""


class TableCell(NamedTuple):
    """One quantity in one row. What is not known is None."""

    quantity: Quantity
    value: float | None = None
    low: float | None = None
    high: float | None = None
    marks: tuple[Mark, ...] = ()
    text: str = ""

    @property
    def estimate(self) -> Estimate:
        return self.value, self.low, self.high

    @property
    def is_empty(self) -> bool:
        return self.estimate == (None, None, None) and not self.text

    @property
    def can_mislead(self) -> bool:
        """False for AP's saving over itself, which is 0 by definition."""
        is_saving = self.quantity.is_power and self.quantity.unit == "dB"
        return not (is_saving and self.value == 0)

    @property
    def direction(self) -> int:
        """For a change, 1 if it is clearly a rise, -1 if it is clearly a fall, and otherwise 0."""
        if (none := self.quantity.no_change) is None:
            return 0
        if self.low is not None and self.low > none:
            return 1
        return -1 if self.high is not None and self.high < none else 0

    def with_marks(self, marks: Iterable[Mark]) -> "TableCell":
        return self._replace(marks=tuple(dict.fromkeys([*self.marks, *marks])))

    def written(self, exponent: int | None = None) -> str | Written | None:
        """For people. An estimate is a multiple of ten to the `exponent`, if that is given."""
        quantity = self.quantity
        if quantity.is_estimate:
            value, low, high = (None if each is None else float(each) for each in self.estimate)
            return rounded(
                (value, low, high),
                is_rate=quantity.is_rate,
                no_change=quantity.no_change,
                exponent=exponent,
                in_db=quantity.unit in ("dB", "dBm"),
            )
        if self.value is None:
            return self.text or None
        if quantity.form is Form.FLAG:
            return "yes" if self.value else "no"
        return exact(int(self.value) if quantity.form is Form.COUNT else float(brief(self.value)))


def cells_of(*cells: TableCell) -> dict[str, TableCell]:
    """Each under its quantity's name."""
    return {cell.quantity.name: cell for cell in cells}


class ResultRow(NamedTuple):
    """One row.

    Attributes:
        place: its value in each dimension, or None in one that does not apply to it.
        cells: by their columns' names.
        keys: those of its point of the sweep.
    """

    place: Row
    cells: Mapping[str, TableCell]
    keys: Scenario

    def value(self, column: str) -> float | None:
        """It is None too if there is no such column."""
        return self.cells[column].value if column in self.cells else None

    def at(self, dimensions: Iterable[str]) -> tuple[Any, ...]:
        return tuple(self.place.get(name) for name in dimensions)

    def marks_in(self, columns: Iterable[str]) -> list[Mark]:
        cells = (self.cells[name] for name in columns if name in self.cells)
        return list(dict.fromkeys(mark for cell in cells for mark in cell.marks))

    def marks_about(self, quantity: Quantity) -> list[Mark]:
        """Those of its marks that concern this quantity, whether or not it has that column."""
        return [mark for mark in self.marks_in(self.cells) if mark.about(quantity)]

    def with_cells(self, cells: Mapping[str, TableCell]) -> "ResultRow":
        """These are added, or take the place of those with the same names."""
        return self._replace(cells={**self.cells, **cells})


class TableKind(Enum):
    SUMMARY = "summary"
    SERVICES = "services"
    CAPACITY = "capacities"
    COMPARISON = "comparison"
    DETAILS = "details"  # anything that is worked out for one figure or table


@dataclass(frozen=True, eq=False)
class ResultTable:
    """All rows have the same dimensions and columns. A table without rows counts as false.

    Attributes:
        scenario: that of the whole run, or of the first of several runs.
        load: the dimension that is the run's load, which is the users or the offered load.
        unfinished: what to say of a run that is unfinished.
        baseline: for changes, the names of what they are against.
    """

    kind: TableKind
    scenario: Scenario
    load: str
    rows: Sequence[ResultRow] = ()
    unfinished: str = ""
    baseline: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def is_traffic(self) -> bool:
        return self.load == OFFERED_LOAD

    @property
    def dimensions(self) -> list[str]:
        return list(self.rows[0].place) if self.rows else []

    @property
    def columns(self) -> list[str]:
        return list(self.rows[0].cells) if self.rows else []

    @cached_property
    def points(self) -> list[Scenario]:
        """The keys that its rows have, each once."""
        return list({id(row.keys): row.keys for row in self.rows}.values()) or [self.scenario]

    def values_of(self, dimension: str) -> list[Any]:
        values = dict.fromkeys(row.place.get(dimension) for row in self.rows)
        return [value for value in values if value is not None]

    def varies(self, dimension: str) -> bool:
        return len({row.place.get(dimension) for row in self.rows}) > 1

    def has_values(self, column: str) -> bool:
        return any(column in row.cells and not row.cells[column].is_empty for row in self.rows)

    def grouped(self, dimensions: Sequence[str]) -> dict[tuple[Any, ...], list[ResultRow]]:
        """The rows by their values in these dimensions."""
        groups: dict[tuple[Any, ...], list[ResultRow]] = {}
        for row in self.rows:
            groups.setdefault(row.at(dimensions), []).append(row)
        return groups

    def with_rows(self, rows: Iterable[ResultRow]) -> "ResultTable":
        return replace(self, rows=list(rows))

    def with_columns(self, columns: Sequence[str]) -> "ResultTable":
        rows = (row._replace(cells={k: row.cells[k] for k in columns}) for row in self.rows)
        return self.with_rows(rows)

    def where(self, is_kept: Callable[[ResultRow], object]) -> "ResultTable":
        return self.with_rows(filter(is_kept, self.rows))

    def has_ends(self, quantity: Quantity) -> bool:
        """True if its interval has columns. In a comparison, only that of the change has."""
        is_side = self.kind is TableKind.COMPARISON and quantity.no_change is None
        return bool(quantity.ends) and not is_side

    def mark_columns(self, row: ResultRow) -> dict[str, Sequence[str]]:
        """The columns of marks, each with the columns whose marks it lists.

        A row's capacities rest on different loads, so each has its own.
        """
        if self.kind is not TableKind.CAPACITY:
            return {MARKS: list(row.cells)}
        names = (k for k, cell in row.cells.items() if isinstance(cell.quantity, CapacityKind))
        return {f"{name}_{MARKS}": [name] for name in names}

    def plain_rows(self) -> list[Row]:
        """As the CSV files and the arrays in Python have them."""
        return list(map(self._plain_row, self.rows))

    def _plain_row(self, row: ResultRow) -> Row:
        """Programs may count columns, so what a later release added comes last."""
        first = without_curve(row.place)
        last: Row = {}
        for name, cell in row.cells.items():
            first[name] = cell.text if cell.quantity.form is Form.TEXT else cell.value
            if self.has_ends(cell.quantity):
                part = first if cell.quantity.ends == "beside" else last
                part.update({f"{name}_low": cell.low, f"{name}_high": cell.high})
        if CURVE in row.place:
            last[CURVE] = row.place[CURVE]
        for column, names in self.mark_columns(row).items():
            last[column] = " ".join(sorted(mark.name for mark in row.marks_in(names)))
        if self.unfinished:
            last[UNFINISHED] = self.unfinished
        return first | last


class RunTables(NamedTuple):
    """The tables of a run. One that it does not have has no rows."""

    summary: ResultTable
    services: ResultTable
    capacity: ResultTable

    @property
    def scenario(self) -> Scenario:
        return self.summary.scenario
