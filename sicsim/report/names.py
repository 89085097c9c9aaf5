"""The names that figures and tables show for dimensions, their values and quantities."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from sicbase.errors import InputError
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.quantity import Quantity, with_units
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.report.labels import as_label, distinct_labels, plain
from sicsim.results.dimensions import (
    ALLOCATOR,
    CURVE,
    PARTS_OF_CURVE,
    QUANTITY,
    RUN,
    USERS,
    dimension,
    phrase_of,
    value_text,
)
from sicsim.results.quantities import CHANGE, measures_of
from sicsim.results.table import ResultTable, TableKind
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_network

_LONGEST_NAME, _LONGEST_VALUE = 40, 24  # in a figure


class Names:
    """The usual labels, or those that the user gave in their place."""

    def __init__(self, labels: Mapping[str, str] | None = None, *, shortens: bool = False) -> None:
        """A figure `shortens` long names, and a table does not."""
        self._labels = labels or {}
        self._shortens = shortens

    def given(self, usual: str, *keys: object) -> str:
        """The user's label for the first of these keys that has one, or else the usual name."""
        given = (self._labels[str(key)] for key in keys if str(key) in self._labels)
        return next(map(as_label, given), usual)

    def of_dimension(self, table: ResultTable, name: str) -> str:
        is_per_cell = name == USERS and any(map(has_network, table.points))
        label = with_units(dimension(name).label, _one_unit(table, name, dimension(name).label))
        return self.given(label + " per cell" * is_per_cell, name, dimension(name).also_named)

    def of_values(self, table: ResultTable, name: str, longest: int = 0) -> dict[Any, str]:
        """Each value of a dimension, as it stands under that dimension's own label."""
        values = table.values_of(name)
        if name == QUANTITY:
            return self._of_quantities(table)
        usual = allocator_names(values) if name == ALLOCATOR else {k: value_text(k) for k in values}
        longest = longest or (_LONGEST_NAME if dimension(name).is_name else _LONGEST_VALUE)
        labels = distinct_labels(usual.values(), longest if self._shortens else sys.maxsize)
        return {
            value: self.given(labels[text], value) if isinstance(value, str) else labels[text]
            for value, text in usual.items()
        }

    def phrases(self, table: ResultTable, name: str) -> dict[Any, str]:
        """Each value of a dimension by itself, as in `8 users` or `max_power = 5`."""
        phrases = {}
        for value, text in self.of_values(table, name).items():
            if isinstance(value, str) and value in self._labels:
                phrases[value] = text
            elif name in self._labels and not dimension(name).is_name:
                phrases[value] = f"{self.given(name, name)} = {text}"
            else:
                phrases[value] = phrase_of(name, value, text)
        return phrases

    def _of_quantities(self, table: ResultTable) -> dict[str, str]:
        """Each says its own unit for those columns whose heads cannot name one for all rows."""
        columns = [k for k, cell in table.rows[0].cells.items() if k != cell.quantity.name]
        mixed = [name for name in columns if len(_units_in(table, name)) > 1]
        labels = {}
        for (name,), (row, *_) in table.grouped([QUANTITY]).items():
            quantities = [row.cells[column].quantity for column in columns]
            label = quantities[0].label_at(table.points) if quantities else _label_of(name, table)
            units = [row.cells[column].quantity.unit_at([row.keys]) for column in mixed]
            if len(columns) > 1 and CHANGE in mixed:
                units[mixed.index(CHANGE)] = f"change: {units[mixed.index(CHANGE)]}"
            said = "; ".join(dict.fromkeys(filter(None, units)))
            labels[name] = self.given(label, name) + (f" ({said})" if said else "")
        return labels

    def of_column(self, table: ResultTable, column: str, *, is_short: bool = False) -> str:
        """A column's label and unit. If its quantity differs between rows, they say which it is."""
        quantity = table.rows[0].cells[column].quantity
        if column == quantity.name or QUANTITY not in table.dimensions:
            return self.of_quantity(table, quantity, column, is_short=is_short)
        label = column.replace("_", " ").capitalize()
        unit, *others = _units_in(table, column)
        return self.given(f"{label} ({unit})" if unit and not others else label, column)

    def of_quantity(
        self, table: ResultTable, quantity: Quantity, *keys: str, is_short: bool = False
    ) -> str:
        """The user may have labelled it under any of these `keys`."""
        _one_unit(table, quantity.name, quantity.unit)
        usual = quantity.heading(table.points, quantity.short_label if is_short else "")
        return self.given(usual, *keys, quantity.name)

    def of_baseline(self, table: ResultTable) -> str:
        """Each of its parts is a name, or a swept key with its value."""
        usual = allocator_names(table.baseline)

        def labelled(part: str) -> str:
            key, equals, value = part.partition(" = ")
            if equals and key in self._labels:
                return f"{self.given(key, key)} = {plain(value, 60)}"
            return self.given(plain(usual[part], 60), part)

        return ", ".join(map(labelled, table.baseline))


class TypedNames(Names):
    """The names as a user types them, which is how the screen shows them."""

    def of_dimension(self, table: ResultTable, name: str) -> str:
        return name

    def of_values(self, table: ResultTable, name: str, longest: int = 0) -> dict[Any, str]:
        return {value: plain(value_text(value), sys.maxsize) for value in table.values_of(name)}

    def phrases(self, table: ResultTable, name: str) -> dict[Any, str]:
        return {value: f"{name} = {text}" for value, text in self.of_values(table, name).items()}

    def of_column(self, table: ResultTable, column: str, *, is_short: bool = False) -> str:
        return column

    def of_baseline(self, table: ResultTable) -> str:
        return plain(", ".join(table.baseline), sys.maxsize)


def _units_in(table: ResultTable, column: str) -> set[str]:
    return {row.cells[column].quantity.unit_at([row.keys]) for row in table.rows}


def _label_of(name: str, table: ResultTable) -> str:
    known = {**measures_of(TableKind.SUMMARY, table.load), **CAPACITIES}
    return known[name].compared.label_at(table.points)


def _one_unit(table: ResultTable, name: str, unit: str) -> Scenario:
    """The keys of any row, if all rows give this unit the same meaning."""
    if len({with_units(unit, keys) for keys in table.points}) > 1:
        raise InputError(
            f"only some of the runs have their powers in dBm, so {name} cannot be shown for all of "
            "them together"
        )
    return table.points[0]


def allocator_names(allocators: Sequence[str]) -> dict[str, str]:
    names = {name: BUILT_IN[name].label if name in BUILT_IN else name for name in allocators}
    if len(set(names.values())) < len(names):  # the user's own is named like a built-in label
        return {name: name for name in allocators}
    return names


def telling_dimensions(table: ResultTable, named: Sequence[str] = ()) -> list[str]:
    """The dimensions that together tell the rows apart, with none that another one implies.

    A curve's name stands for its allocator and its receiver, unless the user has `named` one of
    those and not the curve.
    """
    dimensions = [name for name in table.dimensions if table.values_of(name)]
    if CURVE not in dimensions:
        return dimensions
    if CURVE not in named and set(named) & set(PARTS_OF_CURVE):
        return [name for name in dimensions if name != CURVE]
    whole = [name for name in (RUN, CURVE) if name in dimensions]
    curves = len(table.grouped(whole))
    parts = (name for name in PARTS_OF_CURVE if name in dimensions and name not in named)
    implied = [name for name in parts if len(table.grouped([*whole, name])) == curves]
    # The curve takes the place of the allocator in the order.
    in_order = [CURVE if name == ALLOCATOR else name for name in dimensions if name != CURVE]
    kept = [name for name in in_order if name not in implied]
    return kept if ALLOCATOR in implied else [*kept, ALLOCATOR]
