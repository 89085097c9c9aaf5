"""A figure's panels on shared axes, with their texts and their legend."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sicsim.report.figures.frame import (
    Entries,
    Frame,
    add_legend,
    draw_on_axes,
    finish,
    new_figure,
    refuse_several_panels,
    set_heading,
)
from sicsim.report.figures.layout import Page, Panel
from sicsim.report.figures.legend import Legend
from sicsim.results.table import ResultRow

_MOST_COLUMNS = 4  # of a legend
# For a figure of a given width: the room for the vertical axis, and the smallest useful panel.
_Y_AXIS_IN = 0.8
_LEAST_PANEL_WIDTH_IN, _LEAST_PANEL_HEIGHT_IN = 1.9, 1.75


class Texts(NamedTuple):
    """The texts round a figure's panels. `notes` say what a reader must know, a line each."""

    title: str
    notes: Sequence[str]
    x_label: str
    y_label: str


class Painter(NamedTuple):
    """`draw` fills one panel. `set_limits` follows once all are drawn, for each vertical axis."""

    draw: Callable[[Axes, Sequence[ResultRow]], None]
    set_limits: Callable[[Axes], None]
    shares_y: bool = True


def panel_figure(
    page: Page, texts: Texts, legend: Legend, painter: Painter, frame: Frame
) -> Figure:
    if frame.ax is not None:
        return _on_users_axes(frame.ax, page, texts, legend, painter)
    heading = texts.notes if frame.width_in else [texts.title, *texts.notes]
    if frame.width_in:
        page = _reflowed(page, frame.width_in)
    height = len(page)
    width = len(page[0])
    lines = "\n".join(filter(None, heading)).count("\n")
    text_inches = max(1.4, 0.2 * lines + 1.2)  # for the title and the legend
    row_inches = 2.9 if height == 1 else 2.4
    figure = new_figure(frame.width_in or 1.4 + 3.2 * width, text_inches + row_inches * height)
    grid = figure.subplots(height, width, sharex=True, sharey=painter.shares_y, squeeze=False)
    lowest: dict[int, Axes] = {}
    for panels, axes_row in zip(page, grid, strict=True):
        for column, (panel, axes) in enumerate(zip(panels, axes_row, strict=False)):
            axes.set_title(panel.title, loc="left")
            painter.draw(axes, panel.rows)
            lowest[column] = axes
        for axes in axes_row[len(panels) :]:
            axes.remove()
        axes_row[0].set_ylabel(texts.y_label)
    for axes in figure.axes[-1:] if painter.shares_y else figure.axes:
        painter.set_limits(axes)
    for axes in lowest.values():
        axes.set_xlabel(texts.x_label)
        axes.tick_params(axis="x", which="both", labelbottom=True)
    set_heading(figure, heading, frame)
    _add_legend(figure, legend.entries, frame)
    panel_width_in = (figure.get_figwidth() - _Y_AXIS_IN * _text_scale()) / width - 0.1
    panel_height_in = min(max(0.62 * panel_width_in, _LEAST_PANEL_HEIGHT_IN), row_inches)
    finish(figure, frame, panel_width_in, [panel_height_in] * height)
    return figure


def _add_legend(figure: Figure, entries: Entries, frame: Frame) -> None:
    longest = max((len(name) for name, _ in entries), default=0)
    fitting = int(figure.get_figwidth() / (0.65 + 0.062 * longest))
    if entries and frame.width_in:
        add_legend(figure, entries, _MOST_COLUMNS + 1, must_fit=True)
    elif entries:
        add_legend(figure, entries, max(min(fitting, _MOST_COLUMNS), 1))


def _text_scale() -> float:
    return float(rcParams["font.size"]) / 8


def _reflowed(page: Page, width_in: float) -> Page:
    """Fewer panels in a row if they do not fit. A lone two stand side by side if they do."""
    fitting = max(int((width_in - _Y_AXIS_IN) // _LEAST_PANEL_WIDTH_IN), 1)
    is_whole = len(page) <= 2 and len(page[0]) == len(page[-1])
    panels: list[Panel] = [
        k for row in (zip(*page, strict=True) if is_whole else page) for k in row
    ]
    if len(page[0]) <= fitting and len(panels) != 2:
        return page
    return [panels[start : start + fitting] for start in range(0, len(panels), fitting)]


def _on_users_axes(
    axes: Axes, page: Page, texts: Texts, legend: Legend, painter: Painter
) -> Figure:
    panels = [panel for row in page for panel in row if panel.rows]
    refuse_several_panels([panel.title for panel in panels])

    def draw_panel() -> Entries:
        painter.draw(axes, panels[0].rows)
        painter.set_limits(axes)
        axes.set(xlabel=texts.x_label, ylabel=texts.y_label)
        return legend.entries

    return draw_on_axes(axes, draw_panel, texts.notes)
