"""What the report shows beyond the summary, taken from the store without holding it in memory."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from sicbase.tolerances import SAME_COST
from sicsim.common.output import Row
from sicsim.radio.allocation.registry import built_in_among
from sicsim.scenario.keys.conditions import has_loop
from sicsim.study.series import SeriesTable

BIN_DB = 0.1


def power_distributions(table: SeriesTable) -> Iterator[Row]:
    """For the most users, each allocator's histogram of total power: {bin in `BIN_DB`: drops}."""
    for curve in table.curves():
        series = curve[-1]
        histograms = {name: Counter[int]() for name in series.tallies}
        for chunk in series.rows("total_power", 0, series.drops):
            for name, rows in chunk.items():
                powers = [row["total_power"] for row in rows if row["total_power"]]
                levels = np.ceil(10 * np.log10(powers) / BIN_DB)
                histograms[name].update(levels.astype(int).tolist())
        for name, histogram in histograms.items():
            yield series.identity(name) | {"histogram": histogram}


def grasp_gaps(table: SeriesTable) -> Iterator[Row]:
    """GRASP against the optimum, on the drops where that is proven. Nothing unless both ran."""
    needed = "total_power, outage, served, unproven, admitted"
    for series in table:
        keys = series.point.keys
        joint = {
            each.search: each.name for each in built_in_among(keys.allocators) if each.is_joint
        }
        if len(joint) < 2 or has_loop(keys):
            continue
        compared = optimal = no_order = 0
        total = worst = 0.0
        for chunk in series.rows(needed, 0, series.drops):
            for best, found in zip(chunk[joint["exact"]], chunk[joint["grasp"]], strict=True):
                if best["outage"] or not best["served"] or best["unproven"]:
                    continue
                if best["admitted"] != found["admitted"] or not best["total_power"]:
                    continue  # powers compare only for the same users
                compared += 1
                gap = found["total_power"] / best["total_power"] - 1
                if not found["served"]:
                    no_order += 1
                elif gap <= SAME_COST:
                    optimal += 1
                else:
                    total += gap
                    worst = max(worst, gap)
        solved = compared - no_order
        yield series.point.labels | {
            "case": series.case,
            "users": series.users,
            "drops": compared,
            "optimal": optimal,
            "no_order_found": no_order,
            "mean_gap_percent": 100 * total / solved if solved else None,
            "max_gap_percent": 100 * worst if solved else None,
        }
