"""report.html: one file with no scripts and no outside links, in which all text is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from sicsim.figures.catalogue import Drawing
from sicsim.output import Row, shown, write_text
from sicsim.scenario.files import to_toml
from sicsim.scenario.keys import Scenario

_MOST_ROWS = 2_000
_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class Section:
    heading: str
    note: str
    rows: Sequence[Row]


def embedded(drawing: Drawing, png: bytes) -> Row:
    width = round(drawing.figure.get_figwidth() * _PIXELS_PER_INCH)
    return {"caption": drawing.caption, "width": width, "data": base64.b64encode(png).decode()}


def write_report(
    folder: Path,
    scenario: Scenario,
    software: Sequence[dict[str, str]],
    images: Sequence[Row],
    sections: Sequence[Section],
) -> None:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        title=scenario.title or "sicsim report",
        seed=scenario.seed,
        scenario=to_toml(scenario),
        software=software,
        images=images,
        sections=sections,
        most_rows=_MOST_ROWS,
        cell=shown,
    )
    write_text(folder / "report.html", page)
