"""A table's cells as LaTeX with booktabs, or as Markdown."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from sicsim.common.numbers import Written
from sicsim.report.latex import beyond_pdflatex, latex_text

_LATEX_MARKS = {"†": r"$^\dagger$", "‡": r"$^\ddagger$"}


class Cell(NamedTuple):
    """Text, a number or nothing, with the marks of the notes that hold for it."""

    content: str | Written | None
    marks: str = ""


class Sheet(NamedTuple):
    """A table in any format.

    Attributes:
        notes: what must be printed under it. Each may start with its mark.
        remark: what holds for all rows, for whoever writes the caption.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[Cell]
    remark: str

    @property
    def are_numbers(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell.content, str) for cell in cells) for cells in columns]


def as_latex(sheet: Sheet) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    alignment = "".join("r" if is_number else "l" for is_number in sheet.are_numbers)
    lines = [
        f"% Needs the package booktabs. {latex_text(sheet.remark)}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line([latex_text(header) for header in sheet.headers]),
        r"\midrule",
        *(line([_latex_cell(k.content) + _latex_marks(k) for k in row]) for row in sheet.rows),
        r"\bottomrule",
        r"\end{tabular}",
        *(
            rf"\par{{\footnotesize {_latex_marks(k)}{_latex_cell(k.content)}\par}}"
            for k in sheet.notes
        ),
    ]
    text = "\n".join(lines) + "\n"
    if unknown := beyond_pdflatex(text):
        warnings.warn(
            f"pdfLaTeX cannot set {unknown[:20]!r}; use XeLaTeX or LuaLaTeX with a font that has "
            "it, or give that name a label",
            stacklevel=3,
        )
    return text


def _latex_marks(cell: Cell) -> str:
    return "".join(_LATEX_MARKS[mark] for mark in cell.marks)


def _latex_cell(content: str | Written | None) -> str:
    if not isinstance(content, Written):
        return "--" if content is None else latex_text(content)
    value, *ends = (each.replace("inf", r"\infty") for each in (content.value, *content.ends))
    power = rf"\times 10^{{{content.exponent}}}" if content.exponent else ""
    if not ends:
        return f"${content.relation}{value}{power}$"
    return f"${value}$ (${ends[0]}$ to ${ends[1]}$)" + (f"${{}}{power}$" if power else "")


def as_markdown(sheet: Sheet) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [
        line([_markdown_cell(header) for header in sheet.headers]),
        "|" + "".join("---:|" if is_number else "---|" for is_number in sheet.are_numbers),
        *(line([_markdown_cell(k.content) + k.marks for k in row]) for row in sheet.rows),
    ]
    notes = [f"{note.marks} {_markdown_cell(note.content)}".strip() for note in sheet.notes]
    return "\n\n".join(["\n".join(lines), *notes, _markdown_cell(sheet.remark)]) + "\n"


def _markdown_cell(content: str | Written | None) -> str:
    if not isinstance(content, Written):
        printed = "".join(c if c.isprintable() else " " for c in content or "")
        return re.sub(r"([\\`*_\[\]<>|$~&#^])", r"\\\1", printed)
    power = f"e{content.exponent}" if content.exponent else ""
    value, *ends = (k + power if k[-1].isdigit() else k for k in (content.value, *content.ends))
    return f"{value} ({' to '.join(ends)})" if ends else f"{content.relation} {value}".strip()
