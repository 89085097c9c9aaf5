"""What a user may choose about a figure, and fitting its texts and legend to a given width."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FixedLocator

from sicbase.errors import InputError
from sicsim.report.figures.text import as_label, as_latex, width_in, wrap

MARGIN_IN = 0.1
"""Of a figure's width, so much is kept free of text."""

_LINE_SPACING = 1.3
_AXIS_LINES = 3.2  # the horizontal axis takes so many lines of text, beside those of its label
_MOST_STEPS = 9  # between the ticks of an axis, as Matplotlib has it

Entries = Sequence[tuple[str, Any]]
"""A legend's names, each with its handle."""


@dataclass(frozen=True)
class Options:
    """Without any, a figure is as a run draws it. The names are those of `sicsim.figure`."""

    labels: Mapping[str, str] = field(default_factory=dict)
    width_in: float | None = None
    ax: Axes | None = None

    def name(self, usual: str, *keys: object) -> str:
        """The user's label for the first of these keys that has one, or else the usual name."""
        given = (self.labels[str(key)] for key in keys if str(key) in self.labels)
        return next(map(as_label, given), usual)


class PaperFigure(Figure):
    """A figure that a notebook shows, and that is saved without Type 3 fonts, as journals ask."""

    font_type = 42

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": self.font_type, "ps.fonttype": self.font_type}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=150)
        return stream.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    figure = PaperFigure((width_in, height_in), layout="constrained")
    if rcParams["font.family"][1:] and rcParams["pdf.fonttype"] == 3:
        figure.font_type = 3  # a font that was added for some letters cannot be embedded otherwise
    return figure


def set_heading(figure: Figure, lines: Sequence[str], options: Options) -> None:
    """A figure of a given width has a caption, so its heading only holds notes, in smaller type."""
    if text := "\n".join(filter(None, lines)):
        size = rcParams["legend.fontsize" if options.width_in else "figure.titlesize"]
        figure.suptitle(text.replace(",\n", ", ") if options.width_in else text, fontsize=size)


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
    typeset = as_latex if rcParams["text.usetex"] else str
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
    _typeset_named_ticks(axes)
    figure = axes.figure.figure  # the whole one, if the axes are in a subfigure
    assert isinstance(figure, Figure)
    return figure


def finish(
    figure: Figure, options: Options, panel_width_in: float, panel_heights_in: Sequence[float]
) -> None:
    """Wrap a figure's texts to the width that was asked for, and give it the height that they need.

    `panel_heights_in` has an entry for each row of panels.
    """
    if options.width_in:
        for text in figure.texts:
            wrap(text, options.width_in - MARGIN_IN)
        for axes in figure.axes:
            for text in (_title_of(axes), axes.xaxis.label):
                wrap(text, panel_width_in)
            for text in axes.texts:
                wrap(text, 0.85 * panel_width_in)
            wrap(axes.yaxis.label, min(panel_heights_in))
    if rcParams["text.usetex"]:
        _typeset_by_latex(figure)
    if options.width_in:
        figure.set_figheight(sum(panel_heights_in) + _text_height_in(figure))
        _settle_number_of_ticks(figure)
        _turn_crowded_ticks(figure)


def _title_of(axes: Axes) -> Text:
    return axes.set_title(axes.get_title("left"), loc="left")


def _typeset_by_latex(figure: Figure) -> None:
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        texts += [_title_of(axes), axes.xaxis.label, axes.yaxis.label, *axes.texts]
        _typeset_named_ticks(axes)
    for text in texts:
        text.set_text(as_latex(text.get_text()))


def _typeset_named_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis) if rcParams["text.usetex"] else ():
        if isinstance(axis.get_major_locator(), FixedLocator):
            names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            # Axes that share their ticks must not have them escaped once for each.
            if not getattr(axis.get_major_formatter(), "is_latex", False):
                axis.set_ticks(axis.get_majorticklocs(), [as_latex(name) for name in names])
                vars(axis.get_major_formatter())["is_latex"] = True


def _text_height_in(figure: Figure) -> float:
    def height_in(text: Text, more_lines: float = 0.0) -> float:
        lines = text.get_text().count("\n") + 1 + more_lines
        return lines * _LINE_SPACING * float(text.get_fontsize()) / 72 if text.get_text() else 0.0

    rows: dict[int, float] = {}
    for axes in figure.axes:
        place = axes.get_subplotspec()
        row = place.rowspan.start if place else 0
        needed = height_in(_title_of(axes), 0.5) + height_in(axes.xaxis.label, _AXIS_LINES - 1)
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
