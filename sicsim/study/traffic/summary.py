"""Blocking, power and capacity from the stored replications."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.common.output import Row, write_csv
from sicsim.common.progress import Progress
from sicsim.measures.intervals import Estimate, EventRate, RatioOfMeans, columns, decibels
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import close_keys, points_of
from sicsim.scenario.units import in_dbm
from sicsim.store.database import Store
from sicsim.store.folder import CAPACITY_NAME, SUMMARY_NAME, TIMINGS_NAME
from sicsim.study.capacity.crossing import Crossing, comes_back_note, crossing_of
from sicsim.study.traffic.replications import load_points, stored_replications


def write_traffic_tables(
    store: Store, folder: Path, scenario: Scenario, progress: Progress
) -> None:
    summary: list[Row] = []
    timings: list[Row] = []
    curves: dict[tuple[int, str, str], list[Row]] = {}
    for point, case, load in load_points(scenario):
        stored = stored_replications(store, point, case, load)
        for position, name in enumerate(point.scenario.allocators):
            rows = stored[position :: len(point.scenario.allocators)]
            identity = point.labels | {"case": case, "offered_load": load, "allocator": name}
            summary.append(identity | _measures(rows, point.scenario.spreading_factor))
            if in_dbm(scenario):
                summary[-1]["mean_power_dbm"] = decibels(summary[-1]["mean_power"])
            timings.append(identity | {"seconds": sum(row["seconds"] for row in rows)})
            curves.setdefault((point.index, case, name), []).append(summary[-1])
    exact = close_keys(scenario)
    write_csv(folder / SUMMARY_NAME, summary, exact=exact)
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    write_csv(folder / CAPACITY_NAME, _capacities(scenario, curves, progress), exact=exact)
    for note in store.get("earlier_notes") or ():
        progress.note(note)
    if unproven := sum(row["unproven"] for row in summary):
        progress.note(f"{unproven} solves reached their limit without a proof; see unproven")


def _measures(rows: Sequence[Any], codes: int) -> Row:
    sums = {name: np.array([row[name] for row in rows]) for name in dict(rows[0])}
    blocked, calls = sums["blocked_codes"] + sums["blocked_power"], int(sums["calls"].sum())
    blocking = EventRate(assumed_burst=codes)
    blocking.add(blocked.tolist(), calls)
    return {
        "replications": len(rows),
        "offered_calls": calls,
        **columns("blocking", blocking.estimate()),
        "blocking_codes": float(sums["blocked_codes"].sum() / calls),
        "blocking_power": float(sums["blocked_power"].sum() / calls),
        **columns("carried_load", _ratio(sums["call_seconds"], sums["duration_s"])),
        **columns("mean_power", _ratio(sums["energy"], sums["duration_s"])),
        **columns("energy_per_call", _ratio(sums["energy"], sums["calls"] - blocked)),
        "below_target": _ratio(sums["below_target_s"], sums["call_seconds"])[0],
        "unproven": int(sums["unproven"].sum()),
    }


def _ratio(a: np.ndarray, b: np.ndarray) -> Estimate:
    if b.any() and not a.any():
        return 0.0, None, None
    ratio = RatioOfMeans()
    # In units that make the sums equal, since RatioOfMeans is most precise near 1.
    unit = float(a.sum() / b.sum()) if b.any() else 1.0
    ratio.add(a / unit, b.astype(float))
    value, low, high = (part and part * unit for part in ratio.estimate())
    return value, low, high


def _capacities(
    scenario: Scenario, curves: dict[tuple[int, str, str], list[Row]], progress: Progress
) -> list[Row]:
    points, capacities, doubtful = points_of(scenario), [], []
    for (index, case, name), rows in curves.items():
        target = points[index].scenario.blocking_target
        identity = points[index].labels | {"case": case, "allocator": name}
        admitted, served = (_capacity(rows, target, served_well=each) for each in (False, True))
        row: Row = identity | {"blocking_target": target}
        row |= columns("capacity_erlangs", admitted.estimate())
        capacities.append(row | columns("capacity_served_erlangs", served.estimate()))
        if admitted.comes_back or served.comes_back:
            doubtful.append(", ".join(map(str, identity.values())))
    if doubtful:
        progress.note(comes_back_note(doubtful))
    return capacities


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
