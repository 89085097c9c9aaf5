"""From a result table to the headers, cells and notes that every kind of text is made from."""

import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sicsim.common.numbers import Written, exact, shared_exponent
from sicsim.common.output import capitalised
from sicsim.report.labels import plain
from sicsim.report.names import Names, telling_dimensions
from sicsim.results.dimensions import dimension
from sicsim.results.marking import MarkedRows, holds_throughout, marked_rows
from sicsim.results.table import Mark, ResultRow, ResultTable, TableCell

DAGGERS = tuple(sign * times for times in range(1, 6) for sign in "†‡§¶*")
LETTERS = tuple(string.ascii_lowercase)


class TextCell(NamedTuple):
    """A label, a number or nothing, with the symbols of the notes that hold for it."""

    content: str | Written | None
    symbols: tuple[str, ...] = ()


class Header(NamedTuple):
    """The head of a column.

    Attributes:
        short: what stands for `label` in a table that is too wide.
        exponent: the power of ten that the column's numbers share, if they share one.
        value: if a dimension's values stand side by side, this column's. It then shares the rest of
            its head with its neighbours.
    """

    label: str
    short: str
    exponent: int | None = None
    value: str | Written | None = None


class TextTable(NamedTuple):
    """A table in any format. Each of the `notes` under it is a sentence, perhaps with a symbol."""

    headers: Sequence[Header]
    rows: Sequence[Sequence[TextCell]]
    notes: Sequence[TextCell] = ()

    @property
    def are_numbers(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell.content, str) for cell in cells) for cells in columns]


@dataclass(frozen=True)
class Manner:
    """How the screen and the report differ from a table for a paper.

    Attributes:
        always: dimensions that get a column even if all rows have the same value.
        note: words the note on a mark.
        written: writes a cell, if that is not done with the column's power of ten.
    """

    names: Names = field(default_factory=Names)
    symbols: Sequence[str] = DAGGERS
    always: Sequence[str] = ()
    note: Callable[[MarkedRows], str] = lambda marked: marked.mark.meaning
    written: Callable[[TableCell], str | Written | None] | None = None


def text_table(
    table: ResultTable, columns: Sequence[str], manner: Manner, across: Sequence[str] = ()
) -> TextTable:
    """The dimensions that tell the rows apart come first, unless they are among the `columns`.

    The values of the dimensions in `across` stand side by side, under each of the other columns.
    """
    names = manner.names
    asked = [name for name in columns if name in table.dimensions and name not in across]
    quantities = [name for name in columns if name not in table.dimensions]
    others = [k for k in telling_dimensions(table, [*across, *asked]) if k not in (*across, *asked)]
    side = [name for name in others if table.varies(name) or name in manner.always]
    marks = marked_rows(table.rows, quantities) if quantities else []
    table = table.with_columns(quantities)
    lines = _in_order(table, [*side, *asked]) if across else table.grouped([*side, *asked])
    singled_out = [k.mark for k in marks if not holds_throughout(k.mark, table, quantities)]
    symbols = dict(zip(singled_out, manner.symbols, strict=False))

    headers: list[Header] = []
    body: list[list[TextCell]] = []
    for name in [*side, *(name for name in columns if name not in across)]:
        if name in table.dimensions:
            texts = _dimension_texts(table, name, names)
            label = names.of_dimension(table, name)
            headers.append(Header(label, label))
            body.append([TextCell(texts.get(rows[0].place[name])) for rows in lines.values()])
            continue
        header = _header(table, name, manner)
        for values, title in _titles(table, across, names).items():
            cells = [_cell_at(rows, across, values, name) for rows in lines.values()]
            headers.append(header._replace(value=title))
            body.append([_text_cell(cell, header, symbols, manner) for cell in cells])

    notes = [_remarks(table, [name for name in others if name not in side], body, names)]
    for marked in sorted(marks, key=lambda each: each.mark in symbols):
        is_everywhere = marked.mark.marker and marked.mark not in symbols
        text = "throughout, " * bool(is_everywhere) + manner.note(marked)
        notes.append(TextCell(sentence(text), _symbols([marked.mark], symbols)))
    rows = [list(row) for row in zip(*body, strict=True)]
    return TextTable(headers, rows, [note for note in notes if note.content])


def _in_order(
    table: ResultTable, dimensions: Sequence[str]
) -> dict[tuple[Any, ...], list[ResultRow]]:
    """The rows by their values in these dimensions. Numbers rise, and names keep their order."""
    orders = [
        [None, *(values if any(isinstance(k, str) for k in values) else sorted(values))]
        for values in map(table.values_of, dimensions)
    ]
    groups = table.grouped(dimensions)
    in_order = sorted(groups, key=lambda values: list(map(list.index, orders, values)))
    return {values: groups[values] for values in in_order}


def _dimension_texts(table: ResultTable, name: str, names: Names) -> dict[Any, str | Written]:
    texts = names.of_values(table, name)
    return {k: text if isinstance(k, str) else exact(k) for k, text in texts.items()}


def _titles(
    table: ResultTable, across: Sequence[str], names: Names
) -> dict[tuple[Any, ...], str | Written | None]:
    """The heads of the columns that stand side by side."""
    if not across:
        return {(): None}
    phrases = [names.phrases(table, name) for name in across]
    groups = _in_order(table, across)
    if len(across) == 1 and dimension(across[0]).is_name:
        texts = _dimension_texts(table, across[0], names)
        return {values: texts.get(values[0], "") for values in groups}
    return {
        values: ", ".join(texts[k] for texts, k in zip(phrases, values, strict=True) if k in texts)
        for values in groups
    }


def _header(table: ResultTable, column: str, manner: Manner) -> Header:
    label, short = (manner.names.of_column(table, column, is_short=k) for k in (False, True))
    cells = [row.cells[column] for row in table.rows]
    quantity, *others = dict.fromkeys(cell.quantity for cell in cells)
    if manner.written or others or not quantity.is_estimate:
        return Header(label, short)
    exponent = shared_exponent((cell.estimate for cell in cells), is_rate=quantity.is_rate)
    return Header(label, short, exponent)


def _cell_at(
    rows: Sequence[ResultRow], across: Sequence[str], values: tuple[Any, ...], column: str
) -> TableCell | None:
    found = [row.cells[column] for row in rows if row.at(across) == values]
    assert len(found) < 2, "the dimensions tell all rows apart"
    return next(iter(found), None)


def _text_cell(
    cell: TableCell | None, header: Header, symbols: Mapping[Mark, str], manner: Manner
) -> TextCell:
    if cell is None:
        return TextCell(None)
    content = manner.written(cell) if manner.written else cell.written(header.exponent)
    if content is None and cell.quantity.no_change is not None:
        content = Written("?")  # both sides have the quantity, but its change is not known
    if isinstance(content, str):
        content = plain(content, len(content))
    elif content and header.exponent:
        content = content._replace(exponent=0)  # the column's head has it
    return TextCell(content, _symbols(cell.marks, symbols))


def _symbols(marks: Iterable[Mark], symbols: Mapping[Mark, str]) -> tuple[str, ...]:
    return tuple(symbol for mark, symbol in symbols.items() if mark in marks)


def _remarks(
    table: ResultTable, fixed: Sequence[str], body: Iterable[Iterable[TextCell]], names: Names
) -> TextCell:
    """What holds for the whole table."""
    sentences = [f"This run is {table.unfinished}."] if table.unfinished else []
    if table.baseline:
        sentences.append(f"Changes are against {names.of_baseline(table)}.")
    if phrases := [text for name in fixed for text in names.phrases(table, name).values()]:
        sentences.append(f"All rows: {'; '.join(phrases)}.")
    numbers = [k.content for cells in body for k in cells if isinstance(k.content, Written)]
    if any(number.ends for number in numbers):
        sentences.append("Brackets and ± give 95% intervals.")
    if any("?" in (number.value, *number.ends) for number in numbers):
        sentences.append("A question mark stands for what the run cannot tell.")
    if any(number.relation == ">" for number in numbers):
        sentences.append("A number after > is just the low end of an interval.")
    return TextCell(" ".join(sentences))


def sentence(text: str) -> str:
    return plain(f"{capitalised(text)}.", len(text) + 1)
