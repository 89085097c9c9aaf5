"""Comparing stored results, without simulating anything."""

import os
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicsim.api.results import is_unfinished_results
from sicsim.common.open_files import passing_over_open_files
from sicsim.common.output import as_sentence, make_folder, write_bytes
from sicsim.report.main_changes import CHANCE_NOTE, main_changes
from sicsim.report.selection import Only
from sicsim.results.marking import marked_rows
from sicsim.results.quantities import CHANGE
from sicsim.results.table import ResultTable
from sicsim.store.comparison import write_comparison
from sicsim.store.folder import COMPARISON_NAME
from sicsim.store.results import Table, as_table
from sicsim.study.comparison.pairing import Comparison, Pairing, usual_baseline
from sicsim.study.comparison.runs import StoredRun, opened_run

PathLike = str | os.PathLike[str]


def compare(
    folder: PathLike,
    *,
    baseline: str | None = None,
    at: Mapping[str, Any] | None = None,
    against: PathLike | None = None,
    out: PathLike | None = None,
    unfinished: bool = False,
    by_service: bool = False,
) -> Table:
    """Say how much each row of a run differs from a baseline, with a 95% interval.

    The two sides are compared on the drops that both have. Give at least one of `baseline`, `at`
    and `against`, or else the baseline is the run's first allocator, or its first curve if it has
    only one allocator.

    Args:
        folder: the output folder of `run` or `run_traffic`, of any release.
        baseline: the name of an allocator or a curve, against which each of the others is compared.
        at: maps swept keys to values, against which the other swept values are compared.
        against: the folder of another run. Each row is compared with the same row there.
        out: a folder into which to write `comparison.csv` and a figure. By default, nothing is
            written.
        unfinished: if True, a run that is unfinished is compared on the drops that it has so far.
            A last column of that name then says how many those are.
        by_service: if True, each service's users are compared by themselves, and the table has a
            column `service`.

    Returns:
        A dict of columns, with a row for each quantity of each row of the summary, and for each
        capacity. `change`, `change_low` and `change_high` are in the row's `unit`: a change in dB
        for a power, a ratio for an error rate, and otherwise a difference. `verdict` says in words
        whether the interval shows a difference, and `caveat` whether this side served its users
        worse or better than the baseline did. `marks` names what else could mislead.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=8, drops=30, symbols=0, cases="sync-unscrambled")
    >>> results = sicsim.run(scenario, "to-compare", workers=1)
    >>> changes = sicsim.compare("to-compare", baseline="ap")
    >>> changes["verdict"][changes["quantity"] == "mean_power"].tolist()
    ['clearly lower']
    """
    table, notes = compare_folders(
        folder, baseline, at or {}, against, out, unfinished=unfinished, by_service=by_service
    )
    marks = (each for each in marked_rows(table.rows, [CHANGE]) if each.mark.remedy)
    for note in [*(marked.note(names_a_row=True) for marked in marks), *notes]:
        warnings.warn(note, stacklevel=2)
    return as_table(table.plain_rows())


@passing_over_open_files()
def compare_folders(
    folder: PathLike,
    baseline: str | None,
    at: Mapping[str, Any],
    against: PathLike | None,
    out: PathLike | None,
    only: Only | None = None,
    *,
    unfinished: bool = False,
    by_service: bool = False,
) -> Comparison:
    """`only` chooses what is drawn."""
    unfinished = unfinished or any(map(is_unfinished_results, (folder, against)))
    with ExitStack() as stores:
        own = other = stores.enter_context(opened_run(Path(folder), unfinished=unfinished))
        if against is not None:
            other = stores.enter_context(opened_run(Path(against), unfinished=unfinished))
        elif baseline is None and not at:
            baseline = usual_baseline(own.study.scenario)
        table, notes = compared(own, other, baseline, at, by_service=by_service)
    shown = main_changes(table, only)
    if out is not None:
        make_folder(Path(out))
        write_comparison(Path(out), table, own.folder, other.folder, own.study.exact_columns)
        _draw(Path(out), shown)
    return Comparison(table, [*notes, CHANCE_NOTE] if len(table.rows) > 1 else notes)


def compared(
    own: StoredRun,
    other: StoredRun,
    baseline: str | None,
    at: Mapping[str, Any],
    *,
    by_service: bool,
) -> Comparison:
    """A comparison that has rows, or else a refusal that says why it has none."""
    if not isinstance(at, Mapping):
        raise InputError("at must map swept keys to values, as in at={'antennas': 1}")
    if by_service and not own.tables.services:
        raise InputError(f"{own.folder}: it has no services to compare")
    comparison = Pairing(own, other, baseline, at, by_service=by_service).compare()
    if comparison.table:
        return comparison
    details = " ".join([".", *map(as_sentence, comparison.notes)])
    if other is not own:
        raise InputError(
            f"{own.folder} and {other.folder} have no rows in common. Two rows belong together if "
            f"they have the same case, load, allocator and swept values{details}"
        )
    raise InputError(
        f"{own.folder}: no row has another one as its baseline. Run several allocators, or compare "
        f"swept values with --at, or two runs with --against{details}"
    )


def _draw(folder: Path, table: ResultTable) -> None:
    # Matplotlib is slow to import, so that waits until there is something to draw.
    from sicsim.report.figures.catalogue import COMPARISON, Subject
    from sicsim.report.figures.formats import render
    from sicsim.report.figures.frame import Frame
    from sicsim.report.figures.ranges import range_figure
    from sicsim.report.figures.style import house_style
    from sicsim.report.names import Names

    with house_style(table.scenario):
        figure = range_figure(Subject(COMPARISON, "", table, CHANGE), Names(shortens=True), Frame())
        for kind in ("png", "pdf"):
            write_bytes((folder / COMPARISON_NAME).with_suffix(f".{kind}"), render(figure, kind))
