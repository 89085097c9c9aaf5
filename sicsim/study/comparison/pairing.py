"""Which row is the baseline of which, and the table of their changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import Row, write_csv
from sicsim.measures.intervals import Estimate, columns
from sicsim.measures.measure import Change, Measure, PerDrop
from sicsim.scenario.files import swept_values
from sicsim.scenario.points import Point, Study, label
from sicsim.scenario.units import in_dbm
from sicsim.store.database import Store
from sicsim.store.folder import COMPARISON_NAME, differing_keys
from sicsim.study.comparison.capacities import capacity_change
from sicsim.study.comparison.change import Paired, change_of, is_too_skewed, paired, value_of
from sicsim.study.comparison.runs import LoadDrops, StoredRun, stored_run

LOWER, HIGHER, UNCLEAR, SAME = "clearly lower", "clearly higher", "not clear", "the same"

CHANCE_NOTE = (
    "each interval misses the true change about one time in twenty, so among many comparisons some "
    "will look clear by chance"
)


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

    def compare(self) -> Comparison:
        rows: list[Row] = []
        for point in self._own.study.points:
            for case, loads in self._own.loads(point).items():
                curves = [_Curve(point, case, name) for name in point.keys.allocators]
                pairs = [(curve, self._partner(curve)) for curve in curves]
                pairs = [pair for pair in pairs if not self._is_itself(*pair)]
                for load in loads:
                    rows += self._rows_at(load, pairs)
                for curve, partner in pairs:
                    rows += self._capacity_rows(curve, partner) if partner else ()
        return Comparison(rows, list(self._notes()))

    def _values_of(self, point: Point, **replaced: Any) -> tuple[Any, ...]:
        return tuple(replaced.get(key, getattr(point.keys, key)) for key in self._swept)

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
            if partner is None or load not in self._other.loads(partner.point)[curve.case]:
                self._unpartnered += 1
                continue
            self._partners.add((partner.point.index, curve.case, load, partner.allocator))
            own = own or self._own.drops(curve.point, curve.case, load)
            if partner.point is curve.point:
                other = own
            other = other or self._other.drops(partner.point, curve.case, load)
            yield from self._measure_rows(curve, partner, load, own, other)

    def _measure_rows(
        self, curve: _Curve, partner: _Curve, load: float, own: LoadDrops, other: LoadDrops
    ) -> Iterator[Row]:
        pairs: dict[Measure, Paired] = {}
        for measure in self._measures():
            mine = own.values.get((curve.allocator, measure.name))
            theirs = other.values.get((partner.allocator, measure.name))
            if mine and theirs and _is_known(mine) and _is_known(theirs):
                pairs[measure] = paired(mine, theirs)
        are_twins = all(pair.is_same() for pair in pairs.values())
        for measure, pair in pairs.items():
            change = change_of(measure, pair, own.setting, are_twins=are_twins)
            self._skewed += is_too_skewed(measure, pair)
            value, baseline = (measure.shown((value_of(side), None, None))[0] for side in pair)
            is_same = pair.drops > 0 and pair.is_same() and (are_twins or change[1] == change[2])
            neutral = 1 if measure.change is Change.RATIO else 0
            verdict = SAME if is_same else _verdict(change, neutral)
            row = self._row(curve, partner, load, measure.name, change, _unit_of(measure))
            yield row | _details(value, baseline, pair.drops, verdict)

    def _capacity_rows(self, curve: _Curve, partner: _Curve) -> Iterator[Row]:
        theirs = self._other.capacities(*partner)
        for name, mine in self._own.capacities(*curve).items():
            if name in theirs:
                cautious = mine.cautious, theirs[name].cautious
                found = capacity_change(mine.limits, theirs[name].limits, cautious)
                verdict = SAME if found.change == (0, 0, 0) else _verdict(found.change, 0)
                row = self._row(curve, partner, None, name, found.change, self._own.capacity_unit)
                yield row | _details(found.own, found.baseline, found.paired_drops, verdict)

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
        differences = [
            f"{key} is {now} and was {before}" for key, before, now in differing_keys(other, own)
        ]
        if differences:
            yield f"against {self._other.folder}, {'; '.join(differences)}"
        else:
            yield "the two runs have the same keys"
        if not self._has_same_units():
            yield "only one of the runs has its powers in dBm, so the powers are not compared"


def write_comparison(folder: Path, comparison: Comparison, study: Study) -> None:
    """Write the table. An older figure would no longer belong to it, so that is removed."""
    path = folder / COMPARISON_NAME
    write_csv(path, comparison.rows, exact=study.exact_columns)
    for ending in (".png", ".pdf"):
        path.with_suffix(ending).unlink(missing_ok=True)


def compare_with_first_allocator(store: Store, folder: Path) -> None:
    """Compare a run's allocators with its first one, and write the table if it has any rows."""
    run = stored_run(store, folder)
    first, *others = run.study.scenario.allocators
    comparison = Pairing(run, run, first, {}).compare() if others else Comparison()
    if comparison.rows:
        write_comparison(folder, comparison, run.study)


def _left_out(rows: int, run: StoredRun) -> str:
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


def _details(value: float | None, baseline: float | None, drops: int, verdict: str) -> Row:
    return {"value": value, "baseline_value": baseline, "paired_drops": drops, "verdict": verdict}
