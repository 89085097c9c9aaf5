"""A figure's panels, how each curve in them looks, and their one legend."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sicsim.common.output import Row
from sicsim.radio.allocation.registry import REFERENCE
from sicsim.radio.channel.cases import is_scrambled
from sicsim.radio.receiver.kinds import kind_of
from sicsim.report.layout import RECEIVER_KEYS, Page, headings, is_crowded, line_keys
from sicsim.report.style import allocator_labels, line_look, look
from sicsim.report.text import add_legend, plain
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import receiver_of

BOLD, THIN = 2.0, 0.8

_DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))


class Legend:
    """Gives each curve its style, and lists what it has given, in that order.

    Colour and marker show the allocator, or the one of the scenario's `curves`. With `plot_lines`
    they show those keys' values, and the dashes the allocator. Lines are bold without scrambling
    and thin with it, as in the paper.
    """

    def __init__(self, rows: Sequence[Row], scenario: Scenario) -> None:
        """`rows` are those of all pages, so that the pages agree."""
        self.keys = line_keys(scenario)
        self._scenario = scenario
        names = {row["allocator"] for row in rows}
        drawn = sorted(names, key=lambda name: (name == REFERENCE.name, name))
        self._dashed = [] if is_crowded(rows, scenario) else drawn
        self._allocators = list(dict.fromkeys([*scenario.allocators, *drawn]))
        self._labels = allocator_labels(self._allocators)
        self._lines = list(dict.fromkeys(map(self.line_of, rows)))
        self._headings = {key: headings(key, (row[key] for row in rows)) for key in self.keys}
        self._both_widths = len({is_scrambled(row["case"]) for row in rows}) > 1
        self._groups: list[dict[str, Any]] = [{}, {}, {}, {}]

    def line_of(self, row: Row) -> tuple[object, ...]:
        return tuple(row[key] for key in self.keys)

    def name_of(self, row: Row) -> str:
        """The curve's name in words, as the legend has it."""
        curves = (c for c in self._scenario.curves if c.allocator == row["allocator"])
        named = [c.name for c in curves if receiver_of(c, self._scenario) == self._receiver(row)]
        if named:
            return plain(named[0], 40)
        return ", ".join(filter(None, [self._labels[row["allocator"]], self._line_name(row)]))

    def line_style(self, row: Row) -> dict[str, Any]:
        style = self._curve_style(row) or self._plain_style(row)
        width = 1.3
        if self._both_widths:
            thin = is_scrambled(row["case"])
            width, name = (THIN, "with scrambling") if thin else (BOLD, "without scrambling")
            self._groups[2].setdefault(name, Line2D([], [], color="0.25", linewidth=width))
        return style | {"linewidth": width, "mfc": "none", "mew": max(0.65 * width, 0.7)}

    def _curve_style(self, row: Row) -> dict[str, Any] | None:
        """A curve on the scenario's own receiver looks like its allocator, and others differ."""
        scenario = self._scenario
        usual = (self._scenario.filter, self._scenario.cancellation)
        looks = [
            curve.allocator if receiver_of(curve, scenario) == usual else f"curve {curve.name}"
            for curve in scenario.curves
        ]
        for curve, looks_like in zip(scenario.curves, looks, strict=True):
            if (curve.allocator, receiver_of(curve, scenario)) == (
                row["allocator"],
                self._receiver(row),
            ):
                style = look(looks_like, looks)
                others = scenario.plot_lines
                names = [plain(curve.name, 40), *(self._headings[key][row[key]] for key in others)]
                if others:
                    values = list(dict.fromkeys(line[: len(others)] for line in self._lines))
                    place = values.index(self.line_of(row)[: len(others)])
                    style["linestyle"] = _DASHES[place % len(_DASHES)]
                self._groups[0].setdefault(
                    ", ".join(names), Line2D([], [], lw=1.3, mfc="none", **style)
                )
                return style
        return None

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
        if len(self._dashed) > 1:
            dashes = _DASHES[self._dashed.index(row["allocator"]) % len(_DASHES)]
            allocators.setdefault(label, Line2D([], [], color="0.25", lw=1.3, linestyle=dashes))
        return style | {"linestyle": dashes}

    def _receiver(self, row: Row) -> tuple[str, str]:
        scenario = self._scenario
        return row.get("filter", scenario.filter), row.get("cancellation", scenario.cancellation)

    def _line_name(self, row: Row) -> str:
        keys = self.keys
        names = []
        swept = self._scenario.sweep.keys() & RECEIVER_KEYS
        if swept and swept <= set(keys):
            kind, cancellation = self._receiver(row)
            names = [plain(kind_of(kind, cancellation).label, 40)]
            if cancellation == "perfect" and "decided" in self._scenario.sweep.get(
                "cancellation", ()
            ):
                names.append("perfect")
            keys = [key for key in keys if key not in RECEIVER_KEYS]
        return ", ".join([*names, *(self._headings[key][row[key]] for key in keys)])

    def mark(self, name: str, handle: Any) -> None:
        self._groups[-1].setdefault(name, handle)

    def draw(self, figure: Figure) -> None:
        entries = [entry for group in self._groups for entry in group.items()]
        longest = max((len(name) for name, _ in entries), default=0)
        fitting = int(figure.get_figwidth() / (0.65 + 0.062 * longest))
        if entries:
            add_legend(figure, entries, max(min(fitting, 4), 1))


def panel_figure(
    page: Page,
    title: str,
    labels: tuple[str, str],
    legend: Legend,
    draw: Callable[[Axes, list[Row]], None],
) -> Figure:
    """One figure of a page's panels, with shared axes, each filled by `draw`."""
    height = len(page)
    width = len(page[0])
    text_inches = max(1.4, 0.2 * title.count("\n") + 1.2)  # for the title and the legend
    row_inches = 2.9 if height == 1 else 2.4
    figure = Figure((1.4 + 3.2 * width, text_inches + row_inches * height), layout="constrained")
    grid = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False)
    for panels, axes_row in zip(page, grid, strict=True):
        for panel, axes in zip(panels, axes_row, strict=True):
            axes.set_title(panel.title, loc="left")
            draw(axes, panel.rows)
        axes_row[0].set_ylabel(labels[1])
    for axes in grid[-1]:
        axes.set_xlabel(labels[0])
    if title:
        figure.suptitle(title, fontsize=10)
    legend.draw(figure)
    return figure
