"""How many users a cell carries: the table of a run's capacities."""

import math
from collections.abc import Iterator, Mapping

from sicsim.measures.capacities import (
    BIT_RATE,
    DROPS_OF_CAPACITY,
    LIMITED_BY,
    USER_CAPACITIES,
    CapacityKind,
    sends_blocks,
)
from sicsim.measures.intervals import UNKNOWN
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.results.dimensions import USERS, place_of
from sicsim.results.marks import COMES_BACK
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind, cells_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, is_coded, maps_blocks
from sicsim.scenario.stages import Stages
from sicsim.study.capacity.curves import stored_capacities
from sicsim.study.capacity.reading import Capacity
from sicsim.study.series import SeriesTable

_LARGEST_RUN = "largest run"
_NOT_COUNTED = "errors not counted"


def capacity_table(table: SeriesTable) -> ResultTable:
    """It has no rows unless blocks or users are counted."""
    scenario = table.study.scenario
    by_curve: dict[tuple[int, str, str], dict[str, Capacity]] = {}
    for key, capacity in stored_capacities(table).items():
        by_curve.setdefault((key.point, key.case, key.allocator), {})[key.capacity] = capacity
    rows = []
    for (index, case, allocator), found in by_curve.items():
        point = table.study.points[index]
        cells = cells_of(*_cells(found, point.keys, scenario))
        rows.append(ResultRow(place_of(point, case, allocator), cells, point.keys))
    return ResultTable(TableKind.CAPACITY, scenario, USERS, rows)


def _cells(
    found: Mapping[str, Capacity], keys: Scenario, scenario: Scenario
) -> Iterator[TableCell]:
    """`scenario` is the whole run's, so that all rows have the same columns."""
    for kind in (each for each in USER_CAPACITIES if each.applies(scenario)):
        capacity = found.get(kind.name)
        cell = TableCell(kind, *(capacity.estimate if capacity else UNKNOWN))
        yield cell.with_marks([COMES_BACK] if capacity and capacity.comes_back else [])
        if scenario.stop_capacity_width:
            drops = max(capacity.drops_by_count.values()) if capacity else None
            yield TableCell(DROPS_OF_CAPACITY[kind.name], drops)
        if kind.names_cause:
            yield TableCell(LIMITED_BY, text=_limited_by(kind, capacity, keys))
    if is_coded(scenario):
        uses_code = sends_blocks(keys) or has_loop(keys) or keys.ebn0_db is not None
        rate = Stages(keys).bit_rate_kbps if is_coded(keys) and uses_code else None
        yield TableCell(BIT_RATE, rate)
    if maps_blocks(scenario):
        yield TableCell(DROP_MEASURES["bler_mapped"], int(maps_blocks(keys)))


def _limited_by(kind: CapacityKind, capacity: Capacity | None, keys: Scenario) -> str:
    if capacity is None:
        return "" if kind.limits(keys) else _NOT_COUNTED
    return _LARGEST_RUN if capacity.crossing.value == math.inf else capacity.cause
