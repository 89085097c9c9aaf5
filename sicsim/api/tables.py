"""A table of the results of one or several runs, for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sicbase.errors import InputError
from sicsim.api.shown_runs import Folder, Folders, ShownRuns, changes_in, check_inches
from sicsim.common.names import suggestion
from sicsim.measures.quantity import Quantity
from sicsim.report.main_changes import main_changes
from sicsim.report.names import Names, telling_dimensions
from sicsim.report.selection import Only, checked_labels, chosen, named_dimensions, typed_names
from sicsim.report.tables.cells import Manner, text_table
from sicsim.report.tables.fitting import fitted
from sicsim.report.tables.markup import latex_table, markdown_table
from sicsim.results.dimensions import QUANTITY, SERVICE
from sicsim.results.quantities import COMPARISON_COLUMNS
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind

_FORMATS = "latex", "markdown"


def table(
    folder: Folders,
    columns: str | Sequence[str],
    *,
    only: Only | None = None,
    labels: Mapping[str, str] | None = None,
    format: str = "latex",
    unfinished: bool = False,
    across: str | Sequence[str] | None = None,
    baseline: Folder | None = None,
    at: Mapping[str, Any] | None = None,
    width_in: float | None = None,
) -> str:
    """Return some of a run's results as a table. Each value is rounded as its interval allows.

    Args:
        folder: the output folder of a run, or its `Results`. Several runs may be given as a list,
            or as a dict that names them.
        columns: the columns to show. They may be those of the summary, of the capacities or of a
            comparison, such as `ber`, `users_carried` or `change`.
        only: maps columns to the values that a row must have, or to lists of such values. Naming a
            `service` here, among the columns or in `across` takes the rows by service.
        labels: maps the names of allocators, curves, cases, runs and columns to the text that is
            shown for them. Mathematics may stand between two dollar signs.
        format: `latex` for a `tabular` that needs the package booktabs, or `markdown`.
        unfinished: if True, a run that has not finished is taken too, and the table says so.
        across: the dimensions whose values stand side by side, such as `allocator`.
        baseline: an allocator, a curve or a run. The columns then show the paired change from it.
        at: maps swept keys to values, which the baseline then has.
        width_in: the width in inches into which a LaTeX table must fit.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=8, drops=30, symbols=0, cases="sync-unscrambled")
    >>> results = sicsim.run(scenario, "to-list", workers=1)
    >>> print(sicsim.table(results, "power_ratio_db", format="markdown").split("\\n")[3])
    | JOPCO, exact | 2.5 ± 0.6 |
    """
    if format not in _FORMATS:
        raise InputError(f"format must be {' or '.join(_FORMATS)}, not {format!r}")
    check_inches("width_in", width_in, 2)
    if width_in is not None and format != "latex":
        raise InputError("width_in is for LaTeX, since a table in Markdown has no width")
    if not (names := typed_names(columns)):
        raise InputError("a table needs at least one column")
    runs = ShownRuns(folder, unfinished=unfinished)
    mentioned = [*names, *typed_names(across), *(only if isinstance(only, Mapping) else ())]
    found = _rows_with(runs, names, only, baseline, at, by_service=SERVICE in mentioned)
    side_by_side = named_dimensions(found, "across", across)
    if found.kind is TableKind.COMPARISON:
        found = _main_rows(found, only, side_by_side)
    runs.warn_of_missing(found, names, only, baseline)
    manner = Manner(Names(checked_labels(labels, found, runs.tables, ())))
    text = text_table(found, names, manner, side_by_side)
    if format == "markdown":
        return markdown_table(text)
    return latex_table(*fitted(text, width_in)) if width_in else latex_table(text)


def _rows_with(
    runs: ShownRuns,
    columns: Sequence[str],
    only: Only | None,
    baseline: Folder | None,
    at: Mapping[str, Any] | None,
    *,
    by_service: bool,
) -> ResultTable:
    """The chosen rows of the first table that has all these columns."""
    summary, services, capacity = runs.tables
    by_service = by_service and bool(services)
    has_baseline = baseline is not None or bool(at)
    sources = [_with_ends(k, columns) for k in ([services] if by_service else [summary, capacity])]
    if any(name in COMPARISON_COLUMNS for name in columns):
        last = runs.changes(baseline, at, by_service=by_service) if has_baseline else None
        comparison = _with_ends(last or runs.last_comparison(), columns)
        if _has_all(comparison, columns):
            return chosen(comparison, only, runs)
    for source in sources:
        if _has_all(source, columns):
            if has_baseline:
                cells = source.rows[0].cells
                quantities = [cells[name].quantity for name in columns if name in cells]
                if not quantities:
                    raise InputError("with a baseline, one of the columns must be a quantity")
                source = changes_in(runs.changes(baseline, at, by_service=by_service), quantities)
            return chosen(source, only, runs)
    offered = {k.kind.value: [*k.dimensions, *k.columns] for k in sources if k}
    offered["comparison"] = [QUANTITY, *COMPARISON_COLUMNS]
    known = [name for names in offered.values() for name in names]
    cause = "no one of its tables has all these columns"
    if unknown := [name for name in columns if name not in known]:
        cause = f"it has no column {unknown[0]!r}{suggestion(unknown[0], known).rstrip('?')}"
    listing = "; ".join(f"the {kind}: {', '.join(names)}" for kind, names in offered.items())
    raise InputError(f"{runs}: {cause}. There are those of {listing}")


def _main_rows(comparison: ResultTable, only: Only | None, across: Sequence[str]) -> ResultTable:
    """The main changes, each with all that stand beside it, since a gap would mean "not known"."""
    main = main_changes(comparison, only)
    if not across:
        return main
    side = [name for name in telling_dimensions(comparison, across) if name not in across]
    lines, quantities = main.grouped(side), main.values_of(QUANTITY)
    return comparison.where(lambda row: row.at(side) in lines and row.place[QUANTITY] in quantities)


def _has_all(table: ResultTable, columns: Sequence[str]) -> bool:
    return bool(table) and set(columns) <= {*table.dimensions, *table.columns}


def _with_ends(table: ResultTable, columns: Sequence[str]) -> ResultTable:
    """An end of an interval may be asked for as a column of its own, as the CSV files name it."""
    ends = {
        f"{name}_{end}": (name, end)
        for name in table.columns
        for end in ("low", "high")
        if f"{name}_{end}" in columns and table.has_ends(table.rows[0].cells[name].quantity)
    }

    def end_of(row: ResultRow, column: str) -> TableCell:
        name, end = ends[column]
        cell = row.cells[name]
        if name != cell.quantity.name:  # as in a comparison, where each row has its own
            return TableCell(cell.quantity, getattr(cell, end), marks=cell.marks)
        of_end = Quantity(column, label=f"{cell.quantity.label_at([row.keys])}, {end} end")
        quantity = replace(of_end, unit=cell.quantity.unit, form=cell.quantity.form)
        return TableCell(quantity, getattr(cell, end), marks=cell.marks)

    rows = (row.with_cells({name: end_of(row, name) for name in ends}) for row in table.rows)
    return table.with_rows(rows) if ends else table
