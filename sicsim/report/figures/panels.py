"""A figure's panels, how each curve in them looks, and their one legend."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sicsim.common.output import Row
from sicsim.radio.allocation.registry import REFERENCE
from sicsim.radio.channel.cases import is_scrambled
from sicsim.radio.receiver.kinds import kind_of
from sicsim.report.figures.frame import (
    Entries,
    Options,
    add_legend,
    draw_on_axes,
    finish,
    new_figure,
    refuse_several_panels,
    set_heading,
)
from sicsim.report.figures.layout import Page, headings, is_crowded, line_keys
from sicsim.report.figures.style import allocator_labels, line_look, look
from sicsim.report.figures.text import plain
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.curves import Curve
from sicsim.scenario.points import as_spelled_in, curve_of, points_of, receiver_of

BOLD, THIN = 2.0, 0.8
_KIND_KEYS = "filter", "cancellation"  # which together give a receiver its name
_MOST_COLUMNS = 4  # of a legend
# For a figure of a given width: the room for the vertical axis, and the smallest useful panel.
_Y_AXIS_IN = 0.8
_LEAST_PANEL_WIDTH_IN, _LEAST_PANEL_HEIGHT_IN = 1.9, 1.75

_DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))


class Legend:
    """Gives each curve its style, and lists what it has given, in that order.

    Colour and marker show the allocator, or the one of the scenario's `curves`. With `plot_lines`
    they show those keys' values, and the dashes the allocator. Lines are bold without scrambling
    and thin with it, as in the paper.
    """

    def __init__(self, rows: Sequence[Row], scenario: Scenario, options: Options) -> None:
        """`rows` are those of all pages.

        The looks go by the scenario, so hiding a curve changes no other.
        """
        self._options = options
        self.keys = line_keys(scenario)
        self._scenario = scenario
        names = {row["allocator"] for row in rows}
        self._allocators = list(dict.fromkeys([*scenario.allocators, *sorted(names)]))
        self._dashed = sorted(self._allocators, key=lambda name: (name == REFERENCE.name, name))
        # An allocator that is no part of the scenario, as in the figure of outages, stands alone.
        self._has_dashes = names <= set(scenario.allocators) and not is_crowded(rows, scenario)
        self._names_allocators = len(names) > 1
        labels = allocator_labels(self._allocators)
        self._labels = {name: options.name(text, name) for name, text in labels.items()}
        self._lines = list(
            dict.fromkeys(self.line_of(point.labels) for point in points_of(scenario))
        )
        self._headings = {
            key: headings(key, (row[key] for row in rows), options) for key in self.keys
        }
        self._both_widths = len({is_scrambled(row["case"]) for row in rows}) > 1
        self._groups: list[dict[str, Any]] = [{}, {}, {}, {}]

    def line_of(self, row: Row) -> tuple[object, ...]:
        """The row's values of the keys that tell curves apart, as the scenario has them."""
        return tuple(as_spelled_in(self._scenario.sweep[key], row[key]) for key in self.keys)

    def name_of(self, row: Row) -> str:
        """The curve's name in words, as the legend has it."""
        if curve := curve_of(row, self._scenario):
            return self._curve_name(curve)
        return ", ".join(filter(None, [self._labels[row["allocator"]], self._line_name(row)]))

    def line_style(self, row: Row) -> dict[str, Any]:
        style = self._curve_style(row) or self._plain_style(row)
        width = 1.3
        if self._both_widths:
            thin = is_scrambled(row["case"])
            width, name = (THIN, "with scrambling") if thin else (BOLD, "without scrambling")
            name = self._options.name(name, row["case"])
            self._groups[2].setdefault(name, Line2D([], [], color="0.25", linewidth=width))
        return style | {"linewidth": width, "mfc": "none", "mew": max(0.65 * width, 0.7)}

    def label_of(self, row: Row) -> str:
        """A name for the curve that stands by itself, for a legend that the user makes."""
        case = self._options.name(row["case"], row["case"]) if self._both_widths else ""
        return ", ".join(filter(None, [self.name_of(row), case]))

    def _curve_name(self, curve: Curve) -> str:
        return self._options.name(plain(curve.name, 40), curve.name)

    def _curve_style(self, row: Row) -> dict[str, Any] | None:
        """A curve on the scenario's own receiver looks like its allocator, and others differ."""
        scenario = self._scenario
        if (curve := curve_of(row, scenario)) is None:
            return None
        usual = receiver_of(None, scenario)
        looks = [
            each.allocator if receiver_of(each, scenario) == usual else f"curve {each.name}"
            for each in scenario.curves
        ]
        style = look(looks[scenario.curves.index(curve)], looks)
        others = scenario.plot_lines
        names = [self._curve_name(curve), *(self._headings[key][row[key]] for key in others)]
        if others:
            values = list(dict.fromkeys(line[: len(others)] for line in self._lines))
            place = values.index(self.line_of(row)[: len(others)])
            style["linestyle"] = _DASHES[place % len(_DASHES)]
        self._groups[0].setdefault(", ".join(names), Line2D([], [], lw=1.3, mfc="none", **style))
        return style

    def _plain_style(self, row: Row) -> dict[str, Any]:
        lines, allocators, *_ = self._groups
        label = self._labels[row["allocator"]]
        if not self.keys:
            style = look(row["allocator"], self._allocators)
            allocators.setdefault(label, Line2D([], [], lw=1.3, mfc="none", **style))
            return style
        style = line_look(self._lines.index(self.line_of(row)))
        lines.setdefault(self._line_name(row), Line2D([], [], lw=1.3, mfc="none", **style))
        dashes: Any = "-"
        if self._has_dashes:
            dashes = _DASHES[self._dashed.index(row["allocator"]) % len(_DASHES)]
        if self._has_dashes and self._names_allocators:
            allocators.setdefault(label, Line2D([], [], color="0.25", lw=1.3, linestyle=dashes))
        return style | {"linestyle": dashes}

    def _receiver(self, row: Row) -> tuple[str, str]:
        scenario = self._scenario
        return row.get("filter", scenario.filter), row.get("cancellation", scenario.cancellation)

    def _line_name(self, row: Row) -> str:
        keys = self.keys
        names = []
        swept = self._scenario.sweep.keys() & _KIND_KEYS
        if swept and swept <= set(keys):
            kind, cancellation = self._receiver(row)
            names = [plain(kind_of(kind, cancellation).label, 40)]
            if cancellation == "perfect" and "decided" in self._scenario.sweep.get(
                "cancellation", ()
            ):
                names.append("perfect")
            keys = [key for key in keys if key not in _KIND_KEYS]
        return ", ".join([*names, *(self._headings[key][row[key]] for key in keys)])

    def mark(self, name: str, handle: Any) -> None:
        self._groups[-1].setdefault(name, handle)

    @property
    def entries(self) -> Entries:
        return [entry for group in self._groups for entry in group.items()]

    def draw(self, figure: Figure) -> None:
        longest = max((len(name) for name, _ in self.entries), default=0)
        fitting = int(figure.get_figwidth() / (0.65 + 0.062 * longest))
        if self.entries and self._options.width_in:
            add_legend(figure, self.entries, _MOST_COLUMNS + 1, must_fit=True)
        elif self.entries:
            add_legend(figure, self.entries, max(min(fitting, _MOST_COLUMNS), 1))


class Texts(NamedTuple):
    """The texts round a figure's panels. `notes` say what a reader must know, a line each."""

    title: str
    notes: Sequence[str]
    x_label: str
    y_label: str


def panel_figure(
    page: Page,
    texts: Texts,
    legend: Legend,
    draw: Callable[[Axes, list[Row]], None],
    options: Options,
) -> Figure:
    """One figure of a page's panels, with shared axes, each filled by `draw`."""
    if options.ax is not None:
        return _on_users_axes(options.ax, page, texts, legend, draw)
    heading = texts.notes if options.width_in else [texts.title, *texts.notes]
    if options.width_in:
        page = _reflowed(page, options.width_in)
    height = len(page)
    width = len(page[0])
    lines = "\n".join(filter(None, heading)).count("\n")
    text_inches = max(1.4, 0.2 * lines + 1.2)  # for the title and the legend
    row_inches = 2.9 if height == 1 else 2.4
    figure = new_figure(options.width_in or 1.4 + 3.2 * width, text_inches + row_inches * height)
    grid = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False)
    for panels, axes_row in zip(page, grid, strict=True):
        for panel, axes in zip(panels, axes_row, strict=True):
            axes.set_title(panel.title, loc="left")
            draw(axes, panel.rows)
        axes_row[0].set_ylabel(texts.y_label)
    for axes in grid[-1]:
        axes.set_xlabel(texts.x_label)
    set_heading(figure, heading, options)
    legend.draw(figure)
    panel_width_in = (figure.get_figwidth() - _Y_AXIS_IN * _text_scale()) / width - 0.1
    panel_height_in = min(max(0.62 * panel_width_in, _LEAST_PANEL_HEIGHT_IN), row_inches)
    finish(figure, options, panel_width_in, [panel_height_in] * height)
    return figure


def _text_scale() -> float:
    return float(rcParams["font.size"]) / 8


def _reflowed(page: Page, width_in: float) -> Page:
    """Stack the panels if they do not fit side by side. Put a lone two side by side if they do."""
    fitting = (width_in - _Y_AXIS_IN) // _LEAST_PANEL_WIDTH_IN
    by_column = [panel for column in zip(*page, strict=True) for panel in column]
    if len(page[0]) > fitting:
        return [[panel] for panel in by_column]
    return [by_column] if len(by_column) == 2 <= fitting else page


def _on_users_axes(
    axes: Axes, page: Page, texts: Texts, legend: Legend, draw: Callable[[Axes, list[Row]], None]
) -> Figure:
    panels = [panel for row in page for panel in row if panel.rows]
    refuse_several_panels([panel.title for panel in panels])

    def draw_panel() -> Entries:
        draw(axes, panels[0].rows)
        axes.set(xlabel=texts.x_label, ylabel=texts.y_label)
        return legend.entries

    return draw_on_axes(axes, draw_panel, texts.notes)
