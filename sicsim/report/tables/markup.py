"""A table's cells as LaTeX with booktabs, as Markdown, or as plain text."""

import re
import textwrap
import warnings
from collections.abc import Sequence
from itertools import groupby

from sicsim.common.numbers import Written
from sicsim.common.output import aligned
from sicsim.report.labels import FORMULA, as_latex, as_text
from sicsim.report.latex import what_pdflatex_lacks
from sicsim.report.tables.cells import Header, TextCell, TextTable
from sicsim.report.tables.fitting import Fit

_LATEX_SYMBOLS = str.maketrans({"†": r"\dagger", "‡": r"\ddagger", "§": r"\S", "¶": r"\P"})
_SCREEN_WIDTH = 100


def latex_table(table: TextTable, fit: Fit | None = None) -> str:
    """A line break in a label, which `fit` may have put there, breaks its cell."""
    sides = ["r" if is_number else "l" for is_number in table.are_numbers]
    stacks = bool(fit and fit.stacks_intervals)
    body = (
        [_latex_cell(cell, side, stacks=stacks) for cell, side in zip(row, sides, strict=True)]
        for row in table.rows
    )
    alignment = "".join(sides)
    lines = [
        rf"\begin{{tabular}}{{{f'@{{}}{alignment}@{{}}' if fit else alignment}}}",
        r"\toprule",
        *_latex_head(table.headers, sides),
        r"\midrule",
        ("\n\\addlinespace[2pt]\n" if stacks else "\n").join(map(_latex_line, body)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if fit:
        size = rf"\fontsize{{{fit.points}}}{{{fit.points + 1.5}}}\selectfont"
        lines = [rf"{{{size}\setlength{{\tabcolsep}}{{{fit.gap_points / 2:g}pt}}%", *lines, "}"]
    if notes := [_latex_symbols(k) + as_latex(str(k.content)) for k in table.notes]:
        lines += [r"\par\smallskip{\footnotesize", *notes, r"\par}"]
    text = "\n".join(["% Needs the package booktabs.", *lines]) + "\n"
    for warning in what_pdflatex_lacks(text):
        warnings.warn(warning, stacklevel=3)
    return text


def _latex_line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_head(headers: Sequence[Header], sides: Sequence[str]) -> list[str]:
    """Columns that stand side by side have their common label over them, with a rule under it."""
    own = [
        _stacked(_latex_label(k) if k.value is None else _latex_content(k.value), side, "b")
        for k, side in zip(headers, sides, strict=True)
    ]
    if all(header.value is None for header in headers):
        return [_latex_line(own)]
    common = []
    rules = ""
    first = 1
    for label, group in groupby(headers, lambda k: None if k.value is None else _latex_label(k)):
        count = len(list(group))
        if label is None:
            common += [""] * count
        else:
            common.append(rf"\multicolumn{{{count}}}{{c}}{{{_stacked(label, 'c', 'b')}}}")
            rules += rf"\cmidrule(l){{{first}-{first + count - 1}}}"
        first += count
    return [_latex_line(common), rules, _latex_line(own)]


def _latex_label(header: Header) -> str:
    power = rf" ($\times 10^{{{header.exponent}}}$)" if header.exponent else ""
    return as_latex(header.label) + power


def _stacked(lines: str, side: str, anchor: str) -> str:
    if "\n" not in lines:
        return lines
    joined = lines.replace("\n", r"\\ ")
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{joined}\end{{tabular}}"


def _latex_cell(cell: TextCell, side: str, *, stacks: bool) -> str:
    text = _latex_content(cell.content, "\n" if stacks else " ")
    first, newline, rest = text.partition("\n")
    return _stacked(first + _latex_symbols(cell) + newline + rest, side, "t")


def _latex_symbols(cell: TextCell) -> str:
    return f"$^{{{','.join(cell.symbols).translate(_LATEX_SYMBOLS)}}}$" if cell.symbols else ""


def _latex_content(content: str | Written | None, gap: str = " ") -> str:
    """`gap` stands between a value and its interval."""
    if not isinstance(content, Written):
        return "--" if content is None else as_latex(content)
    value, *ends = map(_latex_number, (content.value, *content.ends))
    power = rf"\times 10^{{{content.exponent}}}" if content.exponent else ""
    if content.margin and power:
        return rf"$({value} \pm {content.margin}){power}$"
    if content.margin:
        return rf"${value} \pm {content.margin}$"
    if ends:
        return f"${value}${gap}(${ends[0]}$ to ${ends[1]}$)" + (f"${{}}{power}$" if power else "")
    return f"${content.relation}{value}{power}$"


def _latex_number(digits: str) -> str:
    return re.sub(r"e(.+)", r"\\times 10^{\1}", digits).replace("inf", r"\infty")


def markdown_table(table: TextTable) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    common = list(dict.fromkeys(_label(k) for k in table.headers if k.value is not None))
    notes = [TextCell(f"The values are: {common[0]}.")] if len(common) == 1 else []
    heads = [
        _label(k) if k.value is None else f"{k.value}" if notes else f"{_label(k)}: {k.value}"
        for k in table.headers
    ]
    lines = [
        line([_markdown(head) for head in heads]),
        "|" + "".join("---:|" if is_number else "---|" for is_number in table.are_numbers),
        *(
            line([_markdown(k.content) + _markdown("".join(k.symbols)) for k in row])
            for row in table.rows
        ),
    ]
    texts = [_markdown(" ".join([*k.symbols, str(k.content)])) for k in (*notes, *table.notes)]
    return "\n\n".join(["\n".join(lines), *texts]) + "\n"


def _label(header: Header) -> str:
    return header.label + (f" (\u00d7 1e{header.exponent})" if header.exponent else "")


def _markdown(content: str | Written | None) -> str:
    if not isinstance(content, str):
        return "" if content is None else str(content)
    parts = FORMULA.split(content)
    return "".join(
        part.replace("|", r"\vert ")
        if k % 2
        else re.sub(r"([\\`*_\[\]<>|$~&#^])", r"\\\1", as_text(part))
        for k, part in enumerate(parts)
    )


def plain_text(content: str | Written | None) -> str:
    return "" if content is None else as_text(str(content))


def plain_table(table: TextTable) -> str:
    """For the screen. A column's symbols all get the same room, so that its numbers line up."""
    columns = []
    for header, cells in zip(table.headers, zip(*table.rows, strict=True), strict=True):
        symbols = [" " + "".join(cell.symbols) if cell.symbols else "" for cell in cells]
        room = max(map(len, symbols))
        texts = (plain_text(k.content) + s.ljust(room) for k, s in zip(cells, symbols, strict=True))
        columns.append([plain_text(header.label), *texts])
    lines = aligned(list(zip(*columns, strict=True)), table.are_numbers)
    return "\n".join([lines, *map(plain_note, table.notes)])


def plain_note(note: TextCell) -> str:
    start = "".join(f"{symbol}: " for symbol in note.symbols)
    return textwrap.fill(
        start + plain_text(note.content),
        _SCREEN_WIDTH,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )
