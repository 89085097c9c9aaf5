"""One figure of a folder, as the user wants it for a paper."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sicbase.errors import InputError
from sicsim.common.names import suggestion
from sicsim.common.output import Row
from sicsim.report.figures.catalogue import DISTRIBUTION, Drawing, figures_of
from sicsim.report.figures.frame import Options
from sicsim.report.figures.ranges import comparison_figure
from sicsim.report.figures.style import users_style
from sicsim.report.screen.comparison import CAPACITIES, main_rows
from sicsim.report.selection import Only, checked_labels, chosen_rows, with_curves
from sicsim.store.tables import Tables
from sicsim.study.opening import folder_tables, has_histograms, histograms_of, required_comparison

_NARROWEST_IN, _WIDEST_IN = 2, 30


def figure(
    folder: str | os.PathLike[str],
    name: str,
    *,
    only: Only | None = None,
    labels: Mapping[str, str] | None = None,
    width_in: float | None = None,
    ax: Axes | None = None,
    unfinished: bool = False,
) -> Figure:
    """Draw one of a run's figures, in your own Matplotlib style. Nothing is simulated or written.

    Args:
        folder: the output folder of `run` or `run_traffic`.
        name: the name of a figure's file in that folder, such as `ber` or `power_ratio`. Where the
            run has them, you can also ask for `capacity`, `comparison`, `below_target` and
            `power_distribution`.
        only: maps columns to the values that a row must have, or to lists of such values. Beside
            the table's own columns there is `curve`, and `quantity` chooses among the panels of
            `capacity` and `comparison`.
        labels: maps the names of allocators, curves, cases, services and columns to the text that
            is shown for them. Mathematics may stand between two dollar signs.
        width_in: the figure's width in inches. The panels are then arranged to fit it, and the
            scenario's title is left out.
        ax: your own axes, on which one panel is drawn.
        unfinished: if True, a run that has not finished is drawn too, and the figure says so.

    Returns:
        A Matplotlib figure. With `ax`, it is the figure of those axes.

    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=[2, 4], drops=3), "to-draw-one", workers=1)
    >>> figure = sicsim.figure("to-draw-one", "ber", only={"case": "sync-scrambled"}, width_in=3.5)
    >>> len(figure.axes), float(figure.get_figwidth())
    (1, 3.5)
    """
    _check_frame(width_in, ax)
    path = Path(folder)
    tables = folder_tables(path, unfinished=unfinished)
    names = _names_of_figures(path, tables)
    family = re.sub(r"_\d+$", "", str(name))
    if family not in names:
        raise InputError(
            f"{path}: it has no figure {name!r}{suggestion(str(name), names).rstrip('?')}. Its "
            f"figures are {', '.join(names)}"
        )
    drawings = {each.name: each for each in _drawings(path, tables, family, only)}
    pages = [each for each in drawings if re.fullmatch(rf"{family}(_\d+)?", each)]
    if name not in pages:
        there = f"it has only {', '.join(pages)}" if pages else "nothing was measured for it"
        raise InputError(f"{path}: there is no figure {name} of these rows, since {there}")
    if len(pages) > 1:
        warnings.warn(f"these rows fill {len(pages)} figures: {', '.join(pages)}", stacklevel=2)
    options = Options(checked_labels(labels, tables, names), width_in, ax)
    if ax is not None:  # which have their style already
        return drawings[name].draw(options)
    with users_style(tables.scenario, options):
        return drawings[name].draw(options)


def _check_frame(width_in: float | None, ax: Axes | None) -> None:
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax must be one of Matplotlib's axes, not a {type(ax).__name__}")
    if width_in is None:
        return
    if ax is not None:
        raise InputError(
            "width_in cannot be given together with ax, whose figure has its own width"
        )
    if not (isinstance(width_in, Real) and _NARROWEST_IN <= width_in <= _WIDEST_IN):
        raise InputError(
            f"width_in must be from {_NARROWEST_IN} to {_WIDEST_IN} inches, not {width_in!r}"
        )


def _names_of_figures(folder: Path, tables: Tables) -> list[str]:
    names = [re.sub(r"_\d+$", "", drawing.name) for drawing in figures_of(tables)]
    names += [DISTRIBUTION] if has_histograms(folder, tables) else []
    return [*dict.fromkeys(names), "comparison"]


def _drawings(folder: Path, tables: Tables, family: str, only: Only | None) -> Iterator[Drawing]:
    """The pages of a figure, among others, from the chosen rows of the table that it shows."""
    scenario = tables.scenario

    def chosen(rows: list[Row], only: Only | None = only) -> list[Row]:
        return chosen_rows(with_curves(rows, scenario), only, folder)

    if family == "comparison":
        rows = required_comparison(folder, tables)
        yield Drawing(
            family, "", partial(comparison_figure, main_rows(rows, scenario, only), scenario)
        )
    elif family == DISTRIBUTION:
        from sicsim.report.figures.distribution import (
            distribution_figures,  # which loads the simulator
        )

        yield from distribution_figures(chosen(histograms_of(folder, tables)), scenario)
    elif family == "capacity":
        others = dict(only or {})
        kinds = [{"quantity": kind} for kind in CAPACITIES if kind in tables.capacity[0]]
        wanted = {"quantity": others.pop("quantity")} if "quantity" in others else None
        hidden = set(CAPACITIES) - {row["quantity"] for row in chosen_rows(kinds, wanted, folder)}
        rows = [
            {key: value for key, value in row.items() if not key.startswith(tuple(hidden))}
            for row in chosen(tables.capacity, others)
        ]
        yield from figures_of(Tables(scenario, [], [], rows))
    elif family.startswith("services_"):
        yield from figures_of(tables._replace(services=chosen(tables.services)))
    else:
        yield from figures_of(Tables(scenario, chosen(tables.summary), [], []))
