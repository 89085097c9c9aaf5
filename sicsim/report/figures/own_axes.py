"""The user's own axes, on which earlier calls or the user may have drawn already."""

from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from sicbase.errors import InputError
from sicsim.report.figures.legend import Earlier
from sicsim.report.figures.ticks import Steps
from sicsim.report.labels import plain
from sicsim.report.names import Names
from sicsim.results.dimensions import ALLOCATOR, CURVE
from sicsim.results.table import ResultTable
from sicsim.scenario.identity import differing_keys

_STEPS, _TABLE = "_sicsim_steps", "_sicsim_table"  # what a call leaves on the axes for the next


class OwnAxes:
    def __init__(self, axes: Axes, table: ResultTable) -> None:
        self._axes = axes
        self._table = table
        self._sharing = axes.get_shared_y_axes().get_siblings(axes)
        self._in_view = axes.get_ylim() if any(k.has_data() for k in self._sharing) else None

    def with_earlier(self, steps: Steps) -> Steps:
        """The steps of the horizontal axis, together with those that it has from earlier calls."""
        for axes in self._axes.get_shared_x_axes().get_siblings(self._axes):
            if (earlier := vars(axes).get(_STEPS)) is not None:
                if earlier.are_names != steps.are_names:
                    raise InputError(
                        "ax has names along its axis in one call, and numbers in another"
                    )
                steps = earlier.joined(steps)
        vars(self._axes)[_STEPS] = steps
        return steps

    def earlier(self, names: Names) -> Earlier:
        axes = self._axes
        curves = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
        looks = [(to_hex(line.get_color()), str(line.get_marker())) for line in curves]
        taken = [str(line.get_label()) for line in curves]
        if (legend := axes.get_legend()) is not None:
            taken += [text.get_text() for text in legend.get_texts()]
        last = vars(axes).get(_TABLE)
        return Earlier(looks, taken, _difference(self._table, last, names) if last else "")

    def fit_to_all(self) -> None:
        """Limits that an earlier call set would hide the new curves."""
        if any(_TABLE in vars(axes) for axes in self._sharing) and self._axes.get_yscale() != "log":
            self._axes.autoscale(axis="y")
        vars(self._axes)[_TABLE] = self._table

    def keep_earlier_in_view(self) -> None:
        axes = self._axes
        if self._in_view and not axes.get_autoscaley_on():
            bottom, top = axes.get_ylim()
            lowest, highest = self._in_view
            lowest = bottom if lowest <= 0 and axes.get_yscale() == "log" else lowest
            axes.set_ylim(min(bottom, lowest), max(top, highest))


def _difference(table: ResultTable, last: ResultTable, names: Names) -> str:
    """The first dimension in which the two have another value throughout, or else such a key."""
    for name in table.dimensions:
        is_shared = name in last.dimensions and name not in (ALLOCATOR, CURVE)
        if is_shared and not table.varies(name) and table.values_of(name) != last.values_of(name):
            return ", ".join(names.phrases(table, name).values())
    changes = differing_keys(last.points[0], table.points[0])
    return next((plain(f"{key} = {now}", 40) for key, _, now in changes), "")
