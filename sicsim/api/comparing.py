"""Comparing stored results, without simulating anything."""

import os
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicsim.common.output import Row, as_sentence, make_folder, write_bytes
from sicsim.report.screen.comparison import main_rows
from sicsim.report.selection import Only
from sicsim.scenario.keys import Scenario
from sicsim.store.comparison import write_comparison
from sicsim.store.database import open_store
from sicsim.store.folder import COMPARISON_NAME
from sicsim.store.results import Table, as_table
from sicsim.study.comparison.like_for_like import notes_on_service
from sicsim.study.comparison.pairing import CHANCE_NOTE, Comparison, Pairing
from sicsim.study.comparison.runs import StoredRun, stored_run

PathLike = str | os.PathLike[str]


def compare(
    folder: PathLike,
    *,
    baseline: str | None = None,
    at: Mapping[str, Any] | None = None,
    against: PathLike | None = None,
    out: PathLike | None = None,
    unfinished: bool = False,
) -> Table:
    """Say how much each row of a run differs from a baseline, with a 95% interval.

    The two sides are compared on the drops that both have. Give at least one of `baseline`, `at`
    and `against`, or else the baseline is the run's first allocator.

    Args:
        folder: the output folder of `run` or `run_traffic`, of any release.
        baseline: the name of an allocator, against which each of the others is compared.
        at: maps swept keys to values, against which the other swept values are compared.
        against: the folder of another run. Each row is compared with the same row there.
        out: a folder into which to write `comparison.csv` and a figure. By default, nothing is
            written.
        unfinished: if True, a run that is unfinished is compared on the drops that it has so far.
            A last column of that name then says how many those are.

    Returns:
        A dict of columns, with a row for each quantity of each row of the summary, and for each
        capacity. `change`, `change_low` and `change_high` are in the row's `unit`: a change in dB
        for a power, a ratio for an error rate, and otherwise a difference. `verdict` says in words
        whether the interval shows a difference, and `caveat` whether this side served its users
        worse or better than the baseline did.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=8, drops=30, symbols=0, cases="sync-unscrambled")
    >>> results = sicsim.run(scenario, "to-compare", workers=1)
    >>> changes = sicsim.compare("to-compare", baseline="ap")
    >>> changes["verdict"][changes["quantity"] == "mean_power"].tolist()
    ['clearly lower']
    """
    comparison, _ = compare_folders(folder, baseline, at or {}, against, out, unfinished=unfinished)
    for note in [*notes_on_service(comparison.rows), *comparison.notes]:
        warnings.warn(note, stacklevel=2)
    return as_table(comparison.rows)


def compare_folders(
    folder: PathLike,
    baseline: str | None,
    at: Mapping[str, Any],
    against: PathLike | None,
    out: PathLike | None,
    only: Only | None = None,
    *,
    unfinished: bool = False,
) -> tuple[Comparison, Scenario]:
    """The comparison, and the scenario of the run whose rows it has.

    `only` chooses what is drawn.
    """
    if not isinstance(at, Mapping):
        raise InputError("at must map swept keys to values, as in at={'antennas': 1}")
    with ExitStack() as stores:

        def opened(path: Path) -> StoredRun:
            return stored_run(stores.enter_context(open_store(path)), path, unfinished=unfinished)

        own = opened(Path(folder))
        other = own if against is None else opened(Path(against))
        scenario = own.study.scenario
        if baseline is None and not at and against is None:
            baseline = scenario.allocators[0]
        comparison = Pairing(own, other, baseline, at).compare()
    if not comparison.rows:
        raise InputError(_why_no_rows(folder, against, comparison))
    if len(comparison.rows) > 1:
        comparison.notes.append(CHANCE_NOTE)
    shown = main_rows(comparison.rows, scenario, only)
    if out is not None:
        make_folder(Path(out))
        write_comparison(
            Path(out), comparison.rows, own.folder, other.folder, own.study.exact_columns
        )
        _draw(Path(out), shown, scenario)
    return comparison, scenario


def _why_no_rows(folder: PathLike, against: PathLike | None, comparison: Comparison) -> str:
    details = " ".join([".", *map(as_sentence, comparison.notes)])
    if against is not None:
        return (
            f"{folder} and {against} have no rows in common. Two rows belong together if they have "
            f"the same case, load, allocator and swept values{details}"
        )
    return (
        f"{folder}: no row has another one as its baseline. Run several allocators, or compare "
        f"swept values with --at, or two runs with --against{details}"
    )


def _draw(folder: Path, rows: list[Row], scenario: Scenario) -> None:
    # Matplotlib is slow to import, so that waits until there is something to draw.
    from sicsim.report.figures.frame import Options
    from sicsim.report.figures.ranges import comparison_figure
    from sicsim.report.figures.style import house_style, render

    with house_style(scenario):
        figure = comparison_figure(rows, scenario, Options())
        for kind in ("png", "pdf"):
            write_bytes((folder / COMPARISON_NAME).with_suffix(f".{kind}"), render(figure, kind))
