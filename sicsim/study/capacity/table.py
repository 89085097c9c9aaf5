"""How many users a cell carries: the rows of a run's capacity.csv."""

import math
from collections.abc import Mapping

from sicsim.common.output import Row
from sicsim.measures.capacities import sends_blocks
from sicsim.measures.intervals import UNKNOWN, columns
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import (
    has_loop,
    has_noise_rise,
    is_coded,
    maps_blocks,
    turns_users_away,
)
from sicsim.scenario.stages import Stages
from sicsim.study.capacity.crossing import comes_back_note
from sicsim.study.capacity.curves import curve_name, stored_capacities
from sicsim.study.capacity.reading import Capacity
from sicsim.study.series import SeriesTable

_LARGEST_RUN = "largest run"
_NOT_COUNTED = "errors not counted"


def capacity_rows(table: SeriesTable) -> tuple[list[Row], list[str]]:
    """The rows, and notes on them. There are none unless blocks or users are counted."""
    scenario = table.study.scenario
    by_curve: dict[tuple[int, str, str], dict[str, Capacity]] = {}
    for key, capacity in stored_capacities(table).items():
        by_curve.setdefault((key.point, key.case, key.allocator), {})[key.capacity] = capacity
    rows = []
    doubtful = []
    for (index, case, allocator), found in by_curve.items():
        point = table.study.points[index]
        identity = point.labels | {"case": case, "allocator": allocator}
        rows.append(
            identity | _capacity_columns(found, scenario) | _rate_columns(point.keys, scenario)
        )
        if any(capacity.crossing.comes_back for capacity in found.values()):
            doubtful.append(curve_name(point, case, allocator))
    return rows, [comes_back_note(doubtful)] if doubtful else []


def _capacity_columns(found: Mapping[str, Capacity], scenario: Scenario) -> Row:
    """`scenario` is the whole run's, so that all rows have the same columns."""

    def columns_of(name: str) -> Row:
        capacity = found.get(name)
        row: Row = columns(name, capacity.estimate if capacity else UNKNOWN)
        if scenario.stop_capacity_width:
            row[f"{name}_drops"] = max(capacity.drops_by_count.values()) if capacity else None
        return row

    row = columns_of("users_carried") | {"limited_by": _limited_by(found.get("users_carried"))}
    if turns_users_away(scenario):
        row |= columns_of("users_admitted")
    if has_noise_rise(scenario):
        row |= columns_of("users_at_noise_rise")
    return row


def _limited_by(capacity: Capacity | None) -> str:
    if capacity is None:
        return _NOT_COUNTED
    return _LARGEST_RUN if capacity.crossing.value == math.inf else capacity.cause


def _rate_columns(keys: Scenario, scenario: Scenario) -> Row:
    row: Row = {}
    if is_coded(scenario):
        uses_code = sends_blocks(keys) or has_loop(keys) or keys.ebn0_db is not None
        row["bit_rate_kbps"] = Stages(keys).bit_rate_kbps if is_coded(keys) and uses_code else None
    if maps_blocks(scenario):
        row["bler_mapped"] = int(maps_blocks(keys))
    return row
