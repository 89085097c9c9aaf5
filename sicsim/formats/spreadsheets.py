"""The sheets of xlsx, xls and ods files as rows of cells, by Calamine."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from sicbase.errors import InputError
from sicbase.tables.cells import Row
from sicbase.tables.text import MAX_ITEMS, too_many_items
from sicsim.formats.archives import Archive, damage_reported, is_zip

_MOST_EXTENT = MAX_ITEMS + 1_000  # with titles and margins
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def is_xls(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def is_workbook(archive: Archive) -> bool:
    return "[Content_Types].xml" in archive.members or "content.xml" in archive.members


def parse_sheets(name: str, data: bytes) -> dict[str, list[Row]]:
    """The sheets that are not empty."""
    from python_calamine import CalamineWorkbook

    with damage_reported(name, "a spreadsheet"):
        if is_zip(data):
            _check_members(name, Archive(name, data))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {title: list(_rows(book.get_sheet_by_name(title))) for title in book.sheet_names}
    return {title: rows for title, rows in sheets.items() if rows}


def _rows(sheet: Any) -> Iterator[Row]:
    for line, values in enumerate(sheet.to_python(), start=(sheet.start or (0, 0))[0] + 1):
        cells = [
            repr(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
            for value in values
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def _check_members(name: str, archive: Archive) -> None:
    """Calamine allocates up to the farthest cell, and gives failed formulas as empty cells."""
    for member in archive.members:
        content = archive.read(member)  # which tests its checksum
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            extents = _xlsx_extents(name, content)
        elif member == "content.xml":
            extents = _ods_extents(name, content)
        else:
            continue
        if max(extents, default=0) > _MOST_EXTENT:
            raise too_many_items(name)


def _xlsx_extents(name: str, content: bytes) -> Iterator[int]:
    for _, cell in ElementTree.iterparse(io.BytesIO(content)):
        if cell.tag.endswith("}c") and len(cell):
            place, kind = cell.get("r", "A1"), cell.get("t")
            unsaved = cell.find("{*}f") is not None and not cell.findtext("{*}v") and kind != "str"
            if kind == "e" or unsaved:
                raise InputError(f"{name}: cell {place}: its formula failed, or has no saved value")
            letters, row = re.findall(r"[A-Z]+|\d+", place)
            yield int(row)
            yield sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))
        elif cell.tag.endswith("}row"):
            cell.clear()


def _ods_extents(name: str, content: bytes) -> Iterator[int]:
    rows = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == _ODS + "table":
            rows = 0
        elif element.tag == _ODS + "table-row":
            rows, columns = rows + int(element.get(_ODS + "number-rows-repeated", 1)), 0
            for cell in element:
                columns += int(cell.get(_ODS + "number-columns-repeated", 1))
                kinds = [value for key, value in cell.items() if key.endswith("value-type")]
                if "error" in kinds:
                    raise InputError(f"{name}: row {rows}, column {columns}: its formula failed")
                yield max(rows, columns) if kinds else 0
            element.clear()
