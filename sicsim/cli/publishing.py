"""The commands that make figures and tables from a run's folder."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import sicsim
from sicsim.cli import options
from sicsim.cli.console import say, say_lines

Format = StrEnum("Format", "latex markdown")
Label = Annotated[
    list[str] | None,
    Option(metavar="NAME=TEXT", help="Rename an allocator, curve, run or column. Repeat for more."),
]
Folders = Annotated[
    list[Path], Argument(metavar="DIR...", help="The output folder of a run, or those of several.")
]
Baseline = Annotated[
    str | None,
    Option(metavar="NAME", help="Show the paired change from this allocator, curve or run."),
]
At = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Show the paired change from this value of a swept key."),
]
Width = Annotated[
    float | None, Option(metavar="INCHES", help="The width, such as 3.5 for one column.")
]
_FORMAT_OF_FILE = {".tex": "latex", ".md": "markdown", ".markdown": "markdown"}
_ENDINGS_OF_ANY_TEXT = "", ".txt", ".text", ".inc", ".tab", ".tbl", ".ltx", ".latex", ".qmd", ".rmd"


def plot(
    folder: Folders,
    figure: Annotated[
        str | None, Option(metavar="NAME", help="Draw only this, such as ber or capacity.")
    ] = None,
    only: options.Only = None,
    label: Label = None,
    width_in: Width = None,
    style: Annotated[
        list[str] | None, Option(metavar="FILE", help="A Matplotlib style, as a file or a name.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A PDF, SVG, PNG, EPS, TIFF or PGF file. [default: NAME.pdf]"),
    ] = None,
    unfinished: options.Unfinished = False,
    x: Annotated[
        str | None, Option("--x", metavar="NAME", help="The dimension along the axis.")
    ] = None,
    lines: Annotated[
        list[str] | None, Option(metavar="A,B", help="The dimensions that make the curves.")
    ] = None,
    panels: Annotated[
        list[str] | None, Option(metavar="A,B", help="The dimensions that make the panels.")
    ] = None,
    baseline: Baseline = None,
    at: At = None,
    height_in: Annotated[float | None, Option(metavar="INCHES", help="The height.")] = None,
) -> None:
    """Draw a run's figures and report again, or one figure as you want it."""
    choices = _shared_choices(only, label, baseline, at)
    choices |= {
        "x": x,
        "lines": lines,
        "panels": panels,
        "width_in": width_in,
        "height_in": height_in,
    }
    if figure is None:
        if style or out or any(each not in (None, {}, []) for each in choices.values()):
            raise sicsim.InputError("these options are for one figure; name it, as in --figure ber")
        for each in folder:
            sicsim.plot(each, unfinished=unfinished)
            say(f"The figures are in {each}")
        return
    from sicsim.report.figures.saving import save_in_style

    draw = partial(sicsim.figure, folder, figure, unfinished=unfinished, **choices)
    path = out or Path(f"{figure}.pdf")
    save_in_style(draw, style or (), path)
    say(f"The figure is {path}")


def table(
    folder: Folders,
    column: Annotated[
        list[str], Option(metavar="NAME", help="A column to show, such as ber. Repeat for more.")
    ],
    only: options.Only = None,
    label: Label = None,
    format: Annotated[
        Format | None, Option(case_sensitive=False, help="[default: by the file's name, or latex]")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .tex or .md file. [default: the screen]")
    ] = None,
    unfinished: options.Unfinished = False,
    across: Annotated[
        list[str] | None, Option(metavar="A,B", help="The dimensions that stand side by side.")
    ] = None,
    baseline: Baseline = None,
    at: At = None,
    width_in: Width = None,
) -> None:
    """Write results with their intervals as a table for LaTeX or Markdown."""
    from sicsim.common.output import make_folder, write_text

    of_file = _FORMAT_OF_FILE.get(out.suffix.lower()) if out else None
    if out and of_file is None and not (format and out.suffix.lower() in _ENDINGS_OF_ANY_TEXT):
        raise sicsim.InputError(
            f"{out}: the name must end in .tex or .md; for CSV, use sicsim export"
        )
    text = sicsim.table(
        folder,
        column,
        format=format or of_file or "latex",
        unfinished=unfinished,
        across=across,
        width_in=width_in,
        **_shared_choices(only, label, baseline, at),
    )
    if out is None:
        say_lines(text.removesuffix("\n"))
        return
    make_folder(out.parent)
    write_text(out, text)
    say(f"The table is {out}")


def _shared_choices(
    only: list[str] | None, label: list[str] | None, baseline: str | None, at: list[str] | None
) -> dict[str, Any]:
    """The arguments that a figure and a table both take."""
    from sicsim.scenario.overrides import parse_overrides

    return {
        "only": options.assigned("--only", only, join=True),
        "labels": options.assigned("--label", label),
        "baseline": baseline,
        "at": parse_overrides(at or (), "--at"),
    }
