"""Blocking, power and capacity from the stored replications."""

from itertools import count, takewhile
from pathlib import Path

import numpy as np

from sicsim.common.output import Row
from sicsim.common.progress import Progress
from sicsim.measures.intervals import Estimate, columns
from sicsim.measures.measure import Drops, Setting
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.tally import Tally
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store
from sicsim.store.tables import Tables, write_tables
from sicsim.study.capacity.crossing import Crossing, comes_back_note, crossing_of
from sicsim.study.traffic.replications import load_points, stored_replications


def replications_of(store: Store, point: Point, case: str, load: float) -> dict[str, Drops]:
    """Each allocator's replications of one load, up to the first that is not finished."""
    stored = stored_replications(store, point, case, load)
    numbers = list(takewhile(lambda k: all(k in rows for rows in stored.values()), count()))
    setting = Setting(point.keys, targets=np.zeros(0))
    return {
        name: Drops([rows[k] for k in numbers], setting) for name, rows in stored.items() if numbers
    }


def summary_row(replications: Drops, study: Study) -> Row:
    measures = (each for each in CALL_MEASURES.values() if each.applies(study.scenario))
    tally = Tally(measures, replications.setting)
    tally.add(replications)
    return tally.columns()


def traffic_tables(store: Store, study: Study) -> tuple[Tables, list[Row], list[str]]:
    """The tables of the finished replications, their timings, and notes on them."""
    summary: list[Row] = []
    timings: list[Row] = []
    curves: dict[tuple[int, str, str], list[Row]] = {}
    for point, case, load in load_points(study):
        for name, replications in replications_of(store, point, case, load).items():
            identity = point.labels | {"case": case, "offered_load": load, "allocator": name}
            summary.append(identity | summary_row(replications, study))
            timings.append(identity | {"seconds": float(replications["seconds"].sum())})
            curves.setdefault((point.index, case, name), []).append(summary[-1])
    capacity, notes = _capacities(study, curves)
    if unproven := sum(row["unproven"] for row in summary):
        notes.append(f"{unproven} solves reached their limit without a proof; see unproven")
    return Tables(study.scenario, summary, [], capacity), timings, notes


def finish_traffic(store: Store, folder: Path, study: Study, progress: Progress) -> None:
    """Write the tables, and mark the run as finished."""
    tables, timings, notes = traffic_tables(store, study)
    write_tables(folder, tables, timings, study.exact_columns)
    store.put(is_unfinished=False)
    for note in [*(store.get("earlier_notes") or ()), *notes]:
        progress.note(note)


def _capacities(
    study: Study, curves: dict[tuple[int, str, str], list[Row]]
) -> tuple[list[Row], list[str]]:
    points = study.points
    capacities = []
    doubtful = []
    for (index, case, name), rows in curves.items():
        target = points[index].keys.blocking_target
        identity = points[index].labels | {"case": case, "allocator": name}
        crossings = traffic_capacities(rows, target)
        row: Row = identity | {"blocking_target": target}
        for column, crossing in crossings.items():
            row |= columns(column, crossing.estimate())
        capacities.append(row)
        if any(crossing.comes_back for crossing in crossings.values()):
            doubtful.append(", ".join(map(str, identity.values())))
    return capacities, [comes_back_note(doubtful)] if doubtful else []


def traffic_capacities(rows: list[Row], target: float) -> dict[str, Crossing]:
    """The capacities by their columns' names, from one curve's rows of the summary."""
    return {
        "capacity_erlangs": _capacity(rows, target, served_well=False),
        "capacity_served_erlangs": _capacity(rows, target, served_well=True),
    }


def _capacity(rows: list[Row], target: float, *, served_well: bool) -> Crossing:
    """To be served well, a call must be admitted and spend its time at the SNIR target."""

    def failing(row: Row) -> Estimate:
        under = (row["below_target"] or 0.0) if served_well else 0.0
        value, low, high = (
            None if blocked is None else blocked + (1 - blocked) * under
            for blocked in (row["blocking"], row["blocking_low"], row["blocking_high"])
        )
        return (value, low, high) if row["replications"] > 1 else (value, None, None)

    return crossing_of([row["offered_load"] for row in rows], list(map(failing, rows)), target)
