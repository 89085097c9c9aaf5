"""Which dimension goes along the axis, which make the curves, and which the panels and pages."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sicbase.errors import InputError
from sicsim.radio.channel.cases import CASES, is_asynchronous, is_scrambled
from sicsim.report.figures.catalogue import Subject
from sicsim.report.names import Names, telling_dimensions
from sicsim.results.dimensions import (
    ALLOCATOR,
    CASE,
    CURVE,
    QUANTITY,
    RUN,
    SERVICE,
    USERS,
)
from sicsim.results.table import ResultRow, ResultTable
from sicsim.scenario.points import RECEIVER_KEYS

MAX_PAGES = 8
_COLUMNS_PER_PAGE = 3
_MOST_PANELS = 24  # of a figure that the user arranges
_MOST_CURVES = 6  # in a panel, where allocators can have panels of their own
_LONGEST_TITLE = 44


class Wish(NamedTuple):
    """The dimensions that the user has named. What is empty is left to the usual rules."""

    x: str = ""
    lines: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [*filter(None, [self.x]), *self.lines, *self.panels]


class Arrangement(NamedTuple):
    """The place of every dimension.

    Attributes:
        x: it is empty if no dimension suits an axis, and the values then stand in a list.
        as_in_paper: true if the case has the paper's place: synchronous and asynchronous users have
            their own panels, and scrambling makes a line thin.
        has_pages: true if further panels go onto further pages.
    """

    x: str
    lines: tuple[str, ...]
    panels: tuple[str, ...]
    as_in_paper: bool
    has_pages: bool


class Panel(NamedTuple):
    title: str
    rows: Sequence[ResultRow]


Page = list[list[Panel]]
"""Rows of panels. The last row may be shorter than the others."""


def arranged(subject: Subject, wish: Wish) -> Arrangement:
    """Every dimension that is left over, and that has several values, makes panels."""
    table = subject.table
    if twice := [name for name in wish.names if wish.names.count(name) > 1]:
        raise InputError(f"{twice[0]} can be only one of x, lines and panels")
    if subject.along and (wish.x not in ("", subject.along) or subject.along in wish.names[1:]):
        raise InputError(f"the figure {subject.name} always has {subject.along} along its axis")
    free = [k for k in telling_dimensions(table, wish.names) if k not in wish.names]
    lines = wish.lines or _usual_lines(table, free)
    x = subject.along or wish.x or _usual_axis(table, [k for k in free if k not in lines])
    if not x and wish.names:
        x = _any_axis(table, free, lines)
    lines = tuple(name for name in lines if name != x)
    if not wish.lines and _is_crowded(table, lines):
        lines = tuple(name for name in lines if name != ALLOCATOR)
    cases = set(table.values_of(CASE))
    as_in_paper = CASE in free and x != CASE and (len(cases) == 1 or cases <= set(CASES))
    if wish.x and isinstance(table.values_of(x)[0], str) and len(set(map(is_scrambled, cases))) > 1:
        as_in_paper = False  # no line joins names, so no line's width could show the scrambling
    placed = {x, *lines, *([CASE] if as_in_paper else [])}
    # A figure that the user arranges names in its panels' titles all that is held fixed.
    titled = set(free) - {QUANTITY} if wish.names else {USERS, SERVICE}
    left = [k for k in free if k not in placed and (table.varies(k) or k in titled)]
    order = [table.load, *table.scenario.sweep, SERVICE]
    left.sort(key=lambda name: order.index(name) if name in order else len(order))
    return Arrangement(x, lines, (*wish.panels, *left), as_in_paper, has_pages=not wish.names)


def _usual_lines(table: ResultTable, free: Sequence[str]) -> tuple[str, ...]:
    scenario = table.scenario
    receivers = RECEIVER_KEYS if scenario.curves else ()
    usual = dict.fromkeys([CURVE, ALLOCATOR, *scenario.plot_lines, *receivers, RUN])
    return tuple(name for name in usual if name in free)


def _usual_axis(table: ResultTable, free: Sequence[str]) -> str:
    """Numbers before names, then whichever has the most values, then the load.

    Results that have no load, such as capacities, need a swept number with several values.
    """
    if table.scenario.plot_axis in free:
        return str(table.scenario.plot_axis)

    def merit(name: str) -> tuple[bool, int, bool]:
        values = table.values_of(name)
        return len(values) > 1 and not isinstance(values[0], str), len(values), name == table.load

    keys = [k for k in free if k not in (RUN, CURVE, ALLOCATOR, CASE, SERVICE, QUANTITY)]
    best = max(keys, key=merit, default="")
    return best if table.load in free or (best and merit(best)[0]) else ""


def _any_axis(table: ResultTable, free: Sequence[str], lines: Sequence[str]) -> str:
    def merit(name: str) -> tuple[bool, bool]:
        return table.varies(name), name not in lines

    if not (names := [name for name in free if name != QUANTITY]):
        raise InputError("no dimension is left for the axis; give one of them as x")
    return max(names, key=merit)


def _is_crowded(table: ResultTable, lines: Sequence[str]) -> bool:
    """True if `plot_lines` and the allocators together make too many curves for one panel."""
    scenario = table.scenario
    is_mixed = scenario.plot_lines and not scenario.curves and table.varies(ALLOCATOR)
    return bool(is_mixed) and len(table.grouped(lines)) > _MOST_CURVES


def pages_of(table: ResultTable, arrangement: Arrangement, names: Names) -> list[Page]:
    """Synchronous users stand above asynchronous ones, with a column for each of the rest."""
    columns = table.grouped(arrangement.panels)
    phrases = [names.phrases(table, name) for name in arrangement.panels]
    timings = [""]
    if arrangement.as_in_paper:
        timings = sorted(set(map(_timing, table.values_of(CASE))), reverse=True)
    scrambled = set(map(is_scrambled, table.values_of(CASE)))

    def panel(values: tuple[Any, ...], timing: str) -> Panel:
        parts = (texts[value] for texts, value in zip(phrases, values, strict=True))
        heading = "\n".join(parts) if arrangement.has_pages else _in_lines(parts)
        if not arrangement.as_in_paper:
            return Panel(heading, columns[values])
        rows = [row for row in columns[values] if _timing(row.place[CASE]) == timing]
        case = timing
        if timing and len(scrambled) == 1:  # else the lines' widths show it
            case += ", scrambled" if True in scrambled else ", unscrambled"
        if len(cases := {row.place[CASE] for row in rows}) == 1:
            case = names.given(case, *cases)
        title = ", ".join(filter(None, (case, heading)))
        return Panel(title if len(title) < _LONGEST_TITLE else f"{case}\n{heading}".strip(), rows)

    if not arrangement.has_pages:
        _refuse_too_many(table, arrangement, len(columns) * len(timings))
    width = 2 if len(columns) == 4 else _COLUMNS_PER_PAGE
    keys = list(columns)
    pages = [
        [[panel(values, timing) for values in keys[start : start + width]] for timing in timings]
        for start in range(0, len(keys), width)
    ]
    return pages if arrangement.has_pages else [[row for page in pages for row in page]]


def _in_lines(parts: Iterable[str]) -> str:
    """Each line of a title takes as many of these as fit."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1] + part) < _LONGEST_TITLE:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return "\n".join(lines)


def makers_of_panels(table: ResultTable, arrangement: Arrangement) -> str:
    """For a message: the dimensions that make several panels."""
    names = [*arrangement.panels, *([CASE] if arrangement.as_in_paper else [])]
    return ", ".join(name for name in names if table.varies(name))


def _refuse_too_many(table: ResultTable, arrangement: Arrangement, count: int) -> None:
    if count > _MOST_PANELS:
        raise InputError(
            f"{makers_of_panels(table, arrangement)} would make {count} panels, and a figure holds "
            f"{_MOST_PANELS}; choose some values with only, or make lines of them"
        )


def _timing(case: str) -> str:
    if case not in CASES:
        return ""
    return "Asynchronous" if is_asynchronous(case) else "Synchronous"
