"""report.html: one file with no scripts and no outside links, in which all text is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from sicsim.common.output import Row, shown, write_text
from sicsim.scenario.files import to_toml
from sicsim.store.tables import Tables

_MOST_ROWS = 2_000
_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class Section:
    heading: str
    note: str
    rows: Sequence[Row]


@dataclass(frozen=True)
class Image:
    number: int  # its place in the report
    name: str  # of its files, without the ending; empty if it is for the report alone
    caption: str
    width_inches: float
    png: bytes
    pdf: bytes


def _embedded(image: Image) -> Row:
    width = round(image.width_inches * _PIXELS_PER_INCH)
    return {"caption": image.caption, "width": width, "data": base64.b64encode(image.png).decode()}


def write_report(
    folder: Path,
    tables: Tables,
    software: Sequence[dict[str, str]],
    images: Sequence[Image],
    sections: Sequence[Section],
) -> None:
    scenario = tables.scenario
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        title=scenario.title or "sicsim report",
        unfinished=tables.unfinished,
        seed=scenario.seed,
        scenario=to_toml(scenario),
        software=software,
        images=[_embedded(image) for image in images],
        sections=sections,
        most_rows=_MOST_ROWS,
        cell=shown,
    )
    write_text(folder / "report.html", page)
