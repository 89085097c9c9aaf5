"""How many users a cell carries: the rows of a run's capacity.csv."""

import math
from collections.abc import Mapping, Sequence

from sicsim.common.output import Row
from sicsim.measures.intervals import UNKNOWN, Estimate, columns
from sicsim.scenario.conditions import (
    has_loop,
    has_noise_rise,
    is_coded,
    maps_blocks,
    tests_outages,
    turns_users_away,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.stages import Stages
from sicsim.study.capacity.crossing import Crossing, comes_back_note, crossing_of, earliest, some_of
from sicsim.study.capacity.curves import SearchKey
from sicsim.study.capacity.kinds import Limit, capacities_of, sends_blocks
from sicsim.study.capacity.search import Ending, Search
from sicsim.study.series import Series, SeriesTable

_LARGEST_RUN = "largest run"
_NOT_COUNTED = "errors not counted"

Crossings = Mapping[str, Crossing]
"""Where each limit of one capacity is passed, by its cause."""


def capacity_rows(
    table: SeriesTable, searches: Mapping[SearchKey, Search]
) -> tuple[list[Row], list[str]]:
    """The rows, and notes on them. There are none unless blocks or users are counted.

    Without `searches`, the capacities are read from the summary's curves.
    """
    scenario = table.study.scenario
    rows = []
    doubtful = []
    endings: dict[Ending, list[str]] = {}
    for curve in table.curves():
        point = curve[0].point
        case = curve[0].case
        kinds = capacities_of(point.keys)
        for allocator in point.keys.allocators if kinds else ():
            identity = point.labels | {"case": case, "allocator": allocator}
            name = ", ".join(map(str, identity.values()))
            if searches:
                own = {k: searches[SearchKey(point.index, case, allocator, k)] for k in kinds}
                found: dict[str, Crossings] = {k: search.crossings for k, search in own.items()}
                row = _capacity_columns(found, scenario, {k: s.drops for k, s in own.items()})
                for kind, search in own.items():
                    assert search.ending is not None
                    endings.setdefault(search.ending, []).append(f"{kind} of {name}")
            else:
                found = {k: _read_off(curve, allocator, limits) for k, limits in kinds.items()}
                row = _capacity_columns(found, scenario, {})
                if tests_outages(point.keys):
                    row["users_carried"] = _last_count_within(curve, found["users_carried"])
            rows.append(identity | row | _rate_columns(point.keys, scenario))
            if any(each.comes_back for by_cause in found.values() for each in by_cause.values()):
                doubtful.append(name)
    notes = [f"for {some_of(k)}, {ending.value}" for ending, k in endings.items() if ending.value]
    return rows, [*notes, comes_back_note(doubtful)] if doubtful else notes


def _read_off(curve: Sequence[Series], allocator: str, limits: Sequence[Limit]) -> Crossings:
    """The crossings of the summary's curves."""
    counts = [series.users for series in curve]
    crossings: dict[str, Crossing] = {}
    for limit in limits:
        estimates = [_estimate(series, allocator, limit.measure) for series in curve]
        # An error rate is never measured if no user is served at any load.
        if not crossings or any(value is not None for value, _, _ in estimates):
            crossings[limit.cause] = crossing_of(counts, estimates, limit.target)
    if tests_outages(curve[0].point.keys):
        return {cause: _rounded_down(each, counts) for cause, each in crossings.items()}
    return crossings


def _estimate(series: Series, allocator: str, measure: str) -> Estimate:
    """A single drop shows no spread, so it gives no interval."""
    value, low, high = series.tallies[allocator].estimate(measure)
    return (value, low, high) if series.drops > 1 else (value, None, None)


def _rounded_down(crossing: Crossing, counts: Sequence[int]) -> Crossing:
    """Where whole drops fail, the estimate is a count that was run, or 0 if the first one fails."""
    if crossing.value == math.inf:
        return crossing
    return crossing._replace(value=max((n for n in counts if n <= crossing.value), default=0))


def _last_count_within(curve: Sequence[Series], crossings: Crossings) -> float:
    return min(curve[-1].users, *(each.value for each in crossings.values()))


def _capacity_columns(
    found: Mapping[str, Crossings], scenario: Scenario, drops: Mapping[str, int]
) -> Row:
    """`scenario` is the whole run's, so that all rows have the same columns.

    `drops` says how many drops each searched capacity rests on.
    """

    def columns_of(name: str) -> Row:
        known = earliest(list(found[name].values())).estimate() if name in found else UNKNOWN
        counted = {f"{name}_drops": drops.get(name)} if drops else {}
        return columns(name, known) | counted

    row = columns_of("users_carried") | {"limited_by": _limited_by(found.get("users_carried"))}
    if turns_users_away(scenario):
        row |= columns_of("users_admitted")
    if has_noise_rise(scenario):
        row |= columns_of("users_at_noise_rise")
    return row


def _limited_by(crossings: Crossings | None) -> str:
    if crossings is None:
        return _NOT_COUNTED
    cause = min(crossings, key=lambda cause: crossings[cause].value)
    return _LARGEST_RUN if crossings[cause].value == math.inf else cause


def _rate_columns(keys: Scenario, scenario: Scenario) -> Row:
    row: Row = {}
    if is_coded(scenario):
        uses_code = sends_blocks(keys) or has_loop(keys) or keys.ebn0_db is not None
        row["bit_rate_kbps"] = Stages(keys).bit_rate_kbps if is_coded(keys) and uses_code else None
    if maps_blocks(scenario):
        row["bler_mapped"] = int(maps_blocks(keys))
    return row
