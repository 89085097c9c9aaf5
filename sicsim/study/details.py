"""What the report shows beyond the summary, taken from the store without holding it in memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from sicbase.tolerances import SAME_COST
from sicsim.common.output import Row
from sicsim.scenario.conditions import has_loop
from sicsim.store.database import Store
from sicsim.study.series import Series

BIN_DB = 0.1


def power_distributions(store: Store, every: Sequence[Series]) -> Iterator[Row]:
    """For the most users, each allocator's histogram of total power: {bin in `BIN_DB`: drops}."""
    most = max(series.users for series in every)
    for series in (each for each in every if each.users == most):
        histograms: list[dict[int, int]] = [{} for _ in series.tallies]
        for rows in series.rows(store, "total_power", 0, series.drops):
            for row in (row for row in rows if row["total_power"]):
                level = int(np.ceil(10 * np.log10(row["total_power"]) / BIN_DB))
                histogram = histograms[row["position"]]
                histogram[level] = histogram.get(level, 0) + 1
        for position, histogram in enumerate(histograms):
            yield series.identity(position) | {"histogram": histogram}


def grasp_gaps(store: Store, every: Sequence[Series]) -> Iterator[Row]:
    """GRASP against the optimum, on the drops where that is proven. Nothing unless both ran."""
    for series in every:
        names = series.point.scenario.allocators
        if not {"jopco-exact", "jopco-grasp"} <= set(names) or has_loop(series.point.scenario):
            continue
        exact, grasp = names.index("jopco-exact"), names.index("jopco-grasp")
        compared = optimal = no_order = 0
        total = worst = 0.0
        for rows in series.rows(
            store, "total_power, outage, served, unproven, admitted", 0, series.drops
        ):
            for best, found in zip(
                rows[exact :: len(names)], rows[grasp :: len(names)], strict=True
            ):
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
                    total, worst = total + gap, max(worst, gap)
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
