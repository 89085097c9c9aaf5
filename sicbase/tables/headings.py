"""Telling the rows of numbers from titles, headers, labels and notes."""

import re
from collections import Counter

from sicbase.errors import InputError
from sicbase.tables.cells import Row
from sicbase.tables.numbers import is_number

_MOST_LABELS = 10  # columns; where spaces separate, each word of a label is one


def data_rows(name: str, rows: list[Row]) -> tuple[list[Row], int]:
    """The rows of numbers with their labels, and how many columns of labels there are."""
    numeric = [row for row in rows if _mostly_numbers(row.cells)]
    if not numeric:
        raise InputError(f"{name}: there are no rows of numbers in it")
    width = usual_width(numeric)
    labels = 0
    while labels < min(width - 1, _MOST_LABELS) and _is_label_column(
        [row.cells[labels : labels + 1] for row in numeric]
    ):
        labels += 1

    start = 0
    while start < len(rows) - 1 and _is_heading(rows[start].cells, width, labels):
        cells = rows[start].cells
        if len(cells) == width > labels + 1 and _heads_numbered_rows(cells[labels:]):
            labels += 1
        start += 1
    end = len(rows)
    while end > start + 1 and _is_note(rows[end - 1].cells, width):
        end -= 1
    if start and labels:
        _check_same_order(name, rows[start - 1], rows[start:end])
    for line, cells in rows[:start] + rows[end:]:
        tail = cells[labels - width :]
        if len(cells) > width > labels + 1 and all(map(is_number, tail)) and not counts_up(tail):
            raise InputError(
                f"{name}: line {line}: {cells[0][:30]!r} stands before a whole row of numbers; "
                "remove it, or if the line is a title put # in front"
            )
    return rows[start:end], labels


def check_width(name: str, header: Row, rows: list[Row], labels: int, *, spaced: bool) -> None:
    """Refuse a header that names more columns than the rows have.

    A title splits into cells too, at its spaces or commas. It counts as a header if its cells look
    like names, or if it has one for each row, as the header of a square matrix would.
    """
    width = len(rows[0].cells)
    names = header.cells[labels:]
    if len(names) <= width or not all(names) or re.search("cost|weight", "".join(names), re.I):
        return
    stems = {re.sub(r"\d+$", "", name) for name in names}
    alike = len(stems) == 1 or all(len(name) == 1 for name in names)
    words = not spaced and not any(" " in name for name in names)
    if alike or words or len(names) == len(rows):
        raise InputError(
            f"{name}: line {header.line}: the header names {len(names)} columns, but column "
            f"{width + 1} is empty; fill it, or if the line is a title, remove it"
        )


def _check_same_order(name: str, header: Row, rows: list[Row]) -> None:
    down = ["".join(row.cells[:1]) for row in rows]
    across = header.cells[-len(down) :]
    if across != down and sorted(across) == sorted(down):
        raise InputError(
            f"{name}: line {header.line}: the columns are labelled in another order than the "
            "rows; put them in the same order"
        )


def _mostly_numbers(cells: list[str]) -> bool:
    tail = [cell for cell in cells[-20:] if cell]
    return bool(tail) and 2 * sum(map(is_number, tail)) >= len(tail)


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _is_label_column(cells: list[list[str]]) -> bool:
    """True if a column holds only words or nothing, perhaps under a header.

    One or two bad cells among numbers do not make it a column of labels.
    """
    numbers = sum(is_number(cell[0]) for cell in cells if cell)
    return numbers == 0 or (numbers == 1 and len(cells) > 2 and is_number("".join(cells[0])))


def _is_heading(cells: list[str], width: int, labels: int) -> bool:
    """True for a title or a header, but not for a first row of data that has a mistake in it."""
    if len(cells) == width:
        entries = cells[labels:]
        unlabelled = labels > 0 and not any(cells[:labels]) and counts_up(entries)
        return not _mostly_numbers(entries) or _heads_numbered_rows(entries) or unlabelled
    if all(map(is_number, cells)):
        states_size = len(cells) <= 2 < width and set(cells) <= {str(width - labels)}
        return states_size or (len(cells) < width and counts_up(cells) and len(cells) >= width - 2)
    return not _mostly_numbers(cells[labels:]) or len(cells) < width - 1 or not is_number(cells[0])


def _heads_numbered_rows(cells: list[str]) -> bool:
    """A header whose corner shows that the first column is labels, as in `,0,1,2` or `,a,b`."""
    if is_number(cells[0]) or len(cells) < 2:
        return False
    return counts_up(cells[1:]) or (not cells[0] and not any(map(is_number, cells[1:])))


def _is_note(cells: list[str], width: int) -> bool:
    return len(cells) != width and not _mostly_numbers(cells) and not is_number("".join(cells[:1]))


def counts_up(cells: list[str]) -> bool:
    return any(
        all(cell == str(first + index) for index, cell in enumerate(cells)) for first in (0, 1)
    )
