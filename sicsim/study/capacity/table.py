"""How many users a cell carries: the rows of a run's capacity.csv."""

import math
from collections.abc import Callable, Sequence

from sicsim.common.output import Row
from sicsim.measures.intervals import Estimate, columns
from sicsim.scenario.conditions import (
    counts_users,
    has_loop,
    has_noise_rise,
    is_coded,
    maps_blocks,
    turns_users_away,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.stages import Stages
from sicsim.study.capacity.crossing import Crossing, comes_back_note, crossing_of, earliest
from sicsim.study.series import Series
from sicsim.study.tally import Tally

_LARGEST_RUN, _NOT_COUNTED = "largest run", "errors not counted"
_UNKNOWN = None, None, None


class _Curve:
    """One allocator at one point of the sweep, by rising number of users."""

    def __init__(self, group: Sequence[Series], position: int) -> None:
        self.keys, self.counts = group[0].point.scenario, [series.users for series in group]
        self.tallies = [series.tallies[position] for series in group]
        self.identity = {k: v for k, v in group[0].identity(position).items() if k != "users"}
        self.comes_back = False

    def crossing(self, quantity: Callable[[Tally], Estimate], target: float) -> Crossing:
        """Where a column passes its target.

        A single drop shows no spread, so it gives no interval.
        """
        measured = [
            quantity(t) if t.drops > 1 else (quantity(t)[0], None, None) for t in self.tallies
        ]
        found = crossing_of(self.counts, measured, target)
        self.comes_back |= found.comes_back
        return found

    def error_limits(self) -> dict[str, Crossing]:
        """Where the error rate passes its target, if an error rate was counted."""
        if any(tally.blocks.trials for tally in self.tallies):
            found = self.crossing(lambda t: t.blocks.estimate(), self.keys.bler_target)
            return {"block errors": found}
        if any(tally.errors.trials for tally in self.tallies):
            found = self.crossing(lambda t: t.errors.estimate(), self.keys.ber_target)
            return {"bit errors": found}
        return {}


def capacity_rows(every: Sequence[Series], scenario: Scenario) -> tuple[list[Row], list[str]]:
    """The rows, and notes on them. There are none unless blocks or users are counted."""
    rows, doubtful, counts = [], [], len(scenario.users)
    for start in range(0, len(every), counts):
        group, keys = every[start : start + counts], every[start].point.scenario
        if not (counts_users(keys) or _sends_blocks(keys)):
            continue
        for position in range(len(keys.allocators)):
            curve = _Curve(group, position)
            rows.append(curve.identity | _capacities(curve, scenario))
            if curve.comes_back:
                doubtful.append(", ".join(map(str, curve.identity.values())))
    return rows, [comes_back_note(doubtful)] if doubtful else []


def _sends_blocks(keys: Scenario) -> bool:
    return keys.coding != "none" and keys.symbols > 0 and not keys.matrices


def _capacities(curve: _Curve, scenario: Scenario) -> Row:
    """One curve's columns. `scenario` is the whole run's, so all rows have the same columns."""
    keys = curve.keys
    if has_loop(keys):
        unsatisfied = curve.crossing(lambda t: t.unsatisfied.estimate(), keys.outage_target)
        row = _carried({"unsatisfied": unsatisfied})
        row |= columns("users_admitted", _UNKNOWN) if turns_users_away(scenario) else {}
    else:
        row = _by_user(curve) if turns_users_away(keys) else _by_drop(curve)
    if has_noise_rise(scenario):
        found = curve.crossing(lambda t: t.noise_rise_db.estimate(), keys.noise_rise_target_db)
        row |= columns("users_at_noise_rise", found.estimate())
    if is_coded(scenario):
        uses_code = _sends_blocks(keys) or has_loop(keys) or keys.ebn0_db is not None
        row["bit_rate_kbps"] = Stages(keys).bit_rate_kbps if is_coded(keys) and uses_code else None
    return row | ({"bler_mapped": int(maps_blocks(keys))} if maps_blocks(scenario) else {})


def _by_drop(curve: _Curve) -> Row:
    """The capacity where whole drops fail, as outages or because the allocator does not serve them.

    The estimate is rounded down to a count that was run, and is 0 if the first one fails.
    """
    failing = curve.crossing(lambda t: t.failed_drops.estimate(), curve.keys.outage_target)
    limits = {"outage": failing} | curve.error_limits()
    rounded = {
        cause: each._replace(value=max((n for n in curve.counts if n <= each.value), default=0))
        for cause, each in limits.items()
        if each.value < math.inf
    }
    row = _carried(limits | rounded)
    return row | {
        "users_carried": min((e.value for e in rounded.values()), default=curve.counts[-1])
    }


def _by_user(curve: _Curve) -> Row:
    """Users are admitted by the share turned away, and carried by their error rate as well."""
    admitted = curve.crossing(lambda t: t.turned_away.estimate(), curve.keys.outage_target)
    if errors := curve.error_limits():
        carried = _carried({"turned away": admitted} | errors)
    else:
        carried = columns("users_carried", _UNKNOWN) | {"limited_by": _NOT_COUNTED}
    return carried | columns("users_admitted", admitted.estimate())


def _carried(limits: dict[str, Crossing]) -> Row:
    """The users carried, and what limits them.

    `limits` maps each cause to its crossing. If two are at the same load, the first is named.
    """
    carried = earliest(list(limits.values()))
    cause = min(limits, key=lambda cause: limits[cause].value)
    row: Row = columns("users_carried", carried.estimate())
    return row | {"limited_by": _LARGEST_RUN if carried.value == math.inf else cause}
