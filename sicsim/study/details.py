"""What the report shows beyond the summary, taken from the store without holding it in memory."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sicbase.tolerances import SAME_COST
from sicsim.measures.quantity import Form, Quantity
from sicsim.radio.allocation.registry import built_in_among
from sicsim.results.dimensions import TOTAL_POWER
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind, cells_of
from sicsim.scenario.keys.conditions import has_loop
from sicsim.study.series import SeriesTable

_BIN_DB = 0.1

SHARE_OF_DROPS = Quantity("power_distribution", label="Share of drops at or below")
_GAP_COLUMNS = (
    Quantity("drops", label="Drops", form=Form.COUNT),
    Quantity("optimal", label="Optimal", form=Form.COUNT),
    Quantity("no_order_found", label="No order found", form=Form.COUNT),
    Quantity("mean_gap_percent", label="Mean gap", unit="%"),
    Quantity("max_gap_percent", label="Largest gap", unit="%"),
)


def power_distributions(table: SeriesTable, summary: ResultTable) -> ResultTable:
    """For each row of this summary, the share of drops whose total power is at most each level."""
    by_place = {frozenset(row.place.items()): row for row in summary.rows}
    rows: list[ResultRow] = []
    for series in table:
        wanted = {k: by_place.get(frozenset(series.place(k).items())) for k in series.tallies}
        histograms = {name: Counter[int]() for name, row in wanted.items() if row}
        for chunk in (
            series.rows("total_power", 0, series.drops, list(histograms)) if histograms else ()
        ):
            for name, drops in chunk.items():
                powers = [drop["total_power"] for drop in drops if drop["total_power"]]
                levels = np.ceil(10 * np.log10(powers) / _BIN_DB)
                histograms[name].update(levels.astype(int).tolist())
        for name, row in wanted.items():
            rows += _cumulated(histograms[name], row) if row else ()
    return replace(summary, kind=TableKind.DETAILS, rows=rows)


def _cumulated(histogram: Counter[int], row: ResultRow) -> Iterator[ResultRow]:
    marks = row.cells["mean_power"].marks
    levels = sorted(histogram)
    shares = np.cumsum([histogram[level] for level in levels]) / max(histogram.total(), 1)
    for level, share in zip(levels, shares.tolist(), strict=True):
        cells = cells_of(TableCell(SHARE_OF_DROPS, share, marks=marks))
        yield ResultRow(row.place | {TOTAL_POWER: level * _BIN_DB}, cells, row.keys)


def grasp_gaps(table: SeriesTable) -> Iterator[ResultRow]:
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
        gaps = (100 * total / solved, 100 * worst) if solved else (None, None)
        cells = map(TableCell, _GAP_COLUMNS, (compared, optimal, no_order, *gaps))
        yield ResultRow(series.place(joint["grasp"]), cells_of(*cells), keys)
