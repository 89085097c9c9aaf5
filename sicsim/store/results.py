"""Stored results as arrays."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.campaign.drops import BLOB_TYPES, unpack
from sicsim.output import Row, read_csv
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import label, points_of
from sicsim.store.database import Store, open_store
from sicsim.store.folder import SUMMARY_NAME, folder_scenario, stored_scenario

Table = dict[str, np.ndarray]

_PAGE = 2_000


@dataclass(frozen=True, eq=False)
class Results:
    """A finished run. Tables are dicts of columns, as `pandas.DataFrame` takes them.

    Attributes:
        summary: the columns of summary.csv, with NaN for what was not measured.
    """

    folder: Path
    scenario: Scenario = field(repr=False)
    summary: Table = field(repr=False)

    def records(self, *, per_user: bool = False) -> Table:
        """A row for each stored drop (or traffic replication) and allocator.

        With `per_user`, also `detection_order`, `powers`, `snir` and `user_errors`, each of shape
        (rows, most users) and padded with NaN.
        """
        return as_table(record_rows(self.folder, per_user=per_user))


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the output folder of `run` or `run_traffic`."""
    scenario = folder_scenario(Path(folder))
    return Results(
        Path(folder), scenario, as_table(read_table(Path(folder) / SUMMARY_NAME, scenario))
    )


def read_table(path: Path, scenario: Scenario) -> list[Row]:
    """One of a run's CSV files."""
    swept_text = [
        name for name, values in scenario.sweep.items() if isinstance(label(values[0]), str)
    ]
    needed = ["case", "allocator", *scenario.sweep]
    return read_csv(path, ["case", "allocator", "service", *swept_text], needed)


def as_table(rows: Iterable[Row]) -> Table:
    table: dict[str, list[Any]] = {}
    for row in rows:
        for name, value in row.items():
            table.setdefault(name, []).append(np.nan if value is None else value)
    return {
        name: _padded(values) if name in BLOB_TYPES else np.array(values)
        for name, values in table.items()
    }


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    matrix = np.full((len(rows), max(map(len, rows))), np.nan)
    for index, row in enumerate(rows):
        matrix[index, : len(row)] = row
    return matrix


def record_rows(folder: Path, *, per_user: bool) -> Iterator[Row]:
    """Everything in the store, in a fixed order, whether or not the run is finished."""
    with open_store(folder) as store:
        scenario = stored_scenario(store, folder)
        points, traffic = points_of(scenario), store.get("command") == "traffic"
        for stored in _pages(
            store, *(("replications", "offered_load") if traffic else ("drops", "users"))
        ):
            row: Row = points[stored["point"]].labels.copy()
            for name, value in dict(stored).items():
                if name == "case_name":
                    row["case"] = value
                elif name == "number":
                    row["replication" if traffic else "drop"] = value
                elif name == "position":
                    row["allocator"] = scenario.allocators[value]
                elif name in BLOB_TYPES and per_user:
                    row[name] = unpack(name, value or b"")
                elif name not in (*BLOB_TYPES, "point", "seconds"):
                    row[name] = value
            yield row


def _pages(store: Store, table: str, step: str) -> Iterator[Any]:
    key = f"point, case_name, {step}, number, position"
    query = f"SELECT * FROM {table} WHERE ({key}) > (?, ?, ?, ?, ?) ORDER BY {key} LIMIT {_PAGE}"
    after: tuple[Any, ...] = (-1, "", 0, 0, 0)
    while rows := store.select(query, after):
        yield from rows
        after = tuple(rows[-1])[:5]
