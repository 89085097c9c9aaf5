"""The figures of single users: how their power and SNIR are spread, and who gains."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sicbase.arrays import Floats
from sicsim.common.numbers import percent
from sicsim.measures.quantity import LEVEL_UNIT, Axis, Quantity
from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.stored import POWER_BY_DISTANCE
from sicsim.results.dimensions import USER_POWER, USER_SNIR
from sicsim.results.marks import DIFFERENT_USERS, FEW_DROPS, FEWEST_DROPS
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind
from sicsim.scenario.keys.conditions import has_loop, has_network
from sicsim.study.users.bands import BANDS, axis_for, mean_powers, savings
from sicsim.study.users.curves import UserCurve, at_highest_load
from sicsim.study.users.distributions import distribution
from sicsim.study.users.reading import UserChunk

_SHARE = "Share of users at or below"
_DISTRIBUTIONS: dict[str, tuple[Quantity, Callable[[UserChunk], Floats]]] = {
    USER_POWER: (
        Quantity(USER_POWER, label=_SHARE, is_power=True, can_flatter=True, axis=Axis(least_top=1)),
        lambda chunk: chunk.power_db,
    ),
    USER_SNIR: (
        Quantity(USER_SNIR, label=_SHARE, axis=Axis(least_top=1)),
        lambda chunk: chunk.snir_db,
    ),
}
_MEAN_POWER = Quantity(POWER_BY_DISTANCE, label="Mean power of a user", unit=LEVEL_UNIT)
_SAVING = Quantity(POWER_BY_DISTANCE, label="Power saving", unit="dB", no_change=0.0)


def user_subject(
    name: str, table: ResultTable, power: str, curves: Sequence[UserCurve], *, picks_load: bool
) -> Subject:
    """The curves are those of the table's rows, and inherit the marks of its column `power`."""
    shown = at_highest_load(curves) if picks_load else curves
    notes = list(_notes_on_users(shown))
    if picks_load and any(curve.is_overloaded for curve in shown):
        notes.append("No load is free of overload, so the lowest is shown")
    if name == POWER_BY_DISTANCE:
        along = axis_for([group for curve in shown for group in curve.groups])
        rows = [row for curve in shown for row in _band_rows(curve, power, along)]
        notes.append(f"Each point is a mean over one of {BANDS} bands")
    else:
        along = name
        rows = [row for curve in shown for row in _distribution_rows(curve, power, name)]
    details = replace(table, kind=TableKind.DETAILS, rows=rows)
    return Subject(name, "", details, name, where="nowhere", along=along, note="\n".join(notes))


def _distribution_rows(curve: UserCurve, power: str, name: str) -> Iterator[ResultRow]:
    quantity, values_db = _DISTRIBUTIONS[name]
    inherited = (mark for mark in curve.row.cells[power].marks if mark is not DIFFERENT_USERS)
    marks = tuple(mark for mark in inherited if mark.about(quantity))
    for level_db, share in distribution(curve.own, values_db):
        yield _row_at(curve, name, level_db, TableCell(quantity, *share, marks))


def _band_rows(curve: UserCurve, power: str, axis: str) -> Iterator[ResultRow]:
    marks = curve.row.cells[power].marks
    if curve.baseline:  # a user whom only one side admits still disturbs that side's other users
        quantity, bands = _SAVING, savings(curve.own, curve.baseline, axis)
    else:
        marks = tuple(mark for mark in marks if mark is not DIFFERENT_USERS)
        quantity, bands = _MEAN_POWER, mean_powers(curve.own, axis)
    for band in bands:
        is_sparse = band.drops < FEWEST_DROPS and FEW_DROPS not in marks
        cell = TableCell(quantity, *band.estimate_db, (*marks, FEW_DROPS) if is_sparse else marks)
        yield _row_at(curve, axis, band.centre, cell)


def _row_at(curve: UserCurve, axis: str, x: float, cell: TableCell) -> ResultRow:
    """It keeps the other cells, from which a mark knows how far it goes."""
    row = curve.row
    return ResultRow(row.place | {axis: x}, {**row.cells, cell.quantity.name: cell}, row.keys)


def _notes_on_users(curves: Sequence[UserCurve]) -> Iterator[str]:
    """Who is not counted, and what a user's value is."""
    silent_share = 0.0
    has_outages = False
    for group in (group for curve in curves for group in curve.groups):
        users = senders = 0
        for chunk in group.chunks():
            users += int(chunk.is_counted.sum())
            senders += int(chunk.sends.sum())
            has_outages |= not chunk.drops.is_stored("powers").all()
        silent_share = max(silent_share, (users - senders) / max(users, 1))
    points = [group.series.point.keys for curve in curves for group in curve.groups]
    if has_outages:
        yield "Drops in outage are left out"
    if silent_share:
        causes = {"not heard" if has_loop(keys) else "turned away" for keys in points}
        who = f"Users {' or '.join(sorted(causes))} (up to {percent(silent_share)})"
        yield f"{who} are left out" + (" of both sides" if curves[0].baseline else "")
    elif any(has_loop(keys) or has_network(keys) or keys.outages == "per-user" for keys in points):
        yield "No user was turned away, and all were heard"
    if any(map(has_loop, points)):
        yield "Closed loop: a user's values are means over the drop"
