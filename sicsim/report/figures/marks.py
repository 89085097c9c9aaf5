"""How a figure shows marks: as a shape round each point, or in its heading."""

from collections.abc import Sequence
from typing import Any

from sicsim.common.numbers import percent
from sicsim.common.output import capitalised
from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.style import grey
from sicsim.report.names import Names
from sicsim.results.marking import holds_throughout, marked_rows
from sicsim.results.table import Mark

_SIZES = {"o": 11, "s": 9.5, "D": 8.5}
_OTHER_SIZE = 12.5


def shape_of(mark: Mark) -> dict[str, Any]:
    size = _SIZES.get(mark.marker, _OTHER_SIZE)
    outline = {"mfc": "none", "mec": grey(0.45), "mew": 0.7, "ls": "none"}
    return outline | {"marker": mark.marker, "markersize": size}


def marks_at_points(subject: Subject) -> Sequence[Mark]:
    """Those that single some points out."""
    table, columns = subject.table, [subject.column]
    found = (marked.mark for marked in marked_rows(table.rows, columns))
    return [mark for mark in found if not holds_throughout(mark, table, columns)]


def notes_of(subject: Subject, names: Names) -> list[str]:
    """The lines of the heading."""
    table = subject.table
    at_points = marks_at_points(subject)
    notes = [capitalised(table.unfinished)]
    notes += [f"Changes against {names.of_baseline(table)}"] if table.baseline else []
    notes += [subject.note, subject.quantity.axis.note]
    shares: dict[str, float] = {}
    everywhere = []
    for marked in marked_rows(table.rows, [subject.column]):
        mark = marked.mark
        if not mark.marker:
            notes.append(mark.label)
        elif mark not in at_points:
            everywhere.append(mark.label)
        elif mark.heading and marked.largest_share:
            shares[mark.heading] = max(marked.largest_share, shares.get(mark.heading, 0))
    notes += [heading.format(percent(share)) for heading, share in shares.items()]
    if everywhere:
        notes.append(",\n".join(["All points: " + everywhere[0], *everywhere[1:]]))
    return notes
