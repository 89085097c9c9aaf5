"""Titles, notes and comments are free text, so what they mean cannot always be told.

All of them are therefore handed on, to be quoted to the user. Those that plainly change what the
numbers mean are refused as well: a scale factor, code that computes, or dB as a unit.
"""

import re
from collections.abc import Collection, Iterable

from sicbase.errors import InputError
from sicbase.tables.names import ungarbled
from sicbase.tables.text import numbered_lines, trailing_comment

_POWER_OF_TEN = r"(?:1(?:\.0*)?[ed][+\-\u2212]?\d+|10 ?(?:\^|\*\*|[⁻¹²³⁴-⁹])|10{3,}\b|0?\.0+1\b)"
_FACTOR = re.compile(
    rf"\d\.? *\.?[*\u00d7] *(?:[\[(]|$|(?:np\.)?array)(?<!\*\*)"  # 1e3 * [
    rf"|(?<![\d*/])(?<!\d )(?:\*|\u00d7|\bx|(?<!\w)/|\btimes) *\(?{_POWER_OF_TEN}"  # rho (x 1e-3)
    rf"|^\W*{_POWER_OF_TEN}\d* *x\W*$"
    r"|\b(?:scal(?:e|ed|ing)|multipl(?:y|ied|ier)|divided?|divisor|units? of)"
    r"(?:[ _](?:factor|by|with|all|values|entries|is|of))*[\s:=,;/\"]*\.?\d"
    rf"|(?<!spreading.)\b(?:factor|units?)[\s:=,;\"]*{_POWER_OF_TEN}"
    r"|\bin (?:thousand|million)(?:th)?s\b",
    re.IGNORECASE,
)
_DECIBELS = re.compile(r"(?<![a-z])(?:db[mw]?|decibels?)(?![a-z])", re.IGNORECASE)
_ONE_VALUE_IN_DB = re.compile(
    r"\d[ _(\[]*db[mw]?|db[mw]?[)\]\"]*\s*[:=,;\s]\s*[-+\u2212]?\d", re.IGNORECASE
)
_PLAIN_OPENING = re.compile(r"\s*(?:[\w.]+\s*=\s*)?(?:(?:np\.|numpy\.)?array\()?\[+[\s.]*")
_PLAIN_CLOSING = re.compile(r"\s*\]+[\s);,]*")


def remarks_in(name: str, text: str, data_lines: Collection[int]) -> list[str]:
    """All of the text but the numbers that were read from `data_lines`, checked."""
    remarks = [
        (number, line[trailing_comment(line) :] if number in data_lines else line)
        for number, line in numbered_lines(text)
    ]
    return checked_remarks(name, remarks)


def checked_remarks(name: str, remarks: Iterable[tuple[int, str]]) -> list[str]:
    """Those that say anything, from pairs of a line's number and its text."""
    kept = []
    for number, whole in remarks:
        remark = whole.strip()[:300]
        if not remark:
            continue
        if re.fullmatch(r"1\.0+e[+-]\d+ *\*", remark):
            cause = "is a scale factor, and MATLAB's display is rounded; use writematrix"
        elif _FACTOR.search(remark):
            cause = "seems to be a scale factor; apply it to the numbers, and remove it"
        elif _gives_decibels(remark):
            cause = "says that the numbers are in dB; give them as linear values"
        elif _computes(ungarbled(remark[: trailing_comment(remark)])):
            cause = "computes with the matrix; save the result itself"
        else:
            kept += [remark] if any(map(str.isalnum, remark)) else []
            continue
        raise InputError(f"{name}: line {number}: {remark[:60]!r} {cause}")
    return kept


def _gives_decibels(remark: str) -> bool:
    """True if the text says that the table is in dB.

    Beside a number, as in `target 10 dB`, dB is only that number's unit.
    """
    if re.search(r"\blinear\b|\bnot (?:in )?db", remark, re.IGNORECASE):
        return False
    return bool(_DECIBELS.search(_ONE_VALUE_IN_DB.sub("", remark)))


def _computes(code: str) -> bool:
    """True if the text does arithmetic on the matrix, as in `inv([`, `].^2` or `rho = rho'`."""
    if code.startswith(("#", "%", "//", "!", "*")):
        return False
    if code.count("[") != code.count("]"):
        return not (_PLAIN_OPENING.fullmatch(code) or _PLAIN_CLOSING.fullmatch(code))
    return bool(re.match(r"(\w+) *(?:[*/]=|=.*\b\1\b)", code))
