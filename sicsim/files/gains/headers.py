"""Where a table of gains starts in a text or a sheet, and which of its columns are labels."""

from collections.abc import Sequence
from itertools import islice

from sicbase.tables.cells import SEPARATORS, SPACES, find_separator
from sicbase.tables.columns import Body, is_missing
from sicbase.tables.headings import counts_up
from sicbase.tables.names import words_of
from sicbase.tables.numbers import Decimal, is_number
from sicbase.tables.text import content_lines, is_comment
from sicsim.files.formats.spreadsheets import Sheet
from sicsim.files.sites.coordinates import role_of
from sicsim.files.sites.header import Headed, headed_table, header_naming, uncommented

_PLACE_WORDS = {"place", "point", "pixel", "location", "sample", "user", "ue", "imsi", "node"}
_LABEL_WORDS = {"id", "index", "name", "no", "nr", "number", "label", "row", "unnamed"}
_LABEL_WORDS |= _PLACE_WORDS
_HEIGHT_WORDS = {"z", "height", "altitude", "alt", "elevation"}
_OTHER_WORDS = {"time", "timestamp", "speed"} | _HEIGHT_WORDS


def table_of_gains(
    name: str, source: str | Sheet, decimal: Decimal | None, headers: Sequence[str]
) -> Headed | None:
    """`headers` are those that the user named, which settle where the header is."""
    named = headed_table(name, source, [header_naming(headers)]) if headers else None
    table = named or headed_table(name, source, [_start_of], _separators(source, decimal))
    if table is None or not len(table.body):
        return None
    # A header alone, such as `cell 1,cell 2`, would pass for one row that ends in a number.
    body = table.body
    is_lone_line = len(body) == 1 and not any(body.header)
    return None if is_lone_line and 2 * len(text_columns(body)) > len(body.header) else table


def text_columns(body: Body) -> set[int]:
    """Those that hold text in most rows, such as names. One bad cell does not make a label."""
    rows = [row.cells for row in islice(body.rows(), 1000)]
    found = set()
    for column in range(len(body.header)):
        cells = [cells[column] for cells in rows if not is_missing(cells[column])]
        if 2 * sum(map(is_number, cells)) < len(cells):
            found.add(column)
    return found


def is_other(header: str) -> bool:
    """True if the header says that its column is neither a cell nor a place on the map.

    A header with a number, such as `Node1`, names a cell. pandas writes `Unnamed: 0` for its index.
    """
    words = set(words_of(header)) - {"m", "s"}
    is_label = words <= _LABEL_WORDS and not any(map(str.isdigit, header))
    return bool(words) and (
        is_label or words <= _OTHER_WORDS or header in ("Unnamed: 0", "Unnamed: 0.1")
    )


def names_places(header: str) -> bool:
    return is_other(header) and not _PLACE_WORDS.isdisjoint(words_of(header))


def is_height(header: str) -> bool:
    return is_other(header) and not _HEIGHT_WORDS.isdisjoint(words_of(header))


def _separators(source: str | Sheet, decimal: Decimal | None) -> Sequence[str]:
    if isinstance(source, Sheet):
        return SEPARATORS
    sample = [line for _, line in islice(content_lines(source), 200)]
    separator = find_separator(sample, decimal)
    tabs = {line.count("\t") for line in sample[-9:]}
    has_even_tabs = len(tabs) == 1 and tabs != {0}  # then a space is part of a name, as in `UE 3`
    return ["\t" if separator == SPACES and has_even_tabs else separator]


def _start_of(rows: list[list[str]]) -> tuple[int, bool] | None:
    """The table starts at its first row of gains, or at a header just above that."""
    widest = max((len(cells) for cells in rows if _is_data(cells)), default=0)
    filled = [index for index, cells in enumerate(rows) if any(cells)]
    for index in filled:
        cells = rows[index]
        below = [rows[other] for other in filled if other > index][:1]
        if not _is_data(cells) or _is_title(cells, below, widest):
            continue
        if _is_numbered_header(cells):
            return index, True
        start = index
        for above in reversed(filled[: filled.index(index)]):  # a row of units may follow a header
            if not _is_header(rows[above], cells):
                break
            start = above
        return start, start < index
    return None


def _is_title(cells: list[str], below: list[list[str]], widest: int) -> bool:
    """A title such as `March, 2026` is far narrower than the table, or has a header below."""
    has_header_below = any(len(row) > len(cells) and not _is_data(row) for row in below)
    return not is_number(cells[0]) and (2 * len(cells) < widest or has_header_below)


def _is_header(above: list[str], cells: list[str]) -> bool:
    """True if the row names every column, or all but a column of row names. Else it is a title."""
    names = uncommented(above)
    named = sum(map(bool, names))
    if is_comment(above[0]) and len(names) != len(cells):
        return False
    if len(names) == len(cells) - 1:
        return named == len(names) > 1 and (cells[0] in ("0", "1") or not is_number(cells[0]))
    return named > min(1, len(cells) - 1) and len(cells) - 1 <= named


def _is_data(cells: list[str]) -> bool:
    """True if the row holds numbers or gaps, perhaps after a few labels."""
    numbers = [is_number(cell) or is_missing(cell) for cell in cells]
    tail = (
        numbers[numbers.index(True, min(1, len(cells) - 1)) :] if any(numbers[1:]) else numbers[-1:]
    )
    has_number = any(map(is_number, cells))
    return has_number and not is_comment(cells[0]) and 2 * sum(tail) > len(tail)


def _is_numbered_header(cells: list[str]) -> bool:
    """As in `0,1,2` or `place,101,102`, where the cells have numbers for names."""
    names = [cell for cell in cells if is_number(cell)]
    corner = [cell for cell in cells if not is_number(cell)]
    are_whole = all(cell.isdigit() for cell in names)
    is_label = bool(corner) and all(is_other(cell) or role_of(cell) for cell in corner)
    return are_whole and ((counts_up(names) and len(names) > 1) or (is_label and any(corner)))
