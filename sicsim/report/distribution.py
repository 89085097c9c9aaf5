"""The distribution of total power over drops."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sicsim.common.output import Row
from sicsim.report.catalogue import Drawing
from sicsim.report.layout import MAX_PAGES, paginate
from sicsim.report.panels import Legend, panel_figure
from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm
from sicsim.study.details import BIN_DB


def distribution_figures(histograms: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    def draw(legend: Legend, axes: Axes, rows: list[Row]) -> None:
        for row in (row for row in rows if row["histogram"]):
            levels, counts = np.array(sorted(row["histogram"].items())).T
            style = legend.line_style(row)
            shares = np.cumsum(counts) / counts.sum()
            axes.plot(levels * BIN_DB, shares, drawstyle="steps-post", markevery=0.2, **style)

    labels = f"Total power ({'dBm' if in_dbm(scenario) else 'dB'})", "Share of drops at or below"
    for page in paginate(histograms, scenario, axis=None)[:MAX_PAGES]:
        legend = Legend(histograms, scenario)
        figure = partial(panel_figure, page, "", labels, legend, partial(draw, legend))
        yield Drawing("", "Distribution of total power, at the most users", figure)
