"""Finding the header and the rows of a list of places, in text or in a sheet."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sicbase.tables.cells import SEPARATORS, SPACES, Row
from sicbase.tables.columns import Body, cells_on, text_lines
from sicbase.tables.numbers import is_number
from sicbase.tables.text import is_comment
from sicsim.files.spreadsheets import Sheet

_MOST_TITLE_LINES = 50

Start = Callable[[list[list[str]]], tuple[int, bool] | None]
"""From the first rows: the one at which the table starts, and whether that is a header."""


class Headed(NamedTuple):
    body: Body
    rows: int
    last: Row  # of those rows, or else the header
    left_out: list[str]  # titles, comments and notes, as they were written
    empty_rows: int  # among the others; they are left out too


def headed_table(
    name: str, source: str | Sheet, start_of: Start, separators: Sequence[str] = SEPARATORS
) -> Headed | None:
    """Split the text with the first separator for which `start_of` finds a table."""
    if isinstance(source, Sheet):
        sheet = source.rows
        return _table(name, len(sheet), sheet.__getitem__, start_of, None)
    lines = text_lines(name, source)
    for separator in separators:

        def row_at(index: int, separator: str = separator) -> Row:
            return Row(lines[index][0], cells_on(lines[index][1], separator))

        if table := _table(name, len(lines), row_at, start_of, separator):
            return table
    return None


def _table(
    name: str, count: int, row_at: Callable[[int], Row], start_of: Start, separator: str | None
) -> Headed | None:
    first = [row_at(index).cells for index in range(min(count, _MOST_TITLE_LINES))]
    if (found := start_of(first)) is None:
        return None
    start, has_header = found
    header = uncommented(first[start]) if has_header else [""] * len(first[start])
    kept = []
    left_out = [_joined(cells, separator) for cells in first[:start]]
    empty = []
    widths = set()
    for index in range(start + has_header, count):
        cells = row_at(index).cells
        if not any(cells):
            empty.append(index)
        elif is_comment(cells[0]) or (index == count - 1 and _is_note(cells, len(header))):
            left_out.append(_joined(cells, separator))
        else:
            kept.append(index)
            widths.add(len(cells))
    if separator is None and not has_header:
        header = [""] * max(widths, default=0)
    elif widths == {len(header) + 1} and row_at(kept[0]).cells[-1] and separator != ",":
        header = ["", *header]  # R and pandas may write no header over the rows' names
    while header and not header[-1] and has_header:
        header.pop()

    def rows() -> Iterator[Row]:
        return map(row_at, kept)

    body = Body(name, header, rows, separator is None, separator == ";")
    among = sum(kept[0] < index < kept[-1] for index in empty) if kept else 0
    return Headed(
        body,
        len(kept),
        row_at(kept[-1] if kept else start),
        [text for text in left_out if text],
        among,
    )


def uncommented(cells: list[str]) -> list[str]:
    """A line without its comment sign, since `numpy.savetxt` writes its header as a comment."""
    if not cells or not cells[0].startswith(("#", "%")) or cells[0].upper() == "#N/A":
        return list(cells)
    first = cells[0].lstrip("#% ")
    return [first, *cells[1:]] if first else list(cells[1:])


def _is_note(cells: list[str], width: int) -> bool:
    """Text under the table, as in `Source: ...`."""
    filled = [cell for cell in cells if cell]
    return (len(cells) != width or len(filled) == 1 < width - 1) and not any(map(is_number, filled))


def _joined(cells: list[str], separator: str | None) -> str:
    return (separator or SPACES).join(cells).strip(" ,;\t|")
