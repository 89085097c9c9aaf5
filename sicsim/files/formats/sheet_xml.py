"""What Calamine does not tell of xlsx and ods files, taken from their XML.

It allocates up to the farthest cell, gives failed formulas as empty cells, and rounds a number that
is shown as a date.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from sicbase.archives import Archive
from sicbase.errors import InputError

MAX_SHEET_CELLS = 9_000_000
"""Rows times columns, up to the farthest entry. A matrix of 2,000 users fits with its margins."""

TOO_LARGE = f"its rows times its columns are over the limit of {MAX_SHEET_CELLS:,} cells"
NO_VALUE = "its formula failed, or has no saved value"

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TIME_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}time-value"
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


@dataclass
class Survey:
    """What the XML says of one sheet."""

    fault: str | None = None
    numbers: dict[tuple[int, int], float] = field(default_factory=dict)  # of cells with a style
    durations: dict[str, float] = field(
        default_factory=dict
    )  # in days, by Calamine's text for them


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet shows it, from a row and column that count from 0.

    >>> cell_name(0, 0), cell_name(9, 27)
    ('A1', 'AB10')
    """
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"


def survey_workbook(name: str, archive: Archive) -> dict[str, Survey]:
    """A survey of each sheet, keyed by the sheet's title."""
    for member in archive.members:
        archive.read(member)  # which tests its checksum
    if "content.xml" in archive.members:
        return _survey_ods(name, archive.read("content.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = {
        link.get("Id"): "xl/" + re.sub("^/?xl/", "", link.attrib["Target"]) for link in links
    }
    surveys = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        surveys[sheet.attrib["name"]] = _survey_xlsx(archive.read(members[link]))
    return surveys


def _survey_xlsx(content: bytes) -> Survey:
    survey = Survey()
    rows = 0
    columns = 0
    for row, column, cell in _xlsx_cells(content):
        rows = max(rows, row + 1)
        columns = max(columns, column + 1)
        if rows * columns > MAX_SHEET_CELLS:
            return Survey(TOO_LARGE)
        kind = cell.get("t", "n")
        value = cell.findtext("{*}v")
        if kind == "e" or (cell.find("{*}f") is not None and not value and kind != "str"):
            survey.fault = survey.fault or f"cell {cell_name(row, column)}: {NO_VALUE}"
        elif kind == "n" and value and cell.get("s", "0") != "0":
            survey.numbers[row, column] = float(value)
    return survey


def _xlsx_cells(content: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Those that hold anything, with their row and column from 0.

    A row or a cell need not state its place. It then follows the one before.
    """
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if not element.tag.endswith("}row"):
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            column += 1
            if place := cell.get("r"):
                letters, number = re.findall(r"[A-Z]+|\d+", place)
                digits = enumerate(ord(letter) - ord("A") + 1 for letter in reversed(letters))
                row = int(number) - 1
                column = sum(digit * 26**k for k, digit in digits) - 1
            if len(cell):
                yield row, column, cell
        element.clear()


def _survey_ods(name: str, content: bytes) -> dict[str, Survey]:
    """Calamine loads all sheets of this format at once, so none of them may be too large."""
    surveys = {}
    survey = Survey()
    rows = 0
    height = 0  # these two reach to the farthest cell that holds anything
    width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == _ODS + "table":
            title = element.get(_ODS + "name", "")
            if height * width > MAX_SHEET_CELLS:
                raise InputError(f"{name}: sheet {title}: {TOO_LARGE}")
            surveys[title] = survey
            survey = Survey()
            rows = 0
            height = 0
            width = 0
        elif element.tag == _ODS + "table-row":
            first_row = rows
            columns = 0
            rows += int(element.get(_ODS + "number-rows-repeated", 1))
            for cell in element:
                kinds = [value for key, value in cell.items() if key.endswith("value-type")]
                if "error" in kinds and not survey.fault:
                    survey.fault = f"cell {cell_name(first_row, columns)}: its formula failed"
                if time := _DURATION.fullmatch(cell.get(_TIME_VALUE, "")):
                    hours, minutes, seconds = map(float, time.groups())
                    survey.durations[time[0]] = (hours + minutes / 60 + seconds / 3600) / 24
                columns += int(cell.get(_ODS + "number-columns-repeated", 1))
                if kinds:
                    height = rows
                    width = max(width, columns)
            element.clear()
    return surveys
