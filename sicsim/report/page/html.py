"""report.html: one file with no scripts and no outside links, in which all text is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sicsim.common.output import Row
from sicsim.report.tables.cells import TextTable
from sicsim.report.tables.markup import plain_text
from sicsim.results.table import RunTables
from sicsim.scenario.files import to_toml

REPORT_NAME = "report.html"

_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class Section:
    heading: str
    note: str
    table: TextTable | None = None


@dataclass(frozen=True)
class Image:
    name: str  # of its files, without the ending; empty if it is for the report alone
    caption: str
    width_inches: float
    png: bytes
    pdf: bytes


def _embedded(image: Image) -> Row:
    width = round(image.width_inches * _PIXELS_PER_INCH)
    return {"caption": image.caption, "width": width, "data": base64.b64encode(image.png).decode()}


def report_page(
    tables: RunTables,
    software: Sequence[dict[str, str]],
    images: Sequence[Image],
    sections: Sequence[Section],
) -> str:
    import jinja2  # only now, since a run that draws nothing can do without it

    scenario = tables.scenario
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        title=scenario.title or "sicsim report",
        unfinished=tables.summary.unfinished,
        seed=scenario.seed,
        scenario=to_toml(scenario),
        software=software,
        images=[_embedded(image) for image in images],
        sections=sections,
        text=plain_text,
    )
