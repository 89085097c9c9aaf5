"""A table of a folder's results, for a paper."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from sicbase.errors import InputError
from sicsim.common.names import suggestion
from sicsim.common.output import Row
from sicsim.report.screen.comparison import main_rows
from sicsim.report.selection import Only, checked_labels, chosen_rows, with_curves
from sicsim.report.tables.markup import as_latex, as_markdown
from sicsim.report.tables.sheets import SheetMaker
from sicsim.scenario.keys.fields import listed
from sicsim.store.tables import Tables
from sicsim.study.opening import folder_tables, required_comparison

_FORMATS = {"latex": as_latex, "markdown": as_markdown}
_OF_COMPARISON = (
    "change",
    "value",
    "baseline_value",
    "paired_drops",
    "left_out_drops",
    "verdict",
    "caveat",
)


def table(
    folder: str | os.PathLike[str],
    columns: str | Sequence[str],
    *,
    only: Only | None = None,
    labels: Mapping[str, str] | None = None,
    format: str = "latex",
    unfinished: bool = False,
) -> str:
    """Return some of a run's results as a table. Each value is rounded as its interval allows.

    Args:
        folder: the output folder of `run` or `run_traffic`.
        columns: the columns to show. They may be those of the summary, of the capacities or of the
            folder's comparison, such as `ber`, `users_carried` or `change`.
        only: maps columns to the values that a row must have, or to lists of such values. Naming a
            `service` takes the rows from the summary by service.
        labels: maps the names of allocators, curves, cases and columns to the text that is shown
            for them.
        format: `latex` for a `tabular` that needs the package booktabs, or `markdown`.
        unfinished: if True, a run that has not finished is taken too, and the table says so.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=8, drops=30, symbols=0, cases="sync-unscrambled")
    >>> results = sicsim.run(scenario, "to-list", workers=1)
    >>> print(sicsim.table("to-list", "power_ratio_db", format="markdown").split("\\n")[3])
    | JOPCO, exact | 2.5 (1.9 to 3.1) |
    """
    if format not in _FORMATS:
        raise InputError(f"format must be {' or '.join(_FORMATS)}, not {format!r}")
    names = listed(columns)
    if not names:
        raise InputError("a table needs at least one column")
    path = Path(folder)
    tables = folder_tables(path, unfinished=unfinished)
    rows = _rows_with(path, tables, names, only)
    maker = SheetMaker(rows, tables.scenario, checked_labels(labels, tables, [*rows[0], "curve"]))
    return _FORMATS[format](maker.sheet(names))


def _rows_with(folder: Path, tables: Tables, columns: list[str], only: Only | None) -> list[Row]:
    """The chosen rows of the first table that has all these columns."""
    scenario = tables.scenario
    by_service = "service" in columns or (isinstance(only, Mapping) and "service" in only)
    sources = {"summary": tables.summary, "capacities": tables.capacity}
    if by_service and tables.services:
        sources = {"services": tables.services}
    if any(name in _OF_COMPARISON for name in columns):
        sources = {"comparison": required_comparison(folder, tables)} | sources
    for kind, rows in sources.items():
        if rows and all(name in rows[0] for name in columns):
            if kind == "comparison":
                return main_rows(rows, scenario, only)
            return chosen_rows(with_curves(rows, scenario), only, folder)
    offered = {
        kind: [name for name in rows[0] if not name.endswith(("_low", "_high"))]
        for kind, rows in sources.items()
        if rows
    }
    offered.setdefault("comparison", list(_OF_COMPARISON))
    known = [name for names in offered.values() for name in names]
    cause = "no one of its tables has all these columns"
    if unknown := [name for name in columns if name not in known]:
        cause = f"it has no column {unknown[0]!r}{suggestion(str(unknown[0]), known).rstrip('?')}"
    listing = "; ".join(f"the {kind}: {', '.join(names)}" for kind, names in offered.items())
    raise InputError(f"{folder}: {cause}. There are those of {listing}")
