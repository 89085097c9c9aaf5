"""What a user may choose about a figure, and fitting its texts and legend to a given width."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator

from sicbase.errors import InputError
from sicsim.report.figures.formats import (
    PaperFigure,
    title_of,
    typeset_by_latex,
    typeset_named_ticks,
)
from sicsim.report.figures.text import width_in, wrap
from sicsim.report.labels import as_latex
from sicsim.report.latex import with_greek_as_mathematics

MARGIN_IN = 0.1
"""Of a figure's width, so much is kept free of text."""

_LINE_SPACING = 1.3
_AXIS_LINES = 3.2  # the horizontal axis takes so many lines of text, beside those of its label
_LEAST_SHARE = 0.4  # of its usual height, to which a panel may shrink
_MOST_STEPS = 9  # between the ticks of an axis, as Matplotlib has it

Entries = Sequence[tuple[str, Any]]
"""A legend's names, each with its handle."""


class Frame(NamedTuple):
    """Without any, a figure is as a run draws it. The names are those of `sicsim.figure`."""

    width_in: float | None = None
    height_in: float | None = None
    ax: Axes | None = None


def new_figure(width_in: float, height_in: float) -> Figure:
    figure = PaperFigure((width_in, height_in), layout="constrained")
    if rcParams["font.family"][1:] and rcParams["pdf.fonttype"] == 3:
        figure.font_type = 3  # a font that was added for some letters cannot be embedded otherwise
    return figure


def set_heading(figure: Figure, lines: Sequence[str], frame: Frame) -> None:
    """A figure of a given width has a caption, so its heading only holds notes, in smaller type."""
    if text := "\n".join(filter(None, lines)):
        size = rcParams["legend.fontsize" if frame.width_in else "figure.titlesize"]
        figure.suptitle(text.replace(",\n", ", ") if frame.width_in else text, fontsize=size)


def add_legend(figure: Figure, entries: Entries, columns: int, *, must_fit: bool = False) -> None:
    """With `must_fit`, the legend takes fewer columns, and wraps its names, until it fits."""

    def made(columns: int) -> Legend:
        handles = [handle for _, handle in entries]
        legend = figure.legend(
            handles, ["x"] * len(handles), loc="outside lower center", ncols=columns
        )
        return _named(legend, entries)

    legend = made(columns)
    if not must_fit:
        return
    room_in = figure.get_figwidth() - MARGIN_IN
    size_in = legend.prop.get_size_in_points() / 72
    handle_in = size_in * (legend.handlelength + legend.handletextpad + legend.columnspacing)
    widths_in = np.array([1.04 * width_in(name, legend.prop) for name, _ in entries]) + handle_in
    fitting = [
        count
        for count in range(1, min(columns, len(entries)) + 1)
        if sum(map(max, np.array_split(widths_in, count))) <= room_in
    ]
    legend.remove()
    for text in made(max(fitting, default=1)).get_texts():
        wrap(text, room_in - handle_in)


def _named(legend: Legend, entries: Entries) -> Legend:
    """Names are set afterwards, since Matplotlib would drop one that starts with `_`."""
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(name)
    return legend


def refuse_several_panels(titles: Sequence[str]) -> None:
    if len(titles) > 1:
        names = "; ".join(title.replace("\n", ", ") for title in titles)
        raise InputError(
            f"ax takes one panel, but these rows make {len(titles)} ({names}); choose those of one "
            "with only"
        )


def draw_on_axes(axes: Axes, draw: Callable[[], Entries], notes: Sequence[str]) -> Figure:
    """Draw a panel on the user's own axes. What their legend and title say already is kept.

    `draw` returns the entries that it adds to the legend.
    """
    handles, names = axes.get_legend_handles_labels()
    entries: dict[str, Any] = dict(zip(names, handles, strict=True))
    if (before := axes.get_legend()) is not None:
        names = [text.get_text() for text in before.get_texts()]
        entries = dict(zip(names, before.legend_handles, strict=True))
    earlier_lines = len(axes.lines)
    earlier_texts = len(axes.texts)
    typeset = as_latex if rcParams["text.usetex"] else with_greek_as_mathematics
    entries |= {typeset(name): handle for name, handle in draw()}
    if entries:
        _named(axes.legend(entries.values(), ["x"] * len(entries)), list(entries.items()))
    title = [*axes.get_title("left").split("\n"), *typeset("\n".join(notes)).split("\n")]
    if any(notes):
        axes.set_title("\n".join(dict.fromkeys(filter(None, title))), loc="left", fontsize="small")
    for text in (axes.xaxis.label, axes.yaxis.label, *axes.texts[earlier_texts:]):
        text.set_text(typeset(text.get_text()))
    for line in axes.lines[earlier_lines:]:
        if not str(line.get_label()).startswith("_"):
            line.set_label(typeset(str(line.get_label())))
    if rcParams["text.usetex"]:
        typeset_named_ticks(axes)
    figure = axes.figure.figure  # the whole one, if the axes are in a subfigure
    assert isinstance(figure, Figure)
    return figure


def finish(
    figure: Figure, frame: Frame, panel_width_in: float, panel_heights_in: Sequence[float]
) -> None:
    """Wrap a figure's texts to the width that was asked for, and give it the height that they need.

    `panel_heights_in` has an entry for each row of panels.
    """
    if frame.width_in:
        for text in figure.texts:
            wrap(text, frame.width_in - MARGIN_IN)
        for axes in figure.axes:
            for text in (title_of(axes), axes.xaxis.label):
                wrap(text, panel_width_in)
            for text in axes.texts:
                wrap(text, 0.85 * panel_width_in)
    if frame.height_in:
        panel_heights_in = _shrunk(figure, frame.height_in, panel_heights_in)
    for axes in figure.axes if frame.width_in or frame.height_in else ():
        wrap(axes.yaxis.label, min(panel_heights_in))
    if rcParams["text.usetex"]:
        typeset_by_latex(figure)
    if frame.width_in:
        figure.set_figheight(frame.height_in or sum(panel_heights_in) + _text_height_in(figure))
        _settle_number_of_ticks(figure)
        _turn_crowded_ticks(figure)
    if frame.height_in:
        figure.set_figheight(frame.height_in)


def _shrunk(figure: Figure, height_in: float, panel_heights_in: Sequence[float]) -> list[float]:
    """The heights of the rows of panels in a figure of this height."""
    text_in = _text_height_in(figure)
    share = (height_in - text_in) / sum(panel_heights_in)
    if share < _LEAST_SHARE:
        least_in = math.ceil(10 * (text_in + _LEAST_SHARE * sum(panel_heights_in))) / 10
        raise InputError(
            f"height_in is {height_in:g}, but the panels and their texts need {least_in:g} inches; "
            "give more, or choose fewer rows with only"
        )
    return [share * each for each in panel_heights_in]


def _text_height_in(figure: Figure) -> float:
    def height_in(text: Text, more_lines: float = 0.0) -> float:
        lines = text.get_text().count("\n") + 1 + more_lines
        return lines * _LINE_SPACING * float(text.get_fontsize()) / 72 if text.get_text() else 0.0

    rows: dict[int, float] = {}
    for axes in figure.axes:
        place = axes.get_subplotspec()
        row = place.rowspan.start if place else 0
        needed = height_in(title_of(axes), 0.5) + height_in(axes.xaxis.label, _AXIS_LINES - 1)
        rows[row] = max(rows.get(row, 0.0), needed + MARGIN_IN)
    legends_in = sum(legend.get_window_extent().height / figure.dpi for legend in figure.legends)
    return sum(rows.values()) + sum(height_in(text, 0.5) for text in figure.texts) + legends_in


def _settle_number_of_ticks(figure: Figure) -> None:
    """Otherwise the layout makes room for some ticks, and the room then calls for other ticks."""
    for axes in figure.axes:
        if isinstance(locator := axes.xaxis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=np.clip(axes.xaxis.get_tick_space(), 2, _MOST_STEPS))


def _turn_crowded_ticks(figure: Figure) -> None:
    """Stand the labels of a horizontal axis upright if they would run into each other."""
    engine = figure.get_layout_engine()
    assert engine is not None
    engine.execute(figure)
    for axes in figure.axes:
        low, high = sorted(axes.get_xlim())
        labels = [
            k for k in axes.get_xticklabels(which="both") if low <= k.get_position()[0] <= high
        ]
        boxes = sorted((k.get_window_extent() for k in labels if k.get_text()), key=lambda k: k.x0)
        if any(left.x1 + 2 > right.x0 for left, right in pairwise(boxes)):
            axes.tick_params(axis="x", which="both", labelrotation=90)
            longest_in = max(box.width for box in boxes) / figure.dpi
            figure.set_figheight(figure.get_figheight() + longest_in)
