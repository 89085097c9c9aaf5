"""Which quantities each kind of table has."""

from collections.abc import Mapping

from sicsim.common.output import Row
from sicsim.measures.capacities import (
    BIT_RATE,
    BLOCKING_TARGET,
    CALL_CAPACITIES,
    CAPACITIES,
    DROPS_OF_CAPACITY,
    LIMITED_BY,
    USER_CAPACITIES,
)
from sicsim.measures.measure import Measure
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.of_services import SERVICE_MEASURES
from sicsim.measures.quantity import Form, Quantity
from sicsim.measures.tally import Tally
from sicsim.results.dimensions import OFFERED_LOAD
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind
from sicsim.scenario.keys import Scenario

CHANGE, VALUE, BASELINE_VALUE = "change", "value", "baseline_value"
"""The columns of a comparison whose quantity differs from row to row."""

UNIT = Quantity("unit", label="Unit", form=Form.TEXT)
BASELINE = Quantity("baseline", label="Baseline", form=Form.TEXT)
PAIRED_DROPS = Quantity("paired_drops", label="Paired drops", form=Form.COUNT)
VERDICT = Quantity("verdict", label="Verdict", form=Form.TEXT)
LEFT_OUT_DROPS = Quantity("left_out_drops", label="Drops left out", form=Form.COUNT)
CAVEAT = Quantity("caveat", label="Caveat", form=Form.TEXT)

_OF_COMPARISON = UNIT, BASELINE, PAIRED_DROPS, VERDICT, LEFT_OUT_DROPS, CAVEAT
_OF_USER_CAPACITY = (
    *USER_CAPACITIES,
    *DROPS_OF_CAPACITY.values(),
    LIMITED_BY,
    BIT_RATE,
    DROP_MEASURES["bler_mapped"],
)
_OF_CALL_CAPACITY = BLOCKING_TARGET, *CALL_CAPACITIES

COMPARISON_COLUMNS = (
    *(CHANGE, f"{CHANGE}_low", f"{CHANGE}_high", VALUE, BASELINE_VALUE),
    *(quantity.name for quantity in _OF_COMPARISON),
)


def measures_of(kind: TableKind, load: str) -> Mapping[str, Measure]:
    """Those that are summed for a summary or for the services, whether or not they are shown."""
    if load == OFFERED_LOAD:
        return CALL_MEASURES
    return SERVICE_MEASURES if kind is TableKind.SERVICES else DROP_MEASURES


def quantities_of(kind: TableKind, load: str) -> dict[str, Quantity]:
    """All that a table of this kind may have, by their columns' names."""
    if kind is TableKind.COMPARISON:
        return {each.name: each for each in _OF_COMPARISON}
    if kind is TableKind.CAPACITY:
        return {
            k.name: k for k in (_OF_CALL_CAPACITY if load == OFFERED_LOAD else _OF_USER_CAPACITY)
        }
    return {name: each for name, each in measures_of(kind, load).items() if each.meaning}


def capacities_in(table: ResultTable) -> list[str]:
    """The capacities of which anything is known, in the order in which they are shown."""
    return sorted(filter(table.has_values, CAPACITIES), key=lambda name: CAPACITIES[name].place)


def measured_row(place: Row, tally: Tally, keys: Scenario) -> ResultRow:
    """It also has the measures that only the rules of marks read."""
    cells = {name: TableCell(each, *tally.estimate(name)) for name, each in tally.measures.items()}
    return ResultRow(place, cells, keys)


def shown_row(row: ResultRow, kind: TableKind, load: str) -> ResultRow:
    shown = quantities_of(kind, load)
    return row._replace(cells={name: cell for name, cell in row.cells.items() if name in shown})
