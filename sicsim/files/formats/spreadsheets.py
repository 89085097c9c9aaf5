"""The sheets of xlsx, xls and ods files as rows of cells.

Calamine reads xlsx and ods, and xlrd reads xls, whose error cells Calamine gives as empty ones.
"""

import contextlib
import datetime
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sicbase.archives import Archive, damage_reported, is_zip
from sicbase.tables.cells import Row
from sicbase.tables.numbers import ShownAsDate, Stored
from sicsim.files.formats.sheet_xml import (
    MAX_SHEET_CELLS,
    NO_VALUE,
    TOO_LARGE,
    Survey,
    cell_name,
    survey_workbook,
)

_DAY_ZERO = datetime.datetime(1899, 12, 30)


@dataclass
class Sheet:
    rows: list[Row] = field(default_factory=list)
    fault: str | None = None  # why it cannot be used, which matters only if it is chosen
    dates: list[str] = field(default_factory=list)  # cells shown as dates, and read as numbers


class _Date(float):
    """The number behind a cell that is shown as a date or a time."""


def is_xls(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def is_workbook(archive: Archive) -> bool:
    return "[Content_Types].xml" in archive.members or "content.xml" in archive.members


def parse_sheets(name: str, data: bytes) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    with damage_reported(name, "a spreadsheet"):
        sheets = dict(_zipped_sheets(name, data) if is_zip(data) else _xls_sheets(data))
    return {title: sheet for title, sheet in sheets.items() if sheet.rows or sheet.fault}


def _zipped_sheets(name: str, data: bytes) -> Iterator[tuple[str, Sheet]]:
    from python_calamine import CalamineWorkbook

    surveys = survey_workbook(name, Archive(name, data))
    with contextlib.closing(CalamineWorkbook.from_filelike(io.BytesIO(data))) as book:
        for title in book.sheet_names:
            survey = surveys.get(title, Survey())
            if survey.fault == TOO_LARGE:
                yield title, Sheet(fault=TOO_LARGE)
                continue
            values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            yield title, _sheet(_with_dates_as_numbers(values, survey), survey.fault)


def _with_dates_as_numbers(values: list[list[Any]], survey: Survey) -> list[list[Any]]:
    for row, cells in enumerate(values):
        for column, value in enumerate(cells):
            if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
                cells[column] = _Date(survey.numbers.get((row, column), _days(value)))
            elif value in survey.durations:
                cells[column] = _Date(survey.durations[value])
    return values


def _days(value: datetime.date | datetime.time | datetime.timedelta) -> float:
    """The number that a spreadsheet keeps for a date or a time."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime.date):
        value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    return value / datetime.timedelta(days=1)


def _xls_sheets(data: bytes) -> Iterator[tuple[str, Sheet]]:
    import xlrd

    kinds = {xlrd.XL_CELL_DATE: _Date, xlrd.XL_CELL_BOOLEAN: bool, xlrd.XL_CELL_NUMBER: float}
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        if sheet.nrows * sheet.ncols > MAX_SHEET_CELLS:
            yield sheet.name, Sheet(fault=TOO_LARGE)
            continue
        rows = list(sheet.get_rows())
        faults = (
            f"cell {cell_name(row, column)}: {NO_VALUE}"
            for row, cells in enumerate(rows)
            for column, cell in enumerate(cells)
            # A formula that was never worked out is saved with an empty text for its value.
            if cell.ctype == xlrd.XL_CELL_ERROR
            or (cell.ctype == xlrd.XL_CELL_TEXT and not cell.value)
        )
        values = [[kinds.get(cell.ctype, str)(cell.value) for cell in cells] for cells in rows]
        yield sheet.name, _sheet(values, next(faults, None))


def _sheet(values: list[list[Any]], fault: str | None) -> Sheet:
    """A number stays a number, however it is shown. Only a date alone in its row is a title."""
    sheet = Sheet(fault=fault)
    used = [k for cells in values for k, value in enumerate(cells) if value != ""]
    first = min(used, default=0)
    counts = [sum(map(_is_stored, cells)) for cells in values]
    has_wider_rows = max(counts, default=0) > 1
    for row, cells in enumerate(values):
        is_title = has_wider_rows and counts[row] == 1
        texts = []
        for column, value in enumerate(cells[first:], start=first):
            if isinstance(value, _Date) and is_title:
                value = "a date"
            elif isinstance(value, _Date):
                sheet.dates.append(cell_name(row, column))
            texts.append(_as_text(value))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            sheet.rows.append(Row(row + 1, texts))
    return sheet


def _as_text(value: object) -> str:
    if not _is_stored(value):
        return str(value).strip()
    kind = ShownAsDate if isinstance(value, _Date) else Stored
    return kind(repr(value).removesuffix(".0"))


def _is_stored(value: object) -> bool:
    return isinstance(value, float | int) and not isinstance(value, bool)
