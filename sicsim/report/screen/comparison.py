"""A comparison in a few lines, with each change and verdict in words."""

import math
from collections.abc import Sequence

from sicsim.common.numbers import percent
from sicsim.measures.quantity import Form, Quantity
from sicsim.report.main_changes import main_changes
from sicsim.report.names import Names, TypedNames
from sicsim.report.screen.run import MOST_ROWS
from sicsim.report.selection import Only
from sicsim.report.tables.cells import LETTERS, Manner, TextCell, TextTable, text_table
from sicsim.report.tables.markup import plain_table
from sicsim.results.dimensions import ALLOCATOR, CURVE, QUANTITY
from sicsim.results.marking import MarkedRows
from sicsim.results.marks import NONE_DIFFERED
from sicsim.results.quantities import (
    CAVEAT,
    CHANGE,
    LEFT_OUT_DROPS,
    PAIRED_DROPS,
    VALUE,
    VERDICT,
)
from sicsim.results.table import ResultRow, ResultTable, TableCell, cells_of
from sicsim.study.comparison.like_for_like import sides_of

_SCREEN_LINES, _SCREEN_COLUMNS = 24, 100
_FEWEST_ROWS = 6

_SHARES = Quantity("this, baseline", label="This, baseline", form=Form.TEXT)
_DROPS = Quantity("drops", label="Drops", form=Form.TEXT)


def comparison_screen(
    table: ResultTable, only: Only | None = None, notes: Sequence[str] = ()
) -> str:
    """Unless `only` chooses the rows, they give way until the `notes` too fit on one screen."""
    main = main_changes(table)
    if only:
        return _screen(table, main, main_changes(table, only))
    room = _SCREEN_LINES - sum(math.ceil(len(note) / _SCREEN_COLUMNS) for note in notes)
    most = MOST_ROWS
    while True:
        shown = main_changes(table, None, most)
        text = _screen(table, main, shown)
        excess = len(text.splitlines()) - room
        if excess <= 0 or len(shown.rows) <= _FEWEST_ROWS:
            return text
        most = max(len(shown.rows) - excess, _FEWEST_ROWS)


def _screen(table: ResultTable, main: ResultTable, shown: ResultTable) -> str:
    """`main` are the rows that would be shown if there were room."""
    text = in_words(shown, TypedNames())
    hidden = set(main.values_of(QUANTITY)) - set(shown.values_of(QUANTITY))
    example = ",".join(name for name in table.values_of(QUANTITY) if name in hidden)
    only = f"--only quantity={example}" if example else "--only"
    count = TextCell(f"({len(shown.rows)} of {len(table.rows):,} rows; {only} chooses others)")
    return plain_table(text._replace(notes=[count, *text.notes]))


def in_words(table: ResultTable, names: Names) -> TextTable:
    table = table.with_rows(map(_row_in_words, table.rows))
    columns = [k for k in (CHANGE, _SHARES.name, _DROPS.name, VERDICT.name) if table.has_values(k)]
    drops, *other_drops = {row.cells[_DROPS.name].text for row in table.rows}
    columns = [name for name in columns if other_drops or name != _DROPS.name]
    always = table.load, ALLOCATOR, CURVE, QUANTITY
    text = text_table(table, columns, Manner(names, LETTERS, always, MarkedRows.note, _with_unit))
    paired = f", on {drops} paired drops" if drops and not other_drops else ""
    notes = [
        *text.notes[:1],
        TextCell(f"Brackets and ± give 95% intervals{paired}."),
        *text.notes[1:],
    ]
    return text._replace(notes=notes)


def _row_in_words(row: ResultRow) -> ResultRow:
    has_shares = row.cells[VALUE].quantity.form is Form.SHARE and row.value(CHANGE) is not None
    shares = ", ".join(map(percent, sides_of(row))) if has_shares else ""
    paired, left_out = (row.value(each.name) or 0 for each in (PAIRED_DROPS, LEFT_OUT_DROPS))
    drops = f"{paired} of {paired + left_out}" if left_out else str(paired or "")
    verdict = "; ".join(filter(None, (row.cells[each.name].text for each in (VERDICT, CAVEAT))))
    texts = {_SHARES: shares, _DROPS: drops, VERDICT: verdict}
    return row.with_cells(cells_of(*(TableCell(k, text=text) for k, text in texts.items())))


def _with_unit(cell: TableCell) -> str:
    if cell.quantity.no_change is None:
        return cell.text
    written = cell.written()
    if NONE_DIFFERED in cell.marks and not (cell.high and math.isfinite(cell.high)):
        return "none seen"
    unit = {"ratio": "times", "difference": ""}.get(cell.quantity.unit, cell.quantity.unit)
    return "unknown" if written is None else f"{written} {unit}".strip()
