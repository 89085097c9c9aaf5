"""The figures that are drawn from the stored drops, and not from the tables."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from sicsim.report.figures.catalogue import Subject
from sicsim.results.dimensions import TOTAL_POWER, USER_POWER, USER_SNIR
from sicsim.results.table import ResultTable, RunTables
from sicsim.study.opening import has_store

POWER_BY_DISTANCE = "power_by_distance"
USER_FIGURES = USER_POWER, USER_SNIR, POWER_BY_DISTANCE
"""The figures of single users. They are drawn only when they are asked for, by `users.py`."""


class StoredFigure(NamedTuple):
    """One such figure.

    Attributes:
        applies: says whether a run with these tables has it.
        subject: works it out, from a folder and those rows of its summary that were chosen.
        in_report: true if a run draws it for its report.
    """

    applies: Callable[[RunTables], bool]
    subject: Callable[[Path, ResultTable], Subject]
    in_report: bool = False


def _has_listed_counts(tables: RunTables) -> bool:
    """A search's most users have only a few drops."""
    return not (tables.summary.is_traffic or tables.scenario.stop_capacity_width)


def _power_distribution(folder: Path, summary: ResultTable) -> Subject:
    # These wait until they are needed, since they load much of the simulator.
    from sicsim.store.database import open_store
    from sicsim.study.details import SHARE_OF_DROPS, power_distributions
    from sicsim.study.stored import stored_series

    curves = summary.grouped([name for name in summary.dimensions if name != summary.load])
    highest = (max(rows, key=lambda row: row.place[summary.load]) for rows in curves.values())
    with open_store(folder) as store:
        table = power_distributions(stored_series(store, folder), summary.with_rows(highest))
    name = SHARE_OF_DROPS.name
    caption = "Distribution of total power, at the most users"
    return Subject(name, caption, table, name, where="report", along=TOTAL_POWER, is_staircase=True)


_STORED_FIGURES = {
    "power_distribution": StoredFigure(_has_listed_counts, _power_distribution, in_report=True),
}


def stored_figures(folder: Path, tables: RunTables) -> dict[str, StoredFigure]:
    """Those that this folder has, by their names."""
    if not has_store(folder):
        return {}
    return {name: each for name, each in _STORED_FIGURES.items() if each.applies(tables)}
