"""One row of a comparison: a change, with its two sides, its verdict and its marks."""

from collections.abc import Iterable
from typing import NamedTuple

from sicsim.common.numbers import Estimate
from sicsim.common.output import Row
from sicsim.measures.quantity import Quantity
from sicsim.results.dimensions import QUANTITY
from sicsim.results.marking import with_marks_of_change
from sicsim.results.marks import (
    FEW_DROPS,
    FEWEST_DROPS,
    LEFT_OUT,
    MOSTLY_LEFT_OUT,
    NONE_DIFFERED,
    NOTABLE_SHARE,
    SERVES_WORSE,
)
from sicsim.results.quantities import (
    BASELINE,
    BASELINE_VALUE,
    CAVEAT,
    CHANGE,
    LEFT_OUT_DROPS,
    PAIRED_DROPS,
    UNIT,
    VALUE,
    VERDICT,
)
from sicsim.results.table import Mark, ResultRow, TableCell, cells_of
from sicsim.scenario.keys import Scenario
from sicsim.study.comparison.like_for_like import Serving

_VERDICTS = {-1: "clearly lower", 0: "not clear", 1: "clearly higher"}
_SAME = "the same"


class Finding(NamedTuple):
    """What comparing one quantity on two sides has given.

    Attributes:
        marks: those that it has from either side.
        is_same: true if every drop came out alike on both sides.
        are_twins: true if the two sides are the same computation, so that none could differ.
    """

    quantity: Quantity
    change: Estimate
    value: float | None
    baseline_value: float | None
    paired_drops: int
    left_out_drops: int = 0
    marks: Iterable[Mark] = ()
    is_same: bool = False
    are_twins: bool = False


def comparison_row(place: Row, keys: Scenario, baseline: str, found: Finding) -> ResultRow:
    change = TableCell(found.quantity.changed, *found.change)
    drops = found.paired_drops
    verdict = _SAME if found.is_same and found.are_twins else _VERDICTS[change.direction]
    marks = [*found.marks, *_marks_of_pairing(found)]
    caveat = ""
    if found.is_same and not found.are_twins:
        marks.append(NONE_DIFFERED)
        caveat = f"none of these {drops:,} drops differed"
        caveat = caveat if drops > 1 else "the one drop did not differ"
    cells = {CHANGE: change}
    cells |= cells_of(
        TableCell(UNIT, text=change.quantity.unit), TableCell(BASELINE, text=baseline)
    )
    cells[VALUE] = TableCell(found.quantity.compared, found.value)
    cells[BASELINE_VALUE] = TableCell(found.quantity.compared, found.baseline_value)
    cells |= cells_of(
        TableCell(PAIRED_DROPS, drops),
        TableCell(VERDICT, text=verdict),
        TableCell(LEFT_OUT_DROPS, found.left_out_drops),
        TableCell(CAVEAT, text=caveat),
    )
    row = ResultRow(place | {QUANTITY: found.quantity.name}, cells, keys)
    return with_marks_of_change(row, marks)


def _marks_of_pairing(found: Finding) -> list[Mark]:
    """A drop that either side leaves out is left out of both, so fewer may remain than in each."""
    marks = [FEW_DROPS] if 0 < found.paired_drops < FEWEST_DROPS else []
    is_cut = found.left_out_drops > NOTABLE_SHARE * (found.left_out_drops + found.paired_drops)
    return [*marks, LEFT_OUT] if is_cut and MOSTLY_LEFT_OUT not in found.marks else marks


def with_caveat(row: ResultRow, serving: Serving) -> ResultRow:
    text = "; ".join(filter(None, [row.cells[CAVEAT.name].text, serving.value]))
    row = row.with_cells(cells_of(TableCell(CAVEAT, text=text)))
    return with_marks_of_change(row, [SERVES_WORSE] if serving.may_be_worse else [])
