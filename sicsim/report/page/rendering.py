"""Tables to finished images. Several processes can each take a share of the figures."""

import warnings
from itertools import chain

from sicsim.common.output import Row
from sicsim.report.page.html import Image
from sicsim.store.tables import Tables


def import_drawing() -> None:
    """Import all that drawing needs, which takes over half a second."""
    import matplotlib.backends.backend_agg
    import matplotlib.backends.backend_pdf  # noqa: F401

    import sicsim.report.figures.distribution  # noqa: F401


def render_share(
    tables: Tables, histograms: list[Row], share: int, shares: int
) -> tuple[list[Image], list[str]]:
    """One share of the figures, and what the user should be told of them.

    The `histograms` of total power are for the report alone, and are empty without the store.
    """
    # Matplotlib is slow to import, so only a process that draws does so.
    from sicsim.report.figures.catalogue import figures_of
    from sicsim.report.figures.distribution import distribution_figures
    from sicsim.report.figures.style import house_style, render

    every = chain(figures_of(tables), distribution_figures(histograms, tables.scenario))
    images = []
    with warnings.catch_warnings(record=True) as caught, house_style(tables.scenario):
        for number, drawing in enumerate(each for each in every if each.where != "nowhere"):
            if _share_of(number, shares) == share:
                name = drawing.name if drawing.where == "files" else ""
                png = render(drawing.figure, "png")
                pdf = render(drawing.figure, "pdf") if name else b""
                inches = drawing.figure.get_figwidth()
                images.append(Image(number, name, drawing.caption, inches, png, pdf))
    return images, [str(each.message) for each in caught]


def _share_of(number: int, shares: int) -> int:
    """The first figures are the slowest, so they are dealt forwards and then backwards in turn."""
    turn, place = divmod(number, shares)
    return shares - 1 - place if turn % 2 else place
