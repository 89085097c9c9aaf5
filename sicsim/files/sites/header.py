"""Finding the header and the rows of a list of places, in text or in a sheet."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sicbase.tables.cells import SEPARATORS, SPACES, Row
from sicbase.tables.columns import Body, cells_on, check_size, text_lines
from sicbase.tables.numbers import is_number
from sicbase.tables.text import is_comment
from sicsim.files.formats.spreadsheets import Sheet
from sicsim.files.named_columns import plain

_MOST_TITLE_LINES = 50

Start = Callable[[list[list[str]]], tuple[int, bool] | None]
"""From the first rows: the one at which the table starts, and whether that is a header."""


class Headed(NamedTuple):
    body: Body
    left_out: list[str]  # titles, comments and notes, as they were written
    comments: list[Row]  # those of them that start with a comment's sign
    empty_rows: int  # among the others; they are left out too


class _Lines(NamedTuple):
    """All the lines of a text, or all the rows of a sheet."""

    total: int
    row_at: Callable[[int], Row]
    starts_in_quotes: Callable[[int], bool]
    separator: str | None  # a sheet has none


def headed_table(
    name: str, source: str | Sheet, starts: Sequence[Start], separators: Sequence[str] = SEPARATORS
) -> Headed | None:
    """Try each way to find the table's start, and with it each separator, until one finds it."""
    if isinstance(source, Sheet):
        splits = [_Lines(len(source.rows), source.rows.__getitem__, lambda _: False, None)]
    else:
        numbered = text_lines(name, source)
        splits = [_split_at(separator, numbered) for separator in separators]
    for start_of in starts:
        for lines in splits:
            count = min(lines.total, _MOST_TITLE_LINES)
            if found := start_of([lines.row_at(index).cells for index in range(count)]):
                return _table(name, lines, *found)
    return None


def header_naming(headers: Sequence[str]) -> Start:
    """The header is the row that has most of the headers which the user gave."""
    wanted = {plain(text) for text in headers}

    def start_of(rows: list[list[str]]) -> tuple[int, bool] | None:
        counts = [len(wanted & set(map(plain, uncommented(cells)))) for cells in rows]
        if not any(counts):
            return None
        # A title may have one of the words too, but it is not as wide as the header.
        return max(range(len(rows)), key=lambda k: (counts[k], sum(map(bool, rows[k])))), True

    return start_of


def uncommented(cells: list[str]) -> list[str]:
    """A line without its comment sign, since `numpy.savetxt` writes its header as a comment."""
    if not cells or not cells[0].startswith(("#", "%")) or cells[0].upper() == "#N/A":
        return list(cells)
    first = cells[0].lstrip("#% ")
    return [first, *cells[1:]] if first else list(cells[1:])


def without_comment_sign(cells: list[str]) -> list[str]:
    return [cells[0].lstrip("#%*!/ "), *cells[1:]]


def _split_at(separator: str, numbered: list[tuple[int, str]]) -> _Lines:
    def row_at(index: int) -> Row:
        number, line = numbered[index]
        return Row(number, cells_on(line, separator))

    def starts_in_quotes(index: int) -> bool:
        return numbered[index][1].lstrip().startswith('"')

    return _Lines(len(numbered), row_at, starts_in_quotes, separator)


def _table(name: str, lines: _Lines, start: int, has_header: bool) -> Headed:
    first = lines.row_at(start).cells
    header = uncommented(first) if has_header else [""] * len(first)
    left_out = [lines.row_at(index) for index in range(start)]
    kept = []
    empty = []
    widths = set()
    for index in range(start + has_header, lines.total):
        row = lines.row_at(index)
        is_last = index == lines.total - 1
        if not any(row.cells):
            empty.append(index)
        elif _is_comment(lines, index, row.cells) or (is_last and _is_note(row.cells, len(header))):
            left_out.append(row)
        else:
            kept.append(index)
            widths.add(len(row.cells))
    check_size(name, len(kept))

    is_sheet = lines.separator is None
    if is_sheet and not has_header:
        header = [""] * max(widths, default=0)
    elif widths == {len(header) + 1} and lines.row_at(kept[0]).cells[-1] and lines.separator != ",":
        header = ["", *header]  # R and pandas may write no header over the rows' names
    while header and not header[-1] and has_header:
        header.pop()
    texts = [(lines.separator or SPACES).join(row.cells).strip(" ,;\t|") for row in left_out]
    return Headed(
        body=Body(name, header, lines.row_at, kept, is_sheet, lines.separator == ";"),
        left_out=[text for text in texts if text],
        comments=[row for row in left_out if row.cells and is_comment(row.cells[0])],
        empty_rows=sum(kept[0] < index < kept[-1] for index in empty) if kept else 0,
    )


def _is_comment(lines: _Lines, index: int, cells: list[str]) -> bool:
    """A name in quotes may start with a comment's sign, if a row of numbers follows it.

    Quotes alone do not tell, since spreadsheets put them round any comment that holds a comma.
    """
    if not is_comment(cells[0]):
        return False
    is_name = lines.starts_in_quotes(index) and not is_number(without_comment_sign(cells)[0])
    return not (is_name and any(letter.isdigit() for letter in "".join(cells[1:])))


def _is_note(cells: list[str], width: int) -> bool:
    """Text under the table, as in `Source: ...`."""
    filled = [cell for cell in cells if cell]
    return (len(cells) != width or len(filled) == 1 < width - 1) and not any(map(is_number, filled))
