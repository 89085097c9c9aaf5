"""Making a LaTeX table as narrow as a column of the page.

Widths are estimated for Computer Modern, which is wider than the fonts that most journals use.
"""

import re
import warnings
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from sicsim.common.numbers import Written
from sicsim.report.labels import FORMULA, WORD, as_text
from sicsim.report.tables.cells import Header, TextCell, TextTable

_POINTS_PER_INCH = 72.27
_SMALL_TYPE = 1.07  # small sizes have wider letters, for their size
_WIDTHS_EM = {
    **dict.fromkeys("il.,:;![]'|", 0.28),
    **dict.fromkeys("fj I-", 0.34),
    **dict.fromkeys("trs()", 0.4),
    **dict.fromkeys("0123456789aogcez/", 0.5),
    **dict.fromkeys("bdhknpquvxy_", 0.56),
    **dict.fromkeys("mMW%", 0.92),
}
_OTHER_EM = 0.78  # a capital letter, or a sign
_OPERATOR_EM = 1.25  # a sign with the space on its two sides
_RAISED = 0.8  # the size of an exponent or a note's symbol
_SLACKS = 100, 3, 2, 1.5, 1.2, 1
_MOST_HEAD_LINES = 3
_NARROW_NAMES_EM = 7


class Fit(NamedTuple):
    """One way to set a table.

    Attributes:
        points: the size of its type.
        gap_points: the space between two columns.
        wraps_names: true if the names in its rows may take several lines.
        stacks_intervals: true if an interval in brackets stands under its value.
    """

    points: int
    gap_points: int
    wraps_names: bool = False
    stacks_intervals: bool = False


_FITS = (
    Fit(9, 12),
    Fit(9, 8),
    Fit(8, 8),
    Fit(8, 6, wraps_names=True),
    Fit(8, 6, stacks_intervals=True),
    Fit(8, 5, wraps_names=True, stacks_intervals=True),
)
"""From the one that is easiest to read to the narrowest."""


def fitted(table: TextTable, width_in: float) -> tuple[TextTable, Fit]:
    """The table with its labels shortened and wrapped, and the first way in which it fits."""
    table = table._replace(headers=[_unmistakable(k, table.headers) for k in table.headers])
    for fit in _FITS:
        room_em = width_in * _POINTS_PER_INCH / (fit.points * _SMALL_TYPE)
        for wrapped in (_wrapped(table, fit, slack) for slack in _SLACKS):
            if _width_em(wrapped, fit) <= room_em:
                return wrapped, fit
    warnings.warn(_advice(wrapped, fit, room_em, width_in), stacklevel=3)
    return wrapped, fit


def _unmistakable(header: Header, headers: Sequence[Header]) -> Header:
    """A head is not shortened to what another one would be shortened to."""
    is_shared = any(k.short == header.short and k.label != header.label for k in headers)
    return header._replace(short=header.label) if is_shared else header


def _advice(table: TextTable, fit: Fit, room_em: float, width_in: float) -> str:
    width_em = _width_em(table, fit)
    count = len(table.headers)
    while count > 1 and _width_em(_first_columns(table, count), fit) > room_em:
        count -= 1
    last = (str(k.label if k.value is None else k.value) for k in table.headers[count:])
    names = "; ".join(as_text(name).replace("\n", " ") for name in last)
    return (
        f"the table needs about {width_in * width_em / room_em:.1f} inches, and has {width_in:g}; "
        f"leave out {len(table.headers) - count} of its columns (such as {names}), or give "
        "shorter labels or a greater width"
    )


def _first_columns(table: TextTable, count: int) -> TextTable:
    return TextTable(table.headers[:count], [row[:count] for row in table.rows])


def _wrapped(table: TextTable, fit: Fit, slack: float) -> TextTable:
    """Each head is wrapped to the width of the cells under it, times the `slack`."""
    if fit.wraps_names:
        rows = [[_wrapped_name(cell) for cell in row] for row in table.rows]
        table = table._replace(rows=rows)
    widths = [slack * width for width in _body_widths(table, fit)]
    headers = [
        header._replace(value=_wrap(header.value, width))
        if isinstance(header.value, str)
        else header
        for header, width in zip(table.headers, widths, strict=True)
    ]
    widths = [max(k, _content_em(each.value)) for each, k in zip(headers, widths, strict=True)]
    for group in _groups(headers):
        room_em = sum(widths[k] for k in group) + (len(group) - 1) * _gap_em(fit)
        label = _wrapped_label(headers[group[0]], room_em)
        for index in group:
            headers[index] = headers[index]._replace(label=label)
    return table._replace(headers=headers)


def _wrapped_name(cell: TextCell) -> TextCell:
    is_name = isinstance(cell.content, str)
    return cell._replace(content=_wrap(str(cell.content), _NARROW_NAMES_EM)) if is_name else cell


def _wrapped_label(header: Header, room_em: float) -> str:
    """The power of ten follows on the label's last line, or on a new one if that is full."""
    label = _wrap(header.label, room_em)
    if label.count("\n") >= _MOST_HEAD_LINES:
        label = _wrap(header.short, room_em)
    is_full = _head_em(header._replace(label=label)) > max(room_em, _text_em(label))
    return label + "\n" if is_full else label


def _wrap(label: str, room_em: float) -> str:
    """Break it at spaces. No line need be narrower than its longest word."""
    words = WORD.findall(label)
    room_em = max([room_em, *(_text_em(word.strip()) for word in words)])
    lines = [""]
    for word in words:
        if lines[-1] and _text_em((lines[-1] + word).strip()) > room_em:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.strip() for line in lines)


def _groups(headers: Sequence[Header]) -> list[list[int]]:
    """The columns under each label."""

    def common_label(index: int) -> object:
        return index if headers[index].value is None else headers[index].label

    return [list(group) for _, group in groupby(range(len(headers)), common_label)]


def _width_em(table: TextTable, fit: Fit) -> float:
    headers = table.headers
    widths = _body_widths(table, fit)
    widths = [max(k, _content_em(each.value)) for each, k in zip(headers, widths, strict=True)]
    gap_em = _gap_em(fit)
    total = -gap_em
    for group in _groups(headers):
        label_em = _head_em(headers[group[0]])
        label_em += 0 if headers[group[0]].value is None else gap_em / 2  # it has its own margin
        total += max(sum(widths[k] + gap_em for k in group), label_em + gap_em)
    return total


def _gap_em(fit: Fit) -> float:
    return fit.gap_points / (fit.points * _SMALL_TYPE)


def _body_widths(table: TextTable, fit: Fit) -> list[float]:
    def cell_em(cell: TextCell) -> float:
        symbols_em = _RAISED * _text_em(",".join(cell.symbols))
        return _content_em(cell.content, stacks=fit.stacks_intervals) + symbols_em

    return [max(map(cell_em, cells)) for cells in zip(*table.rows, strict=True)]


def _head_em(header: Header) -> float:
    last_em = _text_em(header.label.rpartition("\n")[2])
    power_em = _text_em(" ()") + _power_em(header.exponent) if header.exponent else 0.0
    return max(_text_em(header.label), last_em + power_em)


def _content_em(content: str | Written | None, *, stacks: bool = False) -> float:
    if not isinstance(content, Written):
        return _text_em(content or "")
    value_em = _number_em(content.value)
    power_em = _power_em(content.exponent) if content.exponent else 0.0
    if content.margin:
        brackets_em = _text_em("()") if power_em else 0.0
        return value_em + _OPERATOR_EM + _number_em(content.margin) + brackets_em + power_em
    if not content.ends:
        return _OPERATOR_EM * len(content.relation) + value_em + power_em
    ends_em = _text_em(" ( to )") + sum(map(_number_em, content.ends)) + power_em
    return max(value_em, ends_em) if stacks else value_em + ends_em


def _number_em(digits: str) -> float:
    digits, _, exponent = digits.partition("e")
    return _text_em(digits.replace("-", "+")) + (_power_em(int(exponent)) if exponent else 0.0)


def _power_em(exponent: int) -> float:
    return _OPERATOR_EM + _text_em("10") + _RAISED * _number_em(str(exponent))


def _text_em(label: str) -> float:
    """That of its longest line. A formula is taken to be as wide as its signs without commands."""
    text = as_text(FORMULA.sub(lambda found: "X" * _signs_in(found[0]), label))
    return max(sum(_WIDTHS_EM.get(each, _OTHER_EM) for each in line) for line in text.split("\n"))


def _signs_in(formula: str) -> int:
    return len(re.sub(r"[${}^_ ]", "", re.sub(r"\\[A-Za-z]+", "x", formula)))
