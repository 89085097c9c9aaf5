"""The user's own axes, on which earlier calls or the user may have drawn already."""

import warnings
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from sicsim.report.figures.legend import Earlier
from sicsim.report.figures.ticks import Steps
from sicsim.report.labels import plain
from sicsim.report.names import Names
from sicsim.results.dimensions import ALLOCATOR, CURVE
from sicsim.results.table import ResultTable
from sicsim.scenario.identity import differing_keys

_STEPS, _CALLS = "_sicsim_steps", "_sicsim_calls"  # what a call leaves on the axes for the next
_UNFITTED = 0, 1  # the limits of new axes, which a level line within them does not change


class Shown(NamedTuple):
    """What one call draws. `x` is the dimension along the horizontal axis, or a list's label."""

    table: ResultTable
    x: str
    y_label: str = ""
    is_logarithmic: bool = False


def left_on(axes: Axes) -> dict[str, Any]:
    """What earlier calls left. It is kept on the title, which clearing the axes replaces."""
    return vars(axes.title)


class OwnAxes:
    def __init__(self, axes: Axes, shown: Shown) -> None:
        """What puts the earlier points under a wrong label, or out of view, gets a warning."""
        self._axes = axes
        self._shown = shown
        self._before: list[Shown] = left_on(axes).get(_CALLS, [])
        if self._before:
            last = self._before[-1]
            if last.x != shown.x:
                _warn(f"ax has {last.x} along its axis, and is now labelled for {shown.x}")
            if last.is_logarithmic != shown.is_logarithmic:
                _warn(
                    f"ax shows {last.y_label}, and {shown.y_label} needs another scale; draw it on "
                    "ax.twinx()"
                )
        self._sharing = axes.get_shared_y_axes().get_siblings(axes)
        self._in_view = axes.get_ylim() if any(k.has_data() for k in self._sharing) else None
        if self._in_view == _UNFITTED and axes.get_autoscaley_on() and axes.has_data():
            self._in_view = tuple(axes.dataLim.intervaly)

    def with_earlier(self, steps: Steps) -> Steps:
        """The steps of the horizontal axis, together with those that it has from earlier calls."""
        for axes in self._axes.get_shared_x_axes().get_siblings(self._axes):
            if (earlier := left_on(axes).get(_STEPS)) is not None:
                if earlier.are_names != steps.are_names:
                    _warn("ax has names along its axis in one call, and numbers in another")
                    continue
                steps = earlier.joined(steps)
                if not steps.keeps_places_of(earlier):
                    _warn(
                        "an axis with inf has no room for further values, so the earlier points "
                        "stand at wrong ticks; draw the figure with the most values first"
                    )
        left_on(self._axes)[_STEPS] = steps
        return steps

    def earlier(self, names: Names) -> Earlier:
        axes = self._axes
        curves = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
        looks = [(to_hex(line.get_color()), str(line.get_marker())) for line in curves]
        taken = [str(line.get_label()) for line in curves]
        if (legend := axes.get_legend()) is not None:
            taken += [text.get_text() for text in legend.get_texts()]
        difference = _difference(self._shown, self._before[-1], names) if self._before else ""
        return Earlier(looks, taken, difference)

    def y_label(self) -> str:
        """It names all quantities that are drawn."""
        return ";\n".join(dict.fromkeys(each.y_label for each in (*self._before, self._shown)))

    def remember(self) -> None:
        left_on(self._axes)[_CALLS] = [*self._before, self._shown]

    def fit_to_all(self) -> None:
        """Limits that an earlier call set would hide the new curves."""
        if (
            any(_CALLS in left_on(axes) for axes in self._sharing)
            and self._axes.get_yscale() != "log"
        ):
            self._axes.autoscale(axis="y")
        self.remember()

    def keep_earlier_in_view(self) -> None:
        axes = self._axes
        if self._in_view and not axes.get_autoscaley_on():
            bottom, top = axes.get_ylim()
            lowest, highest = self._in_view
            lowest = bottom if lowest <= 0 and axes.get_yscale() == "log" else lowest
            axes.set_ylim(min(bottom, lowest), max(top, highest))


def _warn(note: str) -> None:
    warnings.warn(note, stacklevel=2)


def _difference(shown: Shown, before: Shown, names: Names) -> str:
    """The quantity, the baseline, or the first dimension or key in which the two differ."""
    table, last = shown.table, before.table
    if shown.y_label != before.y_label:
        return shown.y_label
    if table.baseline != last.baseline:
        return f"against {names.of_baseline(table)}"
    for name in table.dimensions:
        is_shared = name in last.dimensions and name not in (ALLOCATOR, CURVE)
        if is_shared and not table.varies(name) and table.values_of(name) != last.values_of(name):
            return ", ".join(names.phrases(table, name).values())
    changes = differing_keys(last.points[0], table.points[0])
    return next((plain(f"{key} = {now}", 40) for key, _, now in changes), "")
