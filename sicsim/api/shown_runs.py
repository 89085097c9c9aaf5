"""The run or runs of which a figure or a table is made, and their changes against a baseline."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicbase.errors import InputError
from sicsim.api.results import is_unfinished_results
from sicsim.measures.quantity import Quantity
from sicsim.report.selection import Only
from sicsim.results.dimensions import QUANTITY, RUN
from sicsim.results.joining import joined
from sicsim.results.quantities import CHANGE
from sicsim.results.table import ResultRow, ResultTable, RunTables, TableCell, TableKind
from sicsim.study.opening import comparison_of, folder_tables, has_store

if TYPE_CHECKING:
    from sicsim.study.users.curves import UserCurve

_MOST_INCHES = 30

Folder = str | os.PathLike[str]
Folders = Folder | Sequence[Folder] | Mapping[str, Folder]


class ShownRuns:
    """One run, or several under their names.

    Attributes:
        paths: each run's folder.
        tables_of: each run's tables.
        tables: those of all runs together.
    """

    def __init__(self, folders: Folders, *, unfinished: bool) -> None:
        named = _named(folders)
        self.paths = {name: Path(folder) for name, folder in named.items()}
        self._unfinished = unfinished or any(map(is_unfinished_results, named.values()))
        self.tables_of = {
            name: folder_tables(path, unfinished=self._unfinished)
            for name, path in self.paths.items()
        }
        if len({tables.summary.load for tables in self.tables_of.values()}) > 1:
            raise InputError(f"{self}: only some of them are traffic runs")
        kinds = zip(*self.tables_of.values(), strict=True)
        self.tables = RunTables(*(joined(dict(zip(named, each, strict=True))) for each in kinds))

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths.values()))

    def split(self, table: ResultTable) -> dict[str, ResultTable]:
        """Some rows of the joined summary, as rows of their own runs' summaries."""
        if len(self.paths) == 1:
            return dict.fromkeys(self.paths, table)
        parts = {}
        for (run,), rows in table.grouped([RUN]).items():
            own = self.tables_of[run].summary
            places = {row.at(own.dimensions) for row in rows}
            parts[run] = own.with_rows(k for k in own.rows if k.at(own.dimensions) in places)
        return parts

    def last_comparison(self) -> ResultTable:
        """Each folder's comparison if it is current, or else the one that its run makes itself."""
        tables = {k: comparison_of(path, self.tables_of[k]) for k, path in self.paths.items()}
        if not all(tables.values()):
            raise InputError(f"{self}: there is no current comparison; give a baseline")
        if len({table.baseline for table in tables.values()}) > 1:
            raise InputError(f"{self}: they were compared with different baselines; give one")
        return joined(tables)

    def changes(
        self, baseline: Folder | None, at: Mapping[str, Any] | None, *, by_service: bool
    ) -> ResultTable:
        """The comparison with this baseline, paired as `compare` does it."""
        from sicsim.api.comparing import compared  # only now, since it loads much of the simulator
        from sicsim.study.comparison.runs import opened_run

        for path in self.paths.values():
            if not has_store(path):
                raise InputError(
                    f"{path}: a baseline needs the run's drops, but results.sqlite is missing"
                )
        name, against = self._meaning_of(baseline)
        unfinished = self._unfinished or is_unfinished_results(baseline)
        baseline_run = self._run_in(against)
        tables = {}
        with ExitStack() as stores:
            other = against and stores.enter_context(opened_run(against, unfinished=unfinished))
            for run, path in self.paths.items():
                if run == baseline_run and not at and len(self.paths) > 1:
                    continue
                own = other if other and run == baseline_run else None
                own = own or stores.enter_context(opened_run(path, unfinished=unfinished))
                table, notes = compared(own, other or own, name, at or {}, by_service=by_service)
                if baseline_run is not None:
                    table = replace(
                        table, baseline=(*table.baseline[: len(at or ())], baseline_run)
                    )
                tables[run] = table
                for note in notes:
                    warnings.warn(note, stacklevel=3)
        changes = joined(tables, has_runs=len(self.paths) > 1)
        if name and len({table.baseline[0] for table in tables.values()}) > 1:
            # Each run has its own name for that allocator's curve.
            return replace(changes, baseline=(name, *changes.baseline[1:]))
        return changes

    def warn_of_missing(
        self, shown: ResultTable, columns: Sequence[str], only: Only | None, baseline: Folder | None
    ) -> None:
        """A run of which nothing is shown must not just vanish among the others."""
        if len(self.paths) == 1 or RUN in (only or ()):
            return
        measured = [name for name in columns if name in shown.columns]
        with_values = shown.where(lambda row: any(not row.cells[k].is_empty for k in measured))
        explained = [*with_values.values_of(RUN), self._run_in(self._meaning_of(baseline)[1])]
        for run in (run for run in self.paths if measured and run not in explained):
            warnings.warn(
                f"nothing is shown of the run {run}, which has no such values", stacklevel=3
            )

    @contextmanager
    def user_curves(
        self, table: ResultTable, baseline: Folder | None, at: Mapping[str, Any] | None
    ) -> Iterator[list["UserCurve"]]:
        """The users behind these rows, which must have passed `changes` if there is a baseline."""
        from sicsim.study.comparison.pairing import Pairing
        from sicsim.study.users.curves import user_curves
        from sicsim.study.users.table import run_with_users

        name, against = self._meaning_of(baseline)
        opened = partial(
            run_with_users, unfinished=self._unfinished or is_unfinished_results(baseline)
        )
        curves: list[UserCurve] = []
        with ExitStack() as stores:
            for run, path in self.paths.items():
                own = stores.enter_context(opened(path))
                other = stores.enter_context(opened(against)) if against else own
                pairing = Pairing(own, other, name, at or {}) if table.baseline else None
                rows = [row for row in table.rows if row.place.get(RUN, run) == run]
                curves += user_curves(rows, own, pairing, other)
            yield curves

    def _run_in(self, folder: Path | None) -> str | None:
        """The name of the run in this folder, if it is one of those that are shown."""
        names = (
            run for run, path in self.paths.items() if folder and path.resolve() == folder.resolve()
        )
        return next(names, None)

    def _meaning_of(self, baseline: Folder | None) -> tuple[str | None, Path | None]:
        """The name of an allocator or a curve, or else the folder of a run."""
        if not isinstance(baseline, str):
            if not isinstance(baseline, os.PathLike | None):
                raise InputError("baseline must be the name of an allocator, a curve or a run")
            return None, None if baseline is None else Path(baseline)
        scenarios = [tables.scenario for tables in self.tables_of.values()]
        is_curve = any(baseline in (*k.allocators, *(c.name for c in k.curves)) for k in scenarios)
        if baseline in self.paths and len(self.paths) > 1:
            if is_curve:
                raise InputError(f"{baseline} is both a run and a curve; give the run another name")
            return None, self.paths[baseline]
        return (
            (None, Path(baseline))
            if not is_curve and has_store(Path(baseline))
            else (baseline, None)
        )


def _named(folders: Folders) -> dict[str, Folder]:
    """A run is named after its folder, or after its whole path if two folders share a name."""
    if isinstance(folders, str | os.PathLike):
        folders = [folders]
    every = (
        list(folders.values() if isinstance(folders, Mapping) else folders)
        if isinstance(folders, Iterable)
        else []
    )
    if not every or not all(isinstance(each, str | os.PathLike) for each in every):
        raise InputError("give a run's folder or its Results, or several as a list or under names")
    if isinstance(folders, Mapping):
        return {str(name): folder for name, folder in folders.items()}
    paths = [Path(each).resolve() for each in every]
    if len(set(paths)) < len(paths):
        raise InputError("the same run is given twice")
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = [os.fspath(each) for each in every]
    return dict(zip(names, every, strict=True))


def changes_in(comparison: ResultTable, quantities: Sequence[Quantity]) -> ResultTable:
    """A comparison with a column for the change in each of these quantities, under its name."""
    for quantity in quantities:
        if not (quantity.change or quantity.compared_as):
            raise InputError(
                f"{quantity.name} is not compared, so it has no change from a baseline"
            )
    wanted = {each.name: each.compared_as or each.name for each in quantities}
    found = comparison.where(lambda row: row.place[QUANTITY] in wanted.values())
    empty = {row.place[QUANTITY]: TableCell(row.cells[CHANGE].quantity) for row in found.rows}
    if missing := [name for name, compared in wanted.items() if compared not in empty]:
        raise InputError(f"no row has {missing[0]} on both sides, so it has no change to show")
    dimensions = [k for k in found.dimensions if k != QUANTITY and found.values_of(k)]
    rows = []
    for values, of_place in found.grouped(dimensions).items():
        cells = empty | {row.place[QUANTITY]: row.cells[CHANGE] for row in of_place}
        place = dict(zip(dimensions, values, strict=True))
        rows.append(
            ResultRow(place, {k: cells[each] for k, each in wanted.items()}, of_place[0].keys)
        )
    return replace(found, kind=TableKind.DETAILS, rows=rows)


def check_inches(name: str, inches: object, least: float) -> None:
    if inches is not None and not (
        isinstance(inches, Real) and least <= float(inches) <= _MOST_INCHES
    ):
        raise InputError(f"{name} must be from {least} to {_MOST_INCHES} inches, not {inches!r}")
