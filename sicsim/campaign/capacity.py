"""How many users a cell carries: the rows of a run's capacity.csv."""

import itertools
import math
from collections.abc import Iterator, Sequence

from sicsim.campaign.intervals import Estimate, columns
from sicsim.campaign.series import Series
from sicsim.campaign.tally import Tally
from sicsim.output import Row
from sicsim.scenario.keys import Scenario

_Curve = Sequence[tuple[int, Tally]]  # by rising number of users
_LARGEST_RUN = "largest run"


def capacity_rows(every: Sequence[Series], counts: int) -> Iterator[Row]:
    """None where there is nothing to read one from: no blocks, and no users turned away."""
    for start in range(0, len(every), counts):
        group, keys = every[start : start + counts], every[start].point.scenario
        by_user = keys.outages == "per-user"
        sends_blocks = keys.coding != "none" and keys.symbols and not keys.matrices
        for position in range(len(keys.allocators)) if by_user or sends_blocks else ():
            curve = [(series.users, series.tallies[position]) for series in group]
            identity = {k: v for k, v in group[0].identity(position).items() if k != "users"}
            yield identity | (_interpolated if by_user else _on_the_grid)(curve, keys)


def _on_the_grid(curve: _Curve, keys: Scenario) -> Row:
    """The most users up to which every count that was run meets both targets. 0 if none does.

    A drop counts against the outage target if it is an outage, or the allocator does not serve it.
    """
    carried = 0
    for users, tally in curve:
        if tally.outages + tally.unserved > keys.outage_target * tally.drops:
            return {"users_carried": carried, "limited_by": "outage"}
        if tally.blocks.events > keys.bler_target * tally.blocks.trials:
            return {"users_carried": carried, "limited_by": "block errors"}
        carried = users
    return {"users_carried": carried, "limited_by": _LARGEST_RUN}


def _interpolated(curve: _Curve, keys: Scenario) -> Row:
    """Where the share turned away, or the error rate if one was counted, first passes its target.

    `users_admitted` is by the share turned away alone.
    """
    tests = {"turned away": ([t.turned_away.estimate() for _, t in curve], keys.outage_target)}
    admitted, _ = _capacity(curve, tests)
    if any(tally.blocks.trials for _, tally in curve):
        tests["block errors"] = [t.blocks.estimate() for _, t in curve], keys.bler_target
    elif any(tally.errors.trials for _, tally in curve):
        tests["bit errors"] = [t.errors.estimate() for _, t in curve], keys.ber_target
    carried, cause = _capacity(curve, tests)
    row: Row = columns("users_carried", carried) | {"limited_by": cause}
    return row | columns("users_admitted", admitted)


def _capacity(
    curve: _Curve, tests: dict[str, tuple[list[Estimate], float]]
) -> tuple[Estimate, str]:
    """Nothing is extrapolated: outside the counts that were run, only an end of it is given."""
    counts = [users for users, _ in curve]

    def crossing(part: int) -> tuple[float, str]:
        return min(
            (_first_crossing(counts, rates, part, target), cause)
            for cause, (rates, target) in tests.items()
        )

    # Higher rates mean fewer users, so the interval's ends swap.
    (value, cause), (low, _), (high, _) = crossing(0), crossing(2), crossing(1)
    has_spread = min(tally.drops for _, tally in curve) > 1
    estimate = (
        value if counts[0] <= value < math.inf else None,
        min(low, counts[-1]) if has_spread and low >= counts[0] else None,
        max(high, counts[0]) if has_spread and high < math.inf else None,
    )
    return estimate, _LARGEST_RUN if value == math.inf else cause


def _first_crossing(counts: list[int], rates: list[Estimate], part: int, target: float) -> float:
    """0 if the first count is over the target already, and infinite if none is."""
    curve = [(count, rate[part]) for count, rate in zip(counts, rates, strict=True)]
    if (curve[0][1] or 0) > target:
        return 0.0
    return load_at(curve, target) or math.inf


def load_at(curve: Sequence[tuple[float, float | None]], target: float) -> float | None:
    """Where a rate first rises through the target, with its logarithm taken as straight.

    None if no two neighbouring loads lie either side of it: nothing is extrapolated.
    """
    for (left, below), (right, above) in itertools.pairwise(curve):
        if below is not None and above is not None and below <= target < above:
            share = math.log(target / below) / math.log(above / below) if below else target / above
            return left + share * (right - left)
    return None
