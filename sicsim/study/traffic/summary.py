"""Blocking, power and capacity from the stored replications."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from sicsim.common.open_files import passed_over
from sicsim.common.output import Row
from sicsim.common.progress import Progress
from sicsim.measures.capacities import BLOCKING_TARGET, CALL_CAPACITIES, CapacityKind, Limit
from sicsim.measures.intervals import Estimate
from sicsim.measures.measure import Drops, Setting
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.tally import Tally
from sicsim.results.dimensions import OFFERED_LOAD, place_of, without_curve
from sicsim.results.marking import marks_by_rules, with_inherited_marks, with_marks
from sicsim.results.marks import COMES_BACK
from sicsim.results.quantities import measured_row, shown_row
from sicsim.results.table import ResultRow, ResultTable, RunTables, TableCell, TableKind, cells_of
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.tables import write_tables
from sicsim.study.capacity.crossing import Crossing, crossing_of
from sicsim.study.notes import warn_of_marks
from sicsim.study.traffic.replications import load_points, stored_replications


def replications_of(store: Store, point: Point, case: str, load: float) -> dict[str, Drops]:
    """Each allocator's replications of one load, up to the first that is not finished."""
    stored = stored_replications(store, point, case, load)
    numbers = list(takewhile(lambda k: all(k in rows for rows in stored.values()), count()))
    setting = Setting(point.keys, targets=np.zeros(0))
    return {
        name: Drops([rows[k] for k in numbers], setting) for name, rows in stored.items() if numbers
    }


def summary_row(replications: Drops, study: Study, place: Row) -> ResultRow:
    measures = (each for each in CALL_MEASURES.values() if each.applies(study.scenario))
    tally = Tally(measures, replications.setting)
    tally.add(replications)
    row = measured_row(place, tally, replications.setting.keys)
    marks = marks_by_rules(row, is_traffic=True)
    return with_marks(shown_row(row, TableKind.SUMMARY, OFFERED_LOAD), marks)


def traffic_tables(store: Store, study: Study) -> tuple[RunTables, list[Row]]:
    """The tables of the finished replications, and their timings."""
    rows = []
    timings = []
    for point, case, load in load_points(study):
        for name, replications in replications_of(store, point, case, load).items():
            row = summary_row(replications, study, place_of(point, case, name, offered_load=load))
            rows.append(row)
            timings.append(
                without_curve(row.place) | {"seconds": float(replications["seconds"].sum())}
            )
    summary = ResultTable(TableKind.SUMMARY, study.scenario, OFFERED_LOAD, rows)
    services = replace(summary, kind=TableKind.SERVICES, rows=())
    capacity = replace(summary, kind=TableKind.CAPACITY, rows=list(_capacity_rows(summary)))
    return with_inherited_marks(RunTables(summary, services, capacity)), timings


def finish_traffic(store: Store, folder: Path, study: Study, progress: Progress) -> None:
    """Write the tables, and mark the run as finished."""
    tables, timings = traffic_tables(store, study)
    write_tables(folder, tables, timings, study.exact_columns)
    store.put(is_unfinished=False, stale_files=passed_over())
    for note in store.get("earlier_notes") or ():
        progress.note(note)
    warn_of_marks(tables, progress)


def _capacity_rows(summary: ResultTable) -> Iterator[ResultRow]:
    others = [name for name in summary.dimensions if name != OFFERED_LOAD]
    for values, rows in summary.grouped(others).items():
        keys = rows[0].keys
        cells = [TableCell(BLOCKING_TARGET, keys.blocking_target)]
        for kind, crossing in traffic_capacities(rows).items():
            cell = TableCell(kind, *crossing.estimate())
            cells.append(cell.with_marks([COMES_BACK] if crossing.comes_back else []))
        yield ResultRow(dict(zip(others, values, strict=True)), cells_of(*cells), keys)


def traffic_capacities(rows: Sequence[ResultRow]) -> dict[CapacityKind, Crossing]:
    """The capacities of one curve, from its rows of the summary."""
    loads = [row.place[OFFERED_LOAD] for row in rows]
    capacities = {}
    for kind in CALL_CAPACITIES:
        (limit,) = kind.limits(rows[0].keys)
        capacities[kind] = crossing_of(loads, [_failing(row, limit) for row in rows], limit.target)
    return capacities


def _failing(row: ResultRow, limit: Limit) -> Estimate:
    """A single replication shows no spread, and so gives no interval."""
    further = row.value(limit.plus) or 0.0
    value, low, high = (
        None if share is None else share + (1 - share) * further
        for share in row.cells[limit.measure].estimate
    )
    return (value, low, high) if (row.value("replications") or 0) > 1 else (value, None, None)
