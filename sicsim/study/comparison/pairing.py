"""Which row is the baseline of which, and the table of their changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import Row
from sicsim.measures.intervals import Estimate, columns
from sicsim.measures.measure import Change, Measure, PerDrop
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.scenario.files import swept_values
from sicsim.scenario.keys.conditions import counts_users, values_of
from sicsim.scenario.points import Point, as_spelled_in, label
from sicsim.scenario.units import in_dbm
from sicsim.store.tables import UNFINISHED
from sicsim.study.comparison.capacities import Side, capacity_change
from sicsim.study.comparison.change import change_of, is_too_skewed, no_change
from sicsim.study.comparison.differences import differences_between, is_same_radio
from sicsim.study.comparison.jackknife import Paired, paired, value_of
from sicsim.study.comparison.like_for_like import (
    HIGHER,
    LOWER,
    SAME,
    UNCLEAR,
    add_caveats,
    none_differed,
    service_caveat,
)
from sicsim.study.comparison.runs import LoadDrops, StoredRun

CHANCE_NOTE = (
    "each interval misses the true change about one time in twenty, so among many comparisons some "
    "will look clear by chance"
)


_DEFINED_BY = {
    "users_admitted": ("turned_away",),
    "users_carried": ("turned_away", "unsatisfied", "outages", "unserved"),
    "capacity_erlangs": ("blocking",),
    "capacity_served_erlangs": ("blocking", "below_target"),
}


@dataclass
class Comparison:
    """The rows of comparison.csv, and what their reader must be told."""

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Curve(NamedTuple):
    """The rows of one allocator at one point and case, at all loads."""

    point: Point
    case: str
    allocator: str


class Pairing:
    """A row's baseline is the same row in the other run, with some of its values replaced."""

    def __init__(
        self, own: StoredRun, other: StoredRun, baseline: str | None, at: Mapping[str, Any]
    ) -> None:
        """`other` may be `own` itself. `baseline` replaces the allocator, and `at` swept values."""
        if own.load_column != other.load_column:
            raise InputError(f"{own.folder} and {other.folder}: only one of them is a traffic run")
        self._own = own
        self._other = other
        self._baseline = baseline and _allocator_in(other, baseline)
        self._at = swept_values(other.study.scenario, at)
        self._swept = list(own.study.scenario.sweep | other.study.scenario.sweep)
        self._other_points = {self._values_of(point): point for point in other.study.points}
        self._unpartnered = 0
        self._skewed = 0
        self._partners: set[tuple[int, str, float, str]] = set()
        self._paired_points: list[tuple[Point, Point]] = []

    def compare(self) -> Comparison:
        rows: list[Row] = []
        for point in self._own.study.points:
            for case, loads in self._own.loads(point).items():
                curves = [_Curve(point, case, name) for name in point.keys.allocators]
                pairs = [(curve, self._partner(curve)) for curve in curves]
                pairs = [pair for pair in pairs if not self._is_itself(*pair)]
                by_load = [row for load in loads for row in self._rows_at(load, pairs)]
                rows += by_load
                for curve, partner in pairs:
                    its_rows = [row for row in by_load if row["allocator"] == curve.allocator]
                    rows += self._capacity_rows(curve, partner, its_rows) if partner else ()
        if unfinished := self._unfinished():
            rows = [row | {UNFINISHED: unfinished} for row in rows]
        return Comparison(rows, list(self._notes()))

    def _unfinished(self) -> str:
        parts = [self._own.unfinished]
        if self._other is not self._own and self._other.unfinished:
            parts.append(f"against a run that is {self._other.unfinished}")
        return ", ".join(filter(None, parts))

    def _values_of(self, point: Point, **replaced: Any) -> tuple[Any, ...]:
        """The point's swept values, as the other run spells them."""
        scenario = self._other.study.scenario
        return tuple(
            as_spelled_in(values_of(scenario, key), replaced.get(key, getattr(point.keys, key)))
            for key in self._swept
        )

    def _partner(self, curve: _Curve) -> _Curve | None:
        point = self._other_points.get(self._values_of(curve.point, **self._at))
        allocator = self._baseline or curve.allocator
        if point is None or allocator not in point.keys.allocators:
            return None
        if curve.case not in self._other.loads(point):
            return None
        return _Curve(point, curve.case, allocator)

    def _is_itself(self, curve: _Curve, partner: _Curve | None) -> bool:
        return self._other is self._own and partner == curve

    def _rows_at(self, load: float, pairs: list[tuple[_Curve, _Curve | None]]) -> Iterator[Row]:
        """The curves are those of one point and case, so each side's drops are read only once."""
        own = other = None
        for curve, partner in pairs:
            their_loads = self._other.loads(partner.point)[curve.case] if partner else []
            their_load = as_spelled_in(their_loads, load)
            if partner is None or their_load not in their_loads:
                self._unpartnered += 1
                continue
            self._partners.add((partner.point.index, curve.case, their_load, partner.allocator))
            self._paired_points.append((curve.point, partner.point))
            own = own or self._own.drops(curve.point, curve.case, load)
            if partner.point is curve.point:
                other = own
            other = other or self._other.drops(partner.point, curve.case, their_load)
            rows = list(self._measure_rows(curve, partner, load, own, other))
            add_caveats(rows, curve.point.keys)
            yield from rows

    def _measure_rows(
        self, curve: _Curve, partner: _Curve, load: float, own: LoadDrops, other: LoadDrops
    ) -> Iterator[Row]:
        pairs: dict[Measure, Paired] = {}
        shared_drops = 0
        for measure in self._measures():
            mine = own.values.get((curve.allocator, measure.name))
            theirs = other.values.get((partner.allocator, measure.name))
            if mine and theirs and _is_known(mine) and _is_known(theirs):
                pairs[measure] = paired(mine, theirs)
                shared_drops = min(len(mine.amounts), len(theirs.amounts))
        # A function of the user's own may be random, so the drops themselves must agree too.
        are_twins = self._are_twins(curve, partner) and all(map(Paired.is_same, pairs.values()))
        for measure, pair in pairs.items():
            change = change_of(measure, pair, own.setting, are_twins=are_twins)
            self._skewed += is_too_skewed(measure, pair)
            value, baseline = (measure.shown((value_of(side), None, None))[0] for side in pair)
            is_same = pair.drops > 0 and pair.is_same()
            yield self._row(curve, partner, load, measure.name, change, _unit_of(measure)) | {
                "value": value,
                "baseline_value": baseline,
                "paired_drops": pair.drops,
                "verdict": SAME if is_same and are_twins else _verdict(change, no_change(measure)),
                "left_out_drops": shared_drops - pair.drops,
                "caveat": none_differed(pair.drops) if is_same and not are_twins else "",
            }

    def _are_twins(self, curve: _Curve, partner: _Curve) -> bool:
        """True if the two sides are the same computation: one rule on one radio."""
        mine = self._own.own_code["allocators"].get(curve.allocator)
        theirs = self._other.own_code["allocators"].get(partner.allocator)
        if mine or theirs:
            is_same_rule = mine == theirs and curve.allocator == partner.allocator
        elif counts_users(curve.point.keys):
            is_same_rule = curve.allocator == partner.allocator
        else:  # here the orders of one cell are the joint ones too
            is_same_rule = BUILT_IN[curve.allocator].rule is BUILT_IN[partner.allocator].rule
        return is_same_rule and is_same_radio(curve.point, partner.point)

    def _capacity_rows(self, curve: _Curve, partner: _Curve, by_load: list[Row]) -> Iterator[Row]:
        """`by_load` are the curve's other rows."""
        all_theirs = self._other.capacities(*partner)
        for name, mine in self._own.capacities(*curve).items():
            if (theirs := all_theirs.get(name)) is None:
                continue
            are_twins = mine.crossing == theirs.crossing and self._are_twins(curve, partner)
            change, drops = capacity_change(mine, theirs, are_twins=are_twins)
            nearest = self._rows_near(by_load, mine, theirs)
            # The side with the higher capacity has fewer such users by definition.
            for defining in _DEFINED_BY.get(name, ()):
                nearest.pop(defining, None)
            yield self._row(curve, partner, None, name, change, self._own.capacity_unit) | {
                "value": mine.value,
                "baseline_value": theirs.value,
                "paired_drops": drops,
                "verdict": SAME if change == (0, 0, 0) else _verdict(change, 0),
                "left_out_drops": 0,
                "caveat": service_caveat(nearest, curve.point.keys),
            }

    def _rows_near(self, by_load: list[Row], mine: Side, theirs: Side) -> dict[str, Row]:
        """The rows of the highest load that both sides carry, or else of the lowest one."""
        column = self._own.load_column
        loads = [row[column] for row in by_load]
        carried = min(mine.crossing.value, theirs.crossing.value)
        load = max((each for each in loads if each <= carried), default=min(loads, default=None))
        return {row["quantity"]: row for row in by_load if row[column] == load}

    def _row(
        self,
        curve: _Curve,
        partner: _Curve,
        load: float | None,
        quantity: str,
        change: Estimate,
        unit: str,
    ) -> Row:
        identity = {"case": curve.case, self._own.load_column: load, "allocator": curve.allocator}
        described = {"unit": unit, "baseline": self._name_of_baseline(partner)}
        row = curve.point.labels | identity | {"quantity": quantity}
        return row | columns("change", change) | described

    def _name_of_baseline(self, partner: _Curve) -> str:
        parts = [partner.allocator] if self._baseline else []
        parts += [f"{key} = {label(value)}" for key, value in self._at.items()]
        if self._other is not self._own:
            parts.append(self._other.folder.resolve().name)
        return ", ".join(parts)

    def _measures(self) -> list[Measure]:
        """A saving over AP has no unit, but other powers can be compared only in the same one."""
        if self._has_same_units():
            return self._own.measures
        return [m for m in self._own.measures if m.change is not Change.DECIBELS or m.in_db]

    def _has_same_units(self) -> bool:
        return in_dbm(self._own.study.scenario) == in_dbm(self._other.study.scenario)

    def _notes(self) -> Iterator[str]:
        own = self._own.study.scenario
        other = self._other.study.scenario
        if self._unpartnered:
            yield _left_out(self._unpartnered, self._own)
        if self._skewed:
            yield (
                f"in {self._skewed:,} rows, a few drops make much of the change, so the true "
                "change may be larger than the interval allows; run more drops to publish those"
            )
        if "seed" in self._at or (own.seed != other.seed and "seed" not in self._swept):
            yield (
                "the two sides have different seeds, so their drops are not the same ones. The "
                "intervals still hold, but they are wider than with one seed"
            )
        if self._other is self._own:
            return
        all_rows = sum(
            len(loads) * len(point.keys.allocators)
            for point in self._other.study.points
            for loads in self._other.loads(point).values()
        )
        if unused := all_rows - len(self._partners):
            yield _left_out(unused, self._other)
        if differences := differences_between(self._own, self._other, self._paired_points):
            yield f"against {self._other.folder}, {'; '.join(differences)}"
        else:
            yield "the rows that are compared have the same keys"
        if not self._has_same_units():
            yield "only one of the runs has its powers in dBm, so the powers are not compared"


def _left_out(rows: int, run: StoredRun) -> str:
    if rows == 1:
        return f"1 row of the summary of {run.folder} has no partner, and is left out"
    return f"{rows:,} rows of the summary of {run.folder} have no partner, and are left out"


def _is_known(values: PerDrop) -> bool:
    """False if the summary leaves the measure empty."""
    return value_of(paired(values, values).own) is not None


def _allocator_in(run: StoredRun, name: str) -> str:
    names = run.study.scenario.allocators
    for spelling in (name, canonical(str(name))):
        if spelling in names:
            return spelling
    hint = suggestion(str(name), names) or f"; its allocators are {', '.join(names)}"
    raise InputError(f"{run.folder}: it has no allocator {name!r} to take as the baseline{hint}")


def _unit_of(measure: Measure) -> str:
    if measure.change is Change.DECIBELS:
        return "dB"
    return "ratio" if measure.change is Change.RATIO else measure.unit or "difference"


def _verdict(change: Estimate, neutral: float) -> str:
    _, low, high = change
    if high is not None and high < neutral:
        return LOWER
    return HIGHER if low is not None and low > neutral else UNCLEAR


def against_first_allocator(run: StoredRun) -> list[Row]:
    """The comparison that a run makes by itself."""
    first, *others = run.study.scenario.allocators
    return Pairing(run, run, first, {}).compare().rows if others else []
