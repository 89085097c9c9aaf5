"""The distribution of total power over drops."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sicsim.common.output import Row, capitalised
from sicsim.report.figures.catalogue import DISTRIBUTION, Drawing
from sicsim.report.figures.frame import Options
from sicsim.report.figures.layout import MAX_PAGES, paginate
from sicsim.report.figures.panels import Legend, Texts, panel_figure
from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm
from sicsim.store.tables import UNFINISHED
from sicsim.study.details import BIN_DB


def distribution_figures(histograms: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    def draw(legend: Legend, axes: Axes, rows: list[Row]) -> None:
        for row in (row for row in rows if row["histogram"]):
            levels, counts = np.array(sorted(row["histogram"].items())).T
            style = legend.line_style(row)
            shares = np.cumsum(counts) / counts.sum()
            axes.plot(levels * BIN_DB, shares, drawstyle="steps-post", markevery=0.2, **style)

    def draw_page(number: int, options: Options) -> Figure:
        along = f"Total power ({'dBm' if in_dbm(scenario) else 'dB'})"
        notes = [capitalised(histograms[0].get(UNFINISHED, ""))]
        texts = Texts(
            "",
            notes,
            options.name(along, "mean_power"),
            options.name("Share of drops at or below", DISTRIBUTION),
        )
        legend = Legend(histograms, scenario, options)
        page = paginate(histograms, scenario, None, options)[number - 1]
        return panel_figure(page, texts, legend, partial(draw, legend), options)

    count = len(paginate(histograms, scenario, None, Options())) if histograms else 0
    for number in range(1, min(count, MAX_PAGES) + 1):
        caption = "Distribution of total power, at the most users"
        yield Drawing(
            DISTRIBUTION if number == 1 else f"{DISTRIBUTION}_{number}",
            caption,
            partial(draw_page, number),
            "report",
        )
