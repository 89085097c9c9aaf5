"""Which row is the baseline of which, and the table of their changes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import Row
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.measure import Measure, PerDrop
from sicsim.measures.of_services import SERVICE_MEASURES
from sicsim.measures.quantity import Change
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.results.dimensions import ALLOCATOR, CURVE, QUANTITY, SERVICE, place_of, sole_curve
from sicsim.results.marking import marks_of_sides
from sicsim.results.marks import FEW_DROPS_DECIDE, FEWEST_DROPS
from sicsim.results.quantities import VALUE
from sicsim.results.table import Mark, ResultRow, ResultTable, TableKind
from sicsim.scenario.files import swept_values
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import counts_users, values_of
from sicsim.scenario.points import RECEIVER_KEYS, Point, as_spelled_in, label, receiver_of
from sicsim.scenario.units import in_dbm
from sicsim.study.comparison.capacities import Side, capacity_change
from sicsim.study.comparison.change import change_of, is_too_skewed
from sicsim.study.comparison.differences import differences_between, is_same_radio
from sicsim.study.comparison.jackknife import Paired, paired, value_of
from sicsim.study.comparison.like_for_like import serving_of
from sicsim.study.comparison.rows import Finding, comparison_row, with_caveat
from sicsim.study.comparison.runs import LoadDrops, StoredRun


class Comparison(NamedTuple):
    """The table of changes, and what its reader must be told beside its marks."""

    table: ResultTable
    notes: list[str]


class _Pair(NamedTuple):
    own: "_Curve"
    baseline: "_Curve"


class _Curve(NamedTuple):
    """The rows of one allocator at one point and case, at all loads."""

    point: Point
    case: str
    allocator: str

    def place(self, **load: float | None) -> Row:
        return place_of(self.point, self.case, self.allocator, **load)


class Pairing:
    """A row's baseline is the same row in the other run, with some of its values replaced."""

    def __init__(
        self,
        own: StoredRun,
        other: StoredRun,
        baseline: str | None,
        at: Mapping[str, Any],
        *,
        by_service: bool = False,
    ) -> None:
        """`other` may be `own` itself.

        `baseline` replaces the allocator, or the whole curve, and `at` replaces swept values.
        """
        if own.load != other.load:
            raise InputError(f"{own.folder} and {other.folder}: only one of them is a traffic run")
        self._own = own
        self._other = other
        self._by_service = by_service
        at = swept_values(other.study.scenario, at)
        name, self._allocator, receiver = _baseline_in(other, baseline)
        self._at = receiver | at
        self._names = [name] if name else []
        self._names += [f"{key} = {label(value)}" for key, value in at.items()]
        self._names += [other.folder.resolve().name] if other is not own else []
        self._swept = list(own.study.scenario.sweep | other.study.scenario.sweep)
        self._other_points = {self._values_of(point): point for point in other.study.points}
        self._unpartnered = 0
        self._lone_services: dict[str, None] = {}
        self._partners: set[tuple[int, str, float, str]] = set()
        self._pairs: list[_Pair] = []

    def compare(self) -> Comparison:
        rows: list[ResultRow] = []
        for point in self._own.study.points:
            for case, loads in self._own.loads(point).items():
                pairs = list(self._pairs_at(point, case, len(loads)))
                by_load = [row for load in loads for row in self._rows_at(load, pairs)]
                rows += by_load
                for pair in pairs if not self._by_service else ():
                    its_rows = [k for k in by_load if k.place[ALLOCATOR] == pair.own.allocator]
                    rows += self._capacity_rows(pair, its_rows)
        table = ResultTable(
            TableKind.COMPARISON,
            self._own.study.scenario,
            self._own.load,
            rows,
            self._unfinished(),
            self._names_of_baseline(),
        )
        return Comparison(table, list(self._notes()))

    def baseline_of(self, point: Point, case: str, allocator: str) -> tuple[Point, str]:
        """The point and the allocator of the baseline of a row that has one."""
        partner = self._partner(_Curve(point, case, allocator))
        assert partner is not None
        return partner.point, partner.allocator

    def _names_of_baseline(self) -> tuple[str, ...]:
        points = (pair.baseline.point.keys for pair in self._pairs)
        if curve := sole_curve(points, self._allocator):
            return curve, *self._names[1:]
        return tuple(self._names)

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
        allocator = self._allocator or curve.allocator
        if point is None or allocator not in point.keys.allocators:
            return None
        if curve.case not in self._other.loads(point):
            return None
        return _Curve(point, curve.case, allocator)

    def _pairs_at(self, point: Point, case: str, loads: int) -> Iterator[_Pair]:
        for curve in (_Curve(point, case, name) for name in point.keys.allocators):
            if (partner := self._partner(curve)) is None:
                self._unpartnered += loads
            elif not (self._other is self._own and partner == curve):
                yield _Pair(curve, partner)

    def _rows_at(self, load: float, pairs: list[_Pair]) -> Iterator[ResultRow]:
        """The pairs are those of one point and case, so each side's drops are read only once."""
        if not pairs:
            return
        (point, case, _), (their_point, _, _) = pairs[0]
        their_loads = self._other.loads(their_point)[case]
        their_load = as_spelled_in(their_loads, load)
        if their_load not in their_loads:
            self._unpartnered += len(pairs)
            return
        self._pairs += pairs
        self._partners |= {
            (their_point.index, case, their_load, k.baseline.allocator) for k in pairs
        }
        services = self._own.services(point, case, load) if self._by_service else []
        their_services = self._other.services(their_point, case, their_load)
        self._lone_services |= {name: None for name in services if name not in their_services}
        of_all_users: dict[str, dict[str, ResultRow]] = {}
        for service in ["", *(name for name in services if name in their_services)]:
            own = other = self._own.drops(point, case, load, service)
            if their_point is not point:
                other = self._other.drops(their_point, case, their_load, service)
            for pair in pairs:
                place = {SERVICE: service} if service else {}
                own_place = pair.own.place(**{self._own.load: load}) | place
                their_place = pair.baseline.place(**{self._own.load: their_load}) | place
                rows = {}
                for found in self._findings(pair, own, other):
                    marks = self._inherited(found, own_place, their_place)
                    rows[found.quantity.name] = self._row(pair, own_place, found, marks)
                of_all = of_all_users.setdefault(pair.own.allocator, rows)
                if service or not self._by_service:
                    yield from _with_caveats(rows, of_all)

    def _findings(self, pair: _Pair, own: LoadDrops, other: LoadDrops) -> Iterator[Finding]:
        sides: dict[Measure, Paired] = {}
        shared_drops = 0
        for measure in filter(self._is_comparable, own.measures):
            mine = own.values.get((pair.own.allocator, measure.name))
            theirs = other.values.get((pair.baseline.allocator, measure.name))
            if mine and theirs and _is_known(mine) and _is_known(theirs):
                sides[measure] = paired(mine, theirs)
                shared_drops = min(len(mine.amounts), len(theirs.amounts))
        # A function of the user's own may be random, so the drops themselves must agree too.
        are_twins = self._are_twins(*pair) and all(map(Paired.is_same, sides.values()))
        for measure, both in sides.items():
            value, baseline = (measure.shown((value_of(side), None, None))[0] for side in both)
            is_skewed = both.drops >= FEWEST_DROPS and is_too_skewed(measure, both)
            yield Finding(
                measure,
                change_of(measure, both, own.setting, are_twins=are_twins),
                value,
                baseline,
                paired_drops=both.drops,
                left_out_drops=shared_drops - both.drops,
                marks=[FEW_DROPS_DECIDE] if is_skewed else [],
                is_same=both.drops > 0 and both.is_same(),
                are_twins=are_twins,
            )

    def _inherited(self, found: Finding, own_place: Row, their_place: Row) -> list[Mark]:
        """The marks that the quantity has on either side."""
        name = found.quantity.name
        own = self._own.marks_of(name, own_place)
        return marks_of_sides(own, self._other.marks_of(name, their_place))

    def _row(self, pair: _Pair, place: Row, found: Finding, inherited: list[Mark]) -> ResultRow:
        found = found._replace(marks=[*inherited, *found.marks])
        return comparison_row(place, pair.own.point.keys, ", ".join(self._names), found)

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

    def _capacity_rows(self, pair: _Pair, by_load: list[ResultRow]) -> Iterator[ResultRow]:
        """`by_load` are the pair's other rows."""
        all_theirs = self._other.capacities(*pair.baseline)
        for name, mine in self._own.capacities(*pair.own).items():
            if (theirs := all_theirs.get(name)) is None:
                continue
            kind = CAPACITIES[name]
            are_twins = mine.crossing == theirs.crossing and self._are_twins(*pair)
            change, drops = capacity_change(mine, theirs, are_twins=are_twins)
            is_same = change == (0, 0, 0)
            found = Finding(
                kind, change, mine.value, theirs.value, drops, is_same=is_same, are_twins=is_same
            )
            marks = self._inherited(found, pair.own.place(), pair.baseline.place())
            row = self._row(pair, pair.own.place(**{self._own.load: None}), found, marks)
            nearest = self._rows_near(by_load, mine, theirs)
            telling = {k: each for k, each in nearest.items() if k not in kind.defined_by}
            self._pairs.append(pair)
            yield with_caveat(row, serving_of(telling))

    def _rows_near(
        self, by_load: list[ResultRow], mine: Side, theirs: Side
    ) -> dict[str, ResultRow]:
        """The rows of the highest load that both sides carry, or else of the lowest one."""
        loads = [row.place[self._own.load] for row in by_load]
        carried = min(mine.crossing.value, theirs.crossing.value)
        load = max((each for each in loads if each <= carried), default=min(loads, default=None))
        return {k.place[QUANTITY]: k for k in by_load if k.place[self._own.load] == load}

    def _is_comparable(self, measure: Measure) -> bool:
        """A saving over AP has no unit, but other powers can be compared only in the same one."""
        return self._has_same_units() or measure.change is not Change.DECIBELS or measure.in_db

    def _has_same_units(self) -> bool:
        return in_dbm(self._own.study.scenario) == in_dbm(self._other.study.scenario)

    def _curves_alone(self) -> list[str]:
        """The curves that are only their own baseline, and so stand in no row."""
        if self._other is not self._own or self._at:
            return []
        paired = {curve.place().get(CURVE) for pair in self._pairs for curve in pair}
        curves = self._own.study.scenario.curves
        return [k.name for k in curves if k.allocator == self._allocator and k.name not in paired]

    def _notes(self) -> Iterator[str]:
        own = self._own.study.scenario
        other = self._other.study.scenario
        # Each curve of a search has its own loads, and only the capacities are to be compared.
        is_searched = bool(own.stop_capacity_width and self._pairs)
        if self._unpartnered and not is_searched:
            yield _left_out(self._unpartnered, self._own)
        if self._lone_services:
            yield f"a service that the baseline lacks is left out: {', '.join(self._lone_services)}"
        if alone := self._curves_alone():
            yield (
                f"no other allocator has the receiver of {' or '.join(alone)}; to compare all "
                "curves, give a curve's name as the baseline"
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
        if (unused := all_rows - len(self._partners)) and not is_searched:
            yield _left_out(unused, self._other)
        points = [(pair.own.point, pair.baseline.point) for pair in self._pairs]
        if differences := differences_between(self._own, self._other, points):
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


def _with_caveats(
    rows: Mapping[str, ResultRow], of_all_users: Mapping[str, ResultRow]
) -> Iterator[ResultRow]:
    """The rows of one pair at one load, each judged by the others.

    A service is also judged by those shortfalls that are only counted for all users together.
    """
    shared = {k: row for k, row in of_all_users.items() if k not in SERVICE_MEASURES}
    for name, row in rows.items():
        others = {other: each for other, each in {**shared, **rows}.items() if other != name}
        can_flatter = row.cells[VALUE].quantity.can_flatter
        yield with_caveat(row, serving_of(others)) if can_flatter else row


def _baseline_in(run: StoredRun, name: str | None) -> tuple[str, str, dict[str, Any]]:
    """The baseline's name, its allocator, and if it is a curve, the keys of its receiver."""
    if name is None:
        return "", "", {}
    scenario = run.study.scenario
    curves = {curve.name: curve for curve in scenario.curves}
    known = [*scenario.allocators, *curves]
    alike = (each for each in known if canonical(each) == canonical(str(name)))
    found = name if name in known else next(alike, None)
    if found is None:
        hint = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
        raise InputError(
            f"{run.folder}: it has no allocator or curve {name!r} to take as the baseline{hint}"
        )
    if found in scenario.allocators:
        return found, found, {}
    receiver = dict(zip(RECEIVER_KEYS, receiver_of(curves[found], scenario), strict=True))
    return found, curves[found].allocator, receiver


def usual_baseline(scenario: Scenario) -> str:
    """The first allocator, or the first curve if all curves have the same allocator."""
    has_only_curves = len(scenario.allocators) == 1 and scenario.curves
    return scenario.curves[0].name if has_only_curves else scenario.allocators[0]


def usual_comparison(run: StoredRun, baseline: str | None = None) -> ResultTable:
    """The comparison that a run makes by itself. It has no rows if there is only one curve."""
    return Pairing(run, run, baseline or usual_baseline(run.study.scenario), {}).compare().table
