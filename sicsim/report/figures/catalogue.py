"""What each figure shows. Any quantity can be drawn, and a run's own figures have names."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from sicsim.measures.intervals import decibels
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.quantity import LEVEL_UNIT, Axis, Quantity
from sicsim.radio.allocation.registry import REFERENCE, built_in_among
from sicsim.results.dimensions import ALLOCATOR, QUANTITY, without_curve
from sicsim.results.marks import FEW_DROPS
from sicsim.results.quantities import VALUE, capacities_in
from sicsim.results.table import ResultRow, ResultTable, RunTables, TableCell
from sicsim.scenario.keys.conditions import counts_users, has_loop, is_coded, tests_outages
from sicsim.scenario.units import in_dbm

CAPACITY, COMPARISON = "capacity", "comparison"
ANY_ORDER = "any order"
"""An outage is the drop's, so the figure of outages has this in place of the allocators."""

_LIMIT = "limit"
_OUTAGES = Quantity("outages", label="Drops in outage", unit="%", axis=Axis(least_top=1))
_CALL_TIME = Quantity(
    "below_target", label="Call time under the target", unit="%", axis=Axis(least_top=1)
)


@dataclass(frozen=True)
class Subject:
    """What a figure shows: one column of a table.

    Attributes:
        name: that of its files, without the ending.
        limit: the column of the Shannon limit, if that is drawn too.
        where: says where a run puts the figure by itself.
        along: a dimension that always runs along the axis, in steps too fine for each to be seen.
        is_staircase: true if the curve keeps its value from one such step to the next.
        note: what the figure must say beside its marks.
    """

    name: str
    caption: str
    table: ResultTable
    column: str
    limit: str = ""
    where: Literal["files", "report", "nowhere"] = "files"
    along: str = ""
    is_staircase: bool = False
    note: str = ""

    @property
    def quantity(self) -> Quantity:
        return self.table.rows[0].cells[self.column].quantity


def subjects_of(tables: RunTables) -> Iterator[Subject]:
    """The figures with names, as far as these tables have rows for them."""
    summary, services, capacity = tables
    if found := capacities_in(capacity):
        is_searched = tables.scenario.stop_capacity_width
        yield replace(
            capacity_subject(capacity, found), where="files" if is_searched else "nowhere"
        )
    if summary and summary.is_traffic:
        yield from _of_traffic(summary)
    elif summary:
        yield from _of_drops(summary)
    if services:
        yield from _of_services(services)


def capacity_subject(table: ResultTable, names: list[str]) -> Subject:
    """Each of these capacities is one value of the dimension `quantity`."""
    rows = [
        ResultRow(row.place | {QUANTITY: name}, {VALUE: row.cells[name]}, row.keys)
        for name in names
        for row in table.rows
    ]
    return Subject(CAPACITY, "The capacities", table.with_rows(rows), VALUE)


def _plain(name: str, table: ResultTable, column: str, caption: str = "") -> Subject:
    return Subject(name, caption or table.rows[0].cells[column].quantity.label, table, column)


def _redrawn(
    subject: Subject, quantity: Quantity, convert: Callable[[float | None], float | None]
) -> Subject:
    """The subject under another label, with its numbers converted."""

    def converted(row: ResultRow) -> ResultRow:
        cell = row.cells[subject.column]
        value, low, high = map(convert, cell.estimate)
        return row.with_cells({subject.column: TableCell(quantity, value, low, high, cell.marks)})

    return replace(subject, table=subject.table.with_rows(map(converted, subject.table.rows)))


def _relabelled(subject: Subject, **changes: object) -> Subject:
    quantity = replace(subject.quantity, **changes)  # type: ignore[arg-type]
    return _redrawn(subject, quantity, lambda number: number)


def _of_drops(summary: ResultTable) -> Iterator[Subject]:
    for measure in DROP_MEASURES.values():
        if measure.axis.figure and (measured := _measured(summary, measure.name)):
            yield _plain(measure.axis.figure, measured, measure.name, measure.axis.caption)
    if summary.has_values("bler"):
        coded = summary.where(lambda row: is_coded(row.keys))
        yield _plain("bler", coded, "bler")
        if decoded := coded.where(lambda row: not has_loop(row.keys)):
            yield _plain("ber_decoded", decoded, "ber_decoded")
    yield _bit_errors("ber", summary)
    others = summary.where(lambda row: row.place[ALLOCATOR] != REFERENCE.name) or summary
    caption = "Power ratio: AP's mean total power over each allocator's"
    yield Subject("power_ratio", caption, others, "power_ratio_db", "shannon_ratio_db")
    yield _power(summary)
    if summary.has_values("below_target"):
        has_equal = any(not k.sets_powers for k in built_in_among(summary.scenario.allocators))
        subject = _plain("below_target", summary, "below_target")
        yield replace(subject, where="files" if has_equal else "nowhere")
    if tested := summary.where(lambda row: tests_outages(row.keys)):
        yield _outages(tested)


def _measured(table: ResultTable, column: str) -> ResultTable:
    return table.where(lambda row: row.value(column) is not None)


def _bit_errors(name: str, table: ResultTable) -> Subject:
    """Those that were counted, and otherwise those that the SNIR predicts."""
    is_counted = table.has_values("ber") and not any(map(has_loop, table.points))
    is_predicted = not is_counted and any(row.value("ber_predicted") for row in table.rows)
    subject = _plain(name, table, "ber_predicted" if is_predicted else "ber")
    if not table.has_values("bler"):
        return subject
    label = "Predicted raw bit error rate" if is_predicted else "Raw bit error rate"
    axis = subject.quantity.axis._replace(target=None)  # the target is for the decoded bits
    return replace(_relabelled(subject, label=label, axis=axis), caption=label)


def _power(summary: ResultTable) -> Subject:
    """The run draws it if AP's own power may differ between its curves, or if it is in dBm."""
    scenario = summary.scenario
    column = "power_per_user" if counts_users(scenario) else "mean_power"
    label = DROP_MEASURES[column].label
    level = Quantity(column, label=label, unit=LEVEL_UNIT)

    def with_limit(row: ResultRow) -> ResultRow:
        bound, power, total = map(row.value, ("shannon_power", column, "mean_power"))
        limit = bound * power / total if bound and power and total else None
        return row.with_cells({_LIMIT: TableCell(level, decibels(limit))})

    is_drawn = counts_users(scenario) or in_dbm(scenario) or scenario.plot_lines
    table = summary.with_rows(map(with_limit, summary.rows))
    subject = Subject("power", label, table, column, _LIMIT, "files" if is_drawn else "nowhere")
    return _redrawn(subject, level, decibels)


def _outages(table: ResultTable) -> Subject:
    rows = {}
    for row in table.rows:
        place = without_curve(row.place) | {ALLOCATOR: ANY_ORDER}
        share = (row.value("outages") or 0) / (row.value("drops") or 1)
        of_all_drops = set(row.marks_in(["mean_power"])) & {FEW_DROPS}
        cell = TableCell(_OUTAGES, 100 * share, marks=(*row.cells["outages"].marks, *of_all_drops))
        rows[tuple(place.values())] = ResultRow(place, {"outages": cell}, row.keys)
    caption = "Outage: drops in which no order meets the power limits"
    return Subject("outage", caption, table.with_rows(rows.values()), "outages")


def _of_services(services: ResultTable) -> Iterator[Subject]:
    subjects = [_bit_errors("services_ber", services)]
    if services.has_values("bler"):
        subjects.append(_plain("services_bler", services, "bler"))
    subjects.append(_plain("services_power", services, "power_per_user", "Power"))
    return (replace(each, caption=f"{each.caption} by service") for each in subjects)


def _of_traffic(summary: ResultTable) -> Iterator[Subject]:
    yield _plain("blocking", summary, "blocking", "Blocking, by any cause")
    power = _plain("power", summary, "mean_power", "Total transmit power, averaged over time")
    yield _relabelled(power, axis=Axis(least_top=0))
    under = _plain("below_target", summary, "below_target", "Call time under the SNIR target")
    yield _redrawn(under, _CALL_TIME, lambda share: share and 100 * share)
