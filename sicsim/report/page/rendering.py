"""A folder's figures as finished images. Several processes can each take a share of them."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sicsim.report.figures.catalogue import Subject, subjects_of
from sicsim.report.figures.layout import Wish
from sicsim.report.figures.stored import stored_figures
from sicsim.report.names import Names
from sicsim.report.page.html import Image
from sicsim.results.table import RunTables
from sicsim.study.opening import folder_tables

Share = tuple[dict[int, list[Image]], list[str]]
"""Some figures' pages by the figures' places in the report, and what the user should be told."""


def import_drawing() -> None:
    """Import all that drawing needs, which takes over half a second."""
    import matplotlib.backends.backend_agg
    import matplotlib.backends.backend_pdf  # noqa: F401

    import sicsim.report.figures.drawing  # noqa: F401


def render_folder(folder: Path, share: int, shares: int) -> Share:
    """For another process, which reads the tables itself."""
    return render_share(folder, folder_tables(folder), share, shares)


def render_share(folder: Path, tables: RunTables, share: int, shares: int) -> Share:
    # Matplotlib is slow to import, so only a process that draws does so.
    from sicsim.report.figures.style import house_style

    makers: list[Callable[[], Subject]] = [
        partial(_itself, each) for each in subjects_of(tables) if each.where != "nowhere"
    ]
    stored = stored_figures(folder, tables).values()
    makers += [partial(each.subject, folder, tables.summary) for each in stored if each.in_report]
    with warnings.catch_warnings(record=True) as caught, house_style(tables.scenario):
        images = {
            number: _images(make())
            for number, make in enumerate(makers)
            if _share_of(number, shares) == share
        }
    return images, [str(each.message) for each in caught]


def _itself(subject: Subject) -> Subject:
    return subject


def _images(subject: Subject) -> list[Image]:
    from sicsim.report.figures.drawing import drawings_of
    from sicsim.report.figures.formats import render
    from sicsim.report.figures.frame import Frame

    if not subject.table:
        return []
    images = []
    for name, draw in drawings_of(subject, Wish(), Names(shortens=True), Frame()).pages.items():
        figure = draw()
        png = render(figure, "png")
        name, pdf = (name, render(figure, "pdf")) if subject.where == "files" else ("", b"")
        images.append(Image(name, subject.caption, figure.get_figwidth(), png, pdf))
    return images


def _share_of(number: int, shares: int) -> int:
    """The first figures are the slowest, so they are dealt forwards and then backwards in turn."""
    turn, place = divmod(number, shares)
    return shares - 1 - place if turn % 2 else place
