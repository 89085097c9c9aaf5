"""One figure of one or several runs, as the user wants it for a paper."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sicbase.errors import InputError
from sicsim.api.shown_runs import Folder, Folders, ShownRuns, changes_in, check_inches
from sicsim.common.names import suggestion
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.quantity import Form
from sicsim.report.figures.catalogue import (
    CAPACITY,
    COMPARISON,
    Subject,
    capacity_subject,
    subjects_of,
)
from sicsim.report.figures.drawing import drawings_of
from sicsim.report.figures.frame import Frame
from sicsim.report.figures.layout import Wish
from sicsim.report.figures.stored import POWER_BY_DISTANCE, USER_FIGURES, stored_figures
from sicsim.report.figures.style import users_style
from sicsim.report.labels import SETTINGS_LOCK
from sicsim.report.main_changes import main_changes
from sicsim.report.names import Names
from sicsim.report.selection import Only, checked_labels, chosen, named_dimensions, typed_names
from sicsim.results.dimensions import QUANTITY, RUN, SERVICE, USERS
from sicsim.results.joining import joined
from sicsim.results.quantities import CHANGE, capacities_in
from sicsim.results.table import ResultTable, RunTables

_TALLEST_IN = 9.5  # the text on a page of A4 or letter size


def figure(
    folder: Folders,
    name: str,
    *,
    only: Only | None = None,
    labels: Mapping[str, str] | None = None,
    width_in: float | None = None,
    ax: Axes | None = None,
    unfinished: bool = False,
    x: str | None = None,
    lines: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
    baseline: Folder | None = None,
    at: Mapping[str, Any] | None = None,
    height_in: float | None = None,
) -> Figure:
    """Draw any quantity of a run, in your own Matplotlib style. Nothing is simulated or written.

    A *dimension* is what tells results apart: `users` or `offered_load`, `allocator`, `curve`,
    `case`, `service`, `run`, and each swept key.

    Args:
        folder: the output folder of a run, or its `Results`. Several runs may be given as a list,
            or as a dict that names them.
        name: a column of the summary or of the capacities, such as `mean_power`, or the name of a
            figure's file, such as `power_ratio`. `capacity` shows all capacities, `comparison` the
            main changes, and `power_distribution` how the total power differs between drops.
            `user_power`, `user_snir` and `power_by_distance` show single users, at the highest load
            that is not in overload unless you name `users`.
        only: maps columns to the values that a row must have, or to lists of such values.
            `quantity` chooses among the panels of `capacity` and `comparison`.
        labels: maps the names of allocators, curves, cases, services, runs and columns to the text
            that is shown for them. Mathematics may stand between two dollar signs.
        width_in: the figure's width in inches. The panels are then arranged to fit it, and the
            scenario's title is left out.
        ax: your own axes, on which one panel is drawn.
        unfinished: if True, a run that has not finished is drawn too, and the figure says so.
        x: the dimension along the horizontal axis.
        lines: the dimensions that make the curves of a panel.
        panels: the dimensions that make the panels. Any that is left over does so too.
        baseline: an allocator, a curve or a run. The figure then shows the paired change from it.
        at: maps swept keys to values, which the baseline then has.
        height_in: the figure's height in inches.

    Returns:
        A Matplotlib figure. With `ax`, it is the figure of those axes.

    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=[2, 4], drops=3), "to-draw-one", workers=1)
    >>> figure = sicsim.figure(results, "ber", only={"case": "sync-scrambled"}, width_in=3.5)
    >>> len(figure.axes), float(figure.get_figwidth())
    (1, 3.5)
    """
    frame = _checked_frame(Frame(width_in, height_in, ax))
    runs = ShownRuns(folder, unfinished=unfinished)
    mentioned = [*typed_names(x), *typed_names(lines), *typed_names(panels)]
    finder = _Finder(runs, only, baseline, at, mentioned)
    subject = finder.subject(str(name))
    wish = _checked_wish(subject, x, lines, panels)
    runs.warn_of_missing(subject.table, [subject.column], only, baseline)
    given = checked_labels(labels, subject.table, runs.tables, finder.names)
    drawings = drawings_of(subject, wish, Names(given, shortens=True), frame)
    if name not in drawings.pages:
        there = ", ".join(drawings.pages)
        raise InputError(
            f"{runs}: there is no figure {name} of these rows, since it has only {there}"
        )
    if len(drawings.pages) > 1:
        warnings.warn(
            f"the panels for {drawings.makers} fill {len(drawings.pages)} figures: "
            f"{', '.join(drawings.pages)}; name panels to have them all in one",
            stacklevel=2,
        )
    if ax is not None:  # which have their style already
        with SETTINGS_LOCK:
            return drawings.pages[name]()
    texts = [*given.values(), *runs.paths]
    with users_style(runs.tables.scenario, texts, for_print=width_in is not None):
        drawn = drawings.pages[name]()
    if drawn.get_figheight() > _TALLEST_IN:
        warnings.warn(
            f"the figure is {drawn.get_figheight():.1f} inches tall, which no page holds; choose "
            "fewer rows with only, or a greater width",
            stacklevel=2,
        )
    return drawn


def _checked_frame(frame: Frame) -> Frame:
    if not isinstance(frame.ax, Axes | None):
        raise InputError(f"ax must be one of Matplotlib's axes, not a {type(frame.ax).__name__}")
    for name, inches, least in (("width_in", frame.width_in, 2), ("height_in", frame.height_in, 1)):
        if inches is not None and frame.ax is not None:
            raise InputError(
                f"{name} cannot be given together with ax, whose figure has its own size"
            )
        check_inches(name, inches, least)
    return frame


def _checked_wish(
    subject: Subject,
    x: str | None,
    lines: str | Sequence[str] | None,
    panels: str | Sequence[str] | None,
) -> Wish:
    along, *further = named_dimensions(subject.table, "x", x) or ("",)
    if further:
        raise InputError("x takes one dimension")
    wish = Wish(
        along,
        named_dimensions(subject.table, "lines", lines),
        named_dimensions(subject.table, "panels", panels),
    )
    if subject.name == COMPARISON and wish.names:
        raise InputError(
            "comparison is a list; for x, lines or panels, name one quantity and a baseline"
        )
    return wish


class _Finder:
    """Finds what a figure's name means, and the rows that it is to show.

    Attributes:
        names: those of all figures that the runs have.
    """

    def __init__(
        self,
        runs: ShownRuns,
        only: Only | None,
        baseline: Folder | None,
        at: Mapping[str, Any] | None,
        mentioned: Sequence[str],
    ) -> None:
        """`mentioned` are the dimensions that the user has arranged."""
        if not isinstance(only, Mapping | None):
            raise InputError("only must map columns to values, as in only={'users': 16}")
        self._runs = runs
        self._only = dict(only or {})
        self._baseline = baseline
        self._at = at
        self._has_baseline = baseline is not None or bool(at)
        summary, services, capacity = runs.tables
        self._by_service = bool(services) and SERVICE in (*mentioned, *self._only)
        self._names_load = USERS in (*mentioned, *self._only)
        self._usual = {each.name: each for each in subjects_of(runs.tables)}
        stored = [stored_figures(path, runs.tables_of[k]) for k, path in runs.paths.items()]
        self._stored = {k: each for k, each in stored[0].items() if all(k in s for s in stored)}
        self._tables_by_column = {
            column: table
            for table in (capacity, services if self._by_service else summary)
            for column in table.columns
            if table.rows[0].cells[column].quantity.form is not Form.TEXT
        }
        self.names = [*self._usual, *self._stored, COMPARISON]
        self.names += () if summary.is_traffic else USER_FIGURES
        self.names += [name for name in self._tables_by_column if name not in self.names]

    def subject(self, name: str) -> Subject:
        """`name` may end in the number of a page."""
        family = name if name in self.names else re.sub(r"_\d+$", "", name)
        if family not in (*self.names, *USER_FIGURES):
            hint = suggestion(name, self.names).rstrip("?")
            whose = " by service" if self._by_service else ""
            raise InputError(
                f"{self._runs}: it has no figure {name!r}{whose}{hint}. Its figures are "
                f"{', '.join(self.names)}"
            )
        subject = self._find(family)
        if subject is None or not subject.table:
            raise InputError(
                f"{self._runs}: there is no figure {name} of these rows, since nothing was "
                "measured for it"
            )
        return replace(subject, name=family)

    def _find(self, name: str) -> Subject | None:
        if name == COMPARISON:
            table = self._changes() if self._has_baseline else self._runs.last_comparison()
            return Subject(name, "", main_changes(table, self._only), CHANGE)
        if name in self._stored:
            return self._from_store(name)
        if name in USER_FIGURES:
            return self._of_users(name)
        if name == CAPACITY or name in CAPACITIES:
            return self._capacities(name)
        usual = self._usual.get(name)
        if usual and self._by_service and SERVICE not in usual.table.dimensions:
            usual = self._usual.get(f"services_{name}")
            if usual is None and name not in self._tables_by_column:
                raise InputError(f"{self._runs}: the figure {name} is not there by service")
        if usual is None:
            table = self._tables_by_column[name]
            return Subject(name, "", self._shown(table, [name]), name)
        tables = self._runs.tables
        source = tables.services if SERVICE in usual.table.dimensions else tables.summary
        if self._has_baseline:
            return Subject(name, "", self._shown(source, [usual.column]), usual.column)
        empty = [each.with_rows(()) for each in tables]
        narrowed = (
            self._shown(k, []) if k is source else none
            for k, none in zip(tables, empty, strict=True)
        )
        return next((k for k in subjects_of(RunTables(*narrowed)) if k.name == usual.name), None)

    def _changes(self, *, by_service: bool | None = None) -> ResultTable:
        by_service = self._by_service if by_service is None else by_service
        return self._runs.changes(self._baseline, self._at, by_service=by_service)

    def _shown(self, table: ResultTable, columns: Sequence[str]) -> ResultTable:
        """The chosen rows of a table, or with a baseline, those of the changes in these columns."""
        if self._has_baseline:
            changes = self._changes(by_service=SERVICE in table.dimensions)
            table = changes_in(changes, [table.rows[0].cells[name].quantity for name in columns])
        return chosen(table, self._only, self._runs)

    def _capacities(self, name: str) -> Subject | None:
        table = self._runs.tables.capacity
        names = [each for each in capacities_in(table) if name in (each, CAPACITY)]
        if not names:
            return None
        wanted = {QUANTITY: self._only.pop(QUANTITY)} if QUANTITY in self._only else None
        names = chosen(capacity_subject(table, names).table, wanted, self._runs).values_of(QUANTITY)
        return capacity_subject(self._shown(table, names), names)

    def _of_users(self, name: str) -> Subject:
        # Only now, since it loads much of the simulator.
        from sicsim.report.figures.users import user_subject

        if self._has_baseline and name != POWER_BY_DISTANCE:
            raise InputError(f"the figure {name} takes no baseline, but {POWER_BY_DISTANCE} does")
        summary, services, _ = self._runs.tables
        table, power = (services, "power_per_user") if self._by_service else (summary, "mean_power")
        table = self._shown(table, [power])
        with self._runs.user_curves(table, self._baseline, self._at) as curves:
            return user_subject(name, table, power, curves, picks_load=not self._names_load)

    def _from_store(self, name: str) -> Subject:
        if self._has_baseline:
            raise InputError(f"the figure {name} takes no baseline")
        runs = self._runs
        summary = chosen(runs.tables.summary, self._only, runs)
        subjects = {
            run: self._stored[name].subject(runs.paths[run], rows)
            for run, rows in runs.split(summary).items()
        }
        tables = {run: subject.table for run, subject in subjects.items()}
        table = joined(tables, has_runs=RUN in summary.dimensions)
        return replace(next(iter(subjects.values())), table=table)
