"""From rows of a run's tables to the headers, cells and notes of a table for a paper."""

from collections.abc import Mapping, Sequence

from sicsim.common.numbers import Written, rounded
from sicsim.common.output import Row, capitalised, in_full
from sicsim.measures.intervals import estimate_in
from sicsim.measures.measure import Change
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES, NOTABLE_SHARE
from sicsim.report.names import allocator_names, key_label
from sicsim.report.screen.comparison import CAPACITIES, label_of, load_column
from sicsim.report.tables.markup import Cell, Sheet
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS
from sicsim.scenario.units import in_dbm
from sicsim.store.digest import share_held_back, share_left_out, share_short
from sicsim.store.tables import UNFINISHED
from sicsim.study.comparison.like_for_like import serves_worse

_LEFT_OUT = Cell(f"Over {NOTABLE_SHARE:.0%} of the drops are left out, as outages.", "†")
_SHORT = Cell(
    f"Held back by a power limit in over {NOTABLE_SHARE:.0%} of the drops, or over "
    f"{NOTABLE_SHARE:.0%} of the users miss their target.",
    "‡",
)
_WORSE = Cell("It serves its users worse than the baseline does.", "‡")
_HEADERS = {
    "change": "Change",
    "outages": "Drops in outage",
    "unserved": "Drops held back",
    "mean_power_dbm": "Mean total power (dBm)",
    "power_per_user_dbm": "Mean power of a served user (dBm)",
    "shannon_ratio_db": "Shannon limit's saving over AP (dB)",
    "bit_rate_kbps": "Bit rate (kbit/s)",
    "energy_per_call": "Energy of a call ({} s)",
}
_POWERS = "mean_power", "power_", "energy_per_call"  # the starts of their columns' names


class SheetMaker:
    """The rows are those of the summary, the services, the capacities or a comparison."""

    def __init__(self, rows: Sequence[Row], scenario: Scenario, labels: Mapping[str, str]) -> None:
        self._rows = rows
        self._scenario = scenario
        self._labels = labels
        self._measures = CALL_MEASURES if "offered_load" in rows[0] else DROP_MEASURES
        self._allocators = allocator_names(scenario.allocators)

    def sheet(self, columns: Sequence[str]) -> Sheet:
        """The columns that tell the rows apart come first, unless they are among `columns`."""
        first = self._rows[0]
        curve = "curve" if "curve" in first else "allocator"
        swept = [k for k in self._scenario.sweep if not (curve == "curve" and k in RECEIVER_KEYS)]
        keys = [*swept, "case", load_column(self._rows), curve, "service", "quantity", "baseline"]
        keys = [key for key in keys if key in first and key not in columns]
        varying = [
            k for k in keys if k in (curve, "quantity") or len({row[k] for row in self._rows}) > 1
        ]
        shown = [*varying, *columns]
        cells = [[self._cell(row, column) for column in shown] for row in self._rows]
        marks = {mark for row in cells for cell in row for mark in cell.marks}
        notes = [
            k for k in (_LEFT_OUT, _WORSE if "verdict" in first else _SHORT) if k.marks in marks
        ]
        if unfinished := first.get(UNFINISHED):
            notes.append(Cell(f"{capitalised(unfinished)}."))
        fixed = [
            f"{k} = {in_full(first[k])}" for k in keys if k not in varying and first[k] is not None
        ]
        remark = "Brackets hold 95% intervals." + (
            f" All rows have {', '.join(fixed)}." if fixed else ""
        )
        return Sheet([self._header(column) for column in shown], cells, notes, remark)

    def _header(self, column: str) -> str:
        if column in self._labels:
            return self._labels[column]
        power_unit = "mW" if in_dbm(self._scenario) else "relative"
        if column == "change" and len(units := {row["unit"] for row in self._rows}) == 1:
            return f"Change ({units.pop()})"
        if column in _HEADERS:
            return _HEADERS[column].format(power_unit)
        if column in CAPACITIES:
            return label_of(column, self._scenario)
        if column in Scenario.model_fields or column == "offered_load":
            return key_label(column)
        if (measure := self._measures.get(column)) and measure.label:
            unit = measure.unit or (power_unit if measure.change is Change.DECIBELS else "")
            return f"{measure.label} ({unit})" if unit else measure.label
        return capitalised(column.replace("_", " "))

    def _cell(self, row: Row, column: str) -> Cell:
        value = row[column]
        if isinstance(value, str):
            return Cell(self._text(row, column))
        if value is not None and column in (*self._scenario.sweep, "users", "offered_load"):
            return Cell(Written(f"{value:.10g}"))
        if "verdict" in row and column == "change":
            marks = "†" * (
                row["left_out_drops"]
                > NOTABLE_SHARE * (row["left_out_drops"] + row["paired_drops"])
            )
            return Cell(rounded(estimate_in(row, column)), marks + "‡" * serves_worse(row))
        measure = self._measures.get(column)
        is_rate = bool(measure and (measure.is_share or measure.change is Change.RATIO))
        return Cell(
            rounded(estimate_in(row, column), is_rate=is_rate),
            self._marks(row, column),
        )

    def _text(self, row: Row, column: str) -> str:
        value: str = row[column]
        if column == "quantity":
            label = self._labels.get(value) or label_of(value, self._scenario)
            has_one_unit = len({each["unit"] for each in self._rows}) == 1
            return label if has_one_unit else f"{label} ({row['unit']})"
        usual = self._allocators.get(value, value) if column in ("allocator", "baseline") else value
        return self._labels.get(value, usual)

    def _marks(self, row: Row, column: str) -> str:
        """The same warnings as a figure's rings and squares give."""
        is_mean = isinstance(row[column], float) or f"{column}_low" in row
        if not is_mean or "outages" not in row:
            return ""
        is_short = (
            max(share_held_back(row, self._scenario), share_short(row, self._scenario))
            > NOTABLE_SHARE
        )
        # A saving of AP over itself is 0 by definition, however it serves its users.
        is_power = column.startswith(_POWERS) and row[column] != 0
        return "†" * (share_left_out(row, self._scenario) > NOTABLE_SHARE) + "‡" * (
            is_power and is_short
        )
