"""From a cell to a number, however it is spelled."""

import re
from collections.abc import Iterable
from typing import Literal

from sicbase.errors import InputError

Decimal = Literal["point", "comma"]

_LONGEST_CELL = 400  # a double written out in full
_GROUPS = " \u00a0\u202f'\u2019"
_DIGITS = rf"[+\-\u2212]?(?:\d[\d.,{_GROUPS}]*+|[.,]\d+)"
_EXPONENT = r"(?:[eEdD][+\-\u2212]?\d+|[+-]\d{3})?"
_NUMBER = re.compile(_DIGITS + _EXPONENT, re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|na|n/a|inf|infinity)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_PART = r"(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?"
_COMPLEX = re.compile(
    rf"\(?(?:(?P<real>[+-]?{_PART}) *(?=[+-]))?(?P<sign>\+?-|\+)? *"
    rf"(?P<imaginary>{_PART}|(?<=[+-]))[ij]\)?",
    re.ASCII,
)
COMPLEX_ADVICE = "is complex, but rho and costs are real; if these are channels, {}".format(
    "give --kind channels to solve, or --channels to run"
)
# Fortran leaves out the E to make room for an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?\d*\.\d*)([+-]\d{3})")
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_UNSURE = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234


class Stored(str):
    """A spreadsheet's cell that holds a number, not text. No decimal mark applies to it."""

    __slots__ = ()


class ShownAsDate(Stored):
    """A spreadsheet's cell whose number is shown as a date or a time."""

    __slots__ = ()


def is_number(cell: str) -> bool:
    """True if the cell is meant as a number, even as one that will be refused."""
    if len(cell) > _LONGEST_CELL:
        return False
    if _NUMBER.fullmatch(cell):  # a space or a comma may separate cells, not groups of digits
        return _as_float(cell, "point") is not None or _as_float(cell, "comma") is not None
    return bool(_NOT_FINITE.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def to_float(cell: str, decimal: Decimal) -> float:
    """Raise ValueError, with the cause, if the cell is not a real number."""
    if (decimal == "point" or isinstance(cell, Stored)) and _PLAIN.fullmatch(cell):
        return float(cell)
    if not cell:
        raise ValueError("the cell is empty")
    if len(cell) <= _LONGEST_CELL and (value := _as_float(cell, decimal)) is not None:
        return value
    shown = repr(cell[:40])
    if _COMPLEX.fullmatch(cell):
        raise ValueError(f"{shown} {COMPLEX_ADVICE}")
    if _NOT_FINITE.fullmatch(cell):
        raise ValueError(f"{shown} is not a finite number")
    if is_number(cell):
        raise ValueError(f"{shown} is not a number with a decimal {decimal}; see --decimal")
    raise ValueError(f"{shown} is not a number")


def to_complex(cell: str, decimal: Decimal) -> complex:
    """`1+2i` and `1+2j` as well as real numbers."""
    parts = _COMPLEX.fullmatch(cell) if len(cell) <= 2 * _LONGEST_CELL else None
    if not parts:
        return to_float(cell, decimal)
    sign = -1 if "-" in (parts["sign"] or "") else 1
    real = parts["real"] or "0"
    imaginary = parts["imaginary"] or "1"
    return complex(to_float(real, decimal), sign * to_float(imaginary, decimal))


_SIGNED = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_PAIR = re.compile(rf"\(\s*+({_SIGNED})\s*+,\s*+({_SIGNED})\s*+\)")


def in_usual_spelling(line: str) -> str:
    """A line with the complex numbers of C++ and Julia written as `1+2i`.

    >>> in_usual_spelling("(1,-2) (0.5,3)"), in_usual_spelling("1.5f0 - 2.0f-3im")
    ('1+-2i 0.5+3i', '1.5e0 - 2.0e-3i')
    """
    if "(" in line and not re.search(r"\w\(|[a-z]{2} ?\(", line):  # not h(1,2), nor size (2,2)
        line = _PAIR.sub(lambda pair: f"{pair[1]}+{pair[2].removeprefix('+')}i", line)
    if re.search(r"[\d.]im\b", line):
        line = re.sub(r"(?<=\d)f(?=-?\d)", "e", re.sub(r"(?<=[\d.])im\b", "i", line))
    return line


def as_complex_cell(cell: str) -> str:
    """Where complex numbers may stand, a bare `j` is one, and so is `2I`."""
    if cell in ("i", "j"):
        return "1" + cell
    return cell.lower() if cell.endswith(("I", "J")) and _COMPLEX.fullmatch(cell.lower()) else cell


_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}{_GROUPS}]\d{{3}})+(?![\d{mark}])")
    for mark in ".,"
}


def _as_float(cell: str, decimal: Decimal) -> float | None:
    text = cell.lower().replace("\u2212", "-")
    group_mark = "," if decimal == "point" else "."
    if grouped := _GROUPED[group_mark].match(text):
        text = re.sub(r"[^\d+-]", "", grouped.group()) + text[grouped.end() :]
    if group_mark in text:
        return None
    text = text.replace(",", ".").replace("d", "e")
    if fortran := _FORTRAN.fullmatch(text):
        text = "e".join(fortran.groups())
    return float(text) if _PLAIN.fullmatch(text) else None


def find_decimal(name: str, cells: Iterable[tuple[int, str]], semicolons: bool) -> Decimal:
    """The decimal mark of these cells, each given with its line. It is never guessed."""
    votes = {"point": 0, "comma": 0}
    unsure: dict[str, tuple[int, str]] = {}
    grouping_seen = False
    for line, cell in cells:
        if isinstance(cell, Stored):
            continue
        if cell.endswith(("i", "j", ")")):  # one part of a complex number shows its mark
            cell = max(re.split(r"[+-]", cell), key=lambda part: "." in part or "," in part)
        point = cell.rfind(".")
        comma = cell.rfind(",")
        if point == comma:
            continue
        if _UNSURE.fullmatch(cell):
            unsure.setdefault("point" if point > comma else "comma", (line, cell))
            continue
        repeated = cell.count("." if point > comma else ",") > 1
        grouping_seen |= repeated or min(point, comma) >= 0
        votes["point" if (point > comma) != repeated else "comma"] += 1
    decimal: Decimal = "comma" if votes["comma"] > votes["point"] else "point"
    doubt = None if grouping_seen else unsure.get("comma" if decimal == "point" else "point")
    if semicolons and not any(votes.values()):
        doubt = doubt or unsure.get("point")
    if doubt:
        raise InputError(
            f"{name}: line {doubt[0]}: {doubt[1]!r} may have a decimal mark or a thousands "
            "separator; say which mark is decimal with --decimal point or --decimal comma"
        )
    return decimal
