"""Stored results as arrays."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.common.output import Row
from sicsim.scenario.keys.conditions import tests_outages
from sicsim.scenario.points import Point, Study
from sicsim.store.database import Store, open_store
from sicsim.store.points import Counts, drops_of_run, has_values, stored_study
from sicsim.store.records import ARRAYS, COLUMNS, unpack

Table = dict[str, np.ndarray]

_PAGE = 2_000


def as_table(rows: Iterable[Row]) -> Table:
    table: dict[str, list[Any]] = {}
    for row in rows:
        for name, value in row.items():
            table.setdefault(name, []).append(np.nan if value is None else value)
    return {
        name: _padded(values) if name in ARRAYS else np.array(values)
        for name, values in table.items()
    }


def concatenated(pieces: Iterable[Table]) -> Table:
    """The pieces of a table, one under another. They are emptied, to free their memory."""
    every = list(pieces)
    return {name: np.concatenate([piece.pop(name) for piece in every]) for name in list(every[0])}


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    matrix = np.full((len(rows), max(map(len, rows))), np.nan)
    for index, row in enumerate(rows):
        matrix[index, : len(row)] = row
    return matrix


def record_rows(folder: Path, *, per_user: bool) -> Iterator[Row]:
    """The results that belong to the last run, whether or not it is finished."""
    with open_store(folder) as store:
        study = stored_study(store, folder)
        counts = drops_of_run(store, study)
        traffic = store.get("command") == "traffic"
        idle = {"point", "seconds", *_unused_columns(store, study, counts)}
        idle |= set() if per_user else ARRAYS.keys()
        renamed = {"case_name": "case", "number": "replication" if traffic else "drop"}
        for point in study.points:
            for allocator, stored in _results_of(store, point, counts, traffic=traffic):
                row: Row = point.labels.copy()
                for name, value in stored.items():
                    if name == "position":
                        row["allocator"] = allocator
                    elif name == "outage" and not tests_outages(point.keys):
                        row[name] = None  # users are counted, and no drop is tested for being one
                    elif name not in idle:
                        row[renamed.get(name, name)] = (
                            unpack(name, value or b"") if name in ARRAYS else value
                        )
                yield row


def _results_of(
    store: Store, point: Point, counts: Counts, *, traffic: bool
) -> Iterator[tuple[str, Row]]:
    """A point's stored rows, each with its allocator, by case, load and number."""
    keys = point.keys
    table, load_column = ("replications", "offered_load") if traffic else ("drops", "users")
    every = _pages(store, table, load_column, point.stored_as)
    for (case, load, number), together in groupby(every, lambda row: tuple(row[1:4])):
        if number >= counts.get((point.index, case, load), 0):
            continue
        by_position = {row["position"]: dict(row) for row in together}
        rows = {name: by_position[k] for name, k in point.positions.items() if k in by_position}
        if not traffic and tests_outages(keys) and any(row["unproven"] for row in rows.values()):
            rows = {name: row | {"unproven": 1} for name, row in rows.items()}  # as in the summary
        yield from rows.items()


def _unused_columns(store: Store, study: Study, counts: Counts) -> Iterator[str]:
    """What a later format added is also unused if all rows are older than that.

    Exports have always shown the empty numbers of formats 2 to 4, so those stay.
    """
    for name, column in COLUMNS.items():
        may_be_older = column.since > (1 if name in ARRAYS else 4)
        if not column.used(study.scenario) or (
            may_be_older and not has_values(store, study, counts, name)
        ):
            yield name


def _pages(store: Store, table: str, load_column: str, point: int) -> Iterator[Any]:
    key = f"case_name, {load_column}, number, position"
    query = (
        f"SELECT * FROM {table} WHERE point = ? AND ({key}) > (?, ?, ?, ?) ORDER BY {key} LIMIT "
        f"{_PAGE}"
    )
    after: tuple[Any, ...] = ("", 0, 0, 0)
    while rows := store.select(query, (point, *after)):
        yield from rows
        after = tuple(rows[-1])[1:5]
