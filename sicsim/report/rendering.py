"""Tables to finished images. Several processes can each take a share of the figures."""

import warnings
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from sicsim.common.output import Row
from sicsim.report.report import Image
from sicsim.scenario.keys import Scenario


class Tables(NamedTuple):
    scenario: Scenario
    summary: list[Row]
    services: list[Row]
    capacity: list[Row]
    histograms: list[Row]  # of total power, for the report alone; empty without the store


def import_drawing() -> None:
    """Import all that drawing needs, which takes over half a second."""
    import matplotlib.backends.backend_agg
    import matplotlib.backends.backend_pdf  # noqa: F401

    import sicsim.report.distribution  # noqa: F401


def render_share(tables: Tables, share: int, shares: int) -> tuple[list[Image], list[str]]:
    """One share of the figures, and what the user should be told of them."""
    # Matplotlib is slow to import, so only a process that draws does so.
    from sicsim.report.catalogue import Drawing, search_figures, sweep_figures, traffic_figures
    from sicsim.report.distribution import distribution_figures
    from sicsim.report.style import house_style, render

    scenario, summary, services, capacity, histograms = tables
    if "offered_load" in summary[0]:
        drawings: Iterator[Drawing] = traffic_figures(summary, scenario)
    else:
        drawings = chain(
            search_figures(capacity, scenario), sweep_figures(summary, services, scenario)
        )
    extra = distribution_figures(histograms, scenario) if histograms else ()
    images = []
    with warnings.catch_warnings(record=True) as caught, house_style(scenario):
        for number, drawing in enumerate(chain(drawings, extra)):
            if _share_of(number, shares) == share:
                png = render(drawing.figure, "png")
                pdf = render(drawing.figure, "pdf") if drawing.name else b""
                inches = drawing.figure.get_figwidth()
                images.append(Image(number, drawing.name, drawing.caption, inches, png, pdf))
    return images, [str(each.message) for each in caught]


def _share_of(number: int, shares: int) -> int:
    """The first figures are the slowest, so they are dealt forwards and then backwards in turn."""
    turn, place = divmod(number, shares)
    return shares - 1 - place if turn % 2 else place
