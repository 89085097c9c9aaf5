"""From what a figure shows to its pages."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from sicsim.report.figures.catalogue import COMPARISON, Subject
from sicsim.report.figures.curves import curve_figure
from sicsim.report.figures.frame import Frame, refuse_several_panels
from sicsim.report.figures.layout import MAX_PAGES, Wish, arranged, makers_of_panels, pages_of
from sicsim.report.figures.ranges import range_figure
from sicsim.report.names import Names


class Drawings(NamedTuple):
    """A figure's pages, each by the name of its file, and the dimensions that make its panels."""

    pages: dict[str, Callable[[], Figure]]
    makers: str = ""


def drawings_of(subject: Subject, wish: Wish, names: Names, frame: Frame) -> Drawings:
    """Nothing is drawn until a page is called for."""
    arrangement = arranged(subject, wish) if subject.name != COMPARISON else None
    if arrangement is None or not arrangement.x:
        return Drawings({subject.name: partial(range_figure, subject, names, frame)})
    pages = pages_of(subject.table, arrangement, names)
    if frame.ax is not None:
        refuse_several_panels([k.title for page in pages for row in page for k in row if k.rows])
    drawings: dict[str, Callable[[], Figure]] = {}
    for number, page in enumerate(pages[:MAX_PAGES], start=1):
        counter = f"Page {number} of {len(pages)}" if len(pages) > 1 else ""
        counter += f"; only the first {MAX_PAGES} are drawn" if len(pages) > MAX_PAGES else ""
        name = subject.name if number == 1 else f"{subject.name}_{number}"
        drawings[name] = partial(curve_figure, subject, arrangement, page, names, frame, counter)
    return Drawings(drawings, makers_of_panels(subject.table, arrangement))
