"""The commands that make figures and tables from a run's folder."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import sicsim
from sicsim.cli import options
from sicsim.cli.console import say, say_lines

Format = StrEnum("Format", "latex markdown")
Label = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=TEXT", help="Rename an allocator, curve, case or column. Repeat for more."
    ),
]
_FORMAT_OF_FILE = {".tex": "latex", ".md": "markdown"}


def plot(
    folder: options.RunFolder,
    figure: Annotated[
        str | None, Option(metavar="NAME", help="Draw only this figure, such as ber or capacity.")
    ] = None,
    only: options.Only = None,
    label: Label = None,
    width_in: Annotated[
        float | None, Option(metavar="INCHES", help="The width, such as 3.5 for one column.")
    ] = None,
    style: Annotated[
        list[str] | None, Option(metavar="FILE", help="A Matplotlib style, as a file or a name.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .pdf, .svg or .png file. [default: NAME.pdf]")
    ] = None,
    unfinished: options.Unfinished = False,
) -> None:
    """Draw a run's figures and report again, or one figure as you want it."""
    if figure is None:
        if only or label or style or out or width_in is not None:
            raise sicsim.InputError("these options are for one figure; name it, as in --figure ber")
        sicsim.plot(folder, unfinished=unfinished)
        say(f"The figures are in {folder}")
        return
    from sicsim.report.figures.saving import save_in_style

    draw = partial(
        sicsim.figure,
        folder,
        figure,
        only=options.assigned("--only", only, join=True),
        labels=options.assigned("--label", label),
        width_in=width_in,
        unfinished=unfinished,
    )
    path = out or Path(f"{figure}.pdf")
    save_in_style(draw, style or (), path)
    say(f"The figure is {path}")


def table(
    folder: options.RunFolder,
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
) -> None:
    """Write results with their intervals as a table for LaTeX or Markdown."""
    from sicsim.common.output import make_folder, write_text

    kind = format or (_FORMAT_OF_FILE.get(out.suffix.lower()) if out else "latex")
    if kind is None or (out and out.suffix.lower() in (".csv", ".sqlite", ".toml", ".json")):
        raise sicsim.InputError(
            f"{out}: the name must end in .tex or .md; for CSV, use sicsim export"
        )
    text = sicsim.table(
        folder,
        [name.strip() for each in column for name in each.split(",")],
        only=options.assigned("--only", only, join=True),
        labels=options.assigned("--label", label),
        format=kind,
        unfinished=unfinished,
    )
    if out is None:
        say_lines(text.removesuffix("\n"))
        return
    make_folder(out.parent)
    write_text(out, text)
    say(f"The table is {out}")
