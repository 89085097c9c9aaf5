"""Stored results as arrays."""

import base64
import html
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sicsim.common.output import Row, read_csv
from sicsim.scenario.conditions import tests_outages
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import label, points_of
from sicsim.store.database import Store, open_store
from sicsim.store.digest import sweep_digest, traffic_digest
from sicsim.store.folder import CAPACITY_NAME, SUMMARY_NAME, folder_scenario, stored_scenario
from sicsim.store.records import ARRAYS, COLUMNS, unpack

Table = dict[str, np.ndarray]

_TEXT_COLUMNS = "case allocator service limited_by quantity unit baseline verdict caveat".split()  # noqa: SIM905
_PAGE = 2_000
_NOTEBOOK_FIGURES = (
    "capacity",
    "turned_away",
    "unsatisfied",
    "noise_rise",
    "bler",
    "ber",
    "power_ratio",
    "blocking",
    "below_target",
    "power",
    "outage",
)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A finished run. Get one from `run` or `load_results`.

    Printing it gives the table that the command line prints at the end of a run, and a notebook
    shows its figures. Each table is a dict of columns, which `pandas.DataFrame` accepts.

    Attributes:
        folder: the folder in which the run is stored.
        scenario: the scenario that was run.
        summary: the columns of summary.csv, with NaN for what was not measured.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=4, drops=3, symbols=0, cases="sync-scrambled")
    >>> results = sicsim.run(scenario, "small", workers=1)
    >>> results.summary["allocator"].tolist(), results.records(per_user=True)["powers"].shape
    (['ap', 'jopco-exact'], (6, 4))
    """

    folder: Path
    scenario: Scenario
    summary: Table

    def records(self, *, per_user: bool = False) -> Table:
        """Return a table with a row for each stored drop (or traffic replication) and allocator.

        Args:
            per_user: if True, the table also has the arrays `detection_order`, `powers`, `snir` and
                `user_errors`. Where the run has them, it adds `user_block_errors`, `admitted`,
                `serving`, `user_unsatisfied` and `user_ber_predicted`. Each has the shape (rows,
                most users), and is padded with NaN.
        """
        return as_table(record_rows(self.folder, per_user=per_user))

    def __repr__(self) -> str:
        if not (self.folder / SUMMARY_NAME).is_file():
            return f"Results({str(self.folder)!r})"
        summary = read_table(self.folder / SUMMARY_NAME, self.scenario)
        capacity = optional_table(self.folder / CAPACITY_NAME, self.scenario)
        digest = traffic_digest if "offered_load" in summary[0] else sweep_digest
        return digest(summary, capacity, self.scenario)

    def _repr_html_(self) -> str:
        paths = (self.folder / f"{name}.png" for name in _NOTEBOOK_FIGURES)
        images = (
            f'<img alt="{path.stem}" style="max-height: 32em; max-width: 100%" '
            f'src="data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}">'
            for path in paths
            if path.is_file()
        )
        return f"<pre>{html.escape(repr(self))}</pre>{''.join(images)}"


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the output folder of `run` or `run_traffic`. Nothing in the folder is changed.

    Args:
        folder: a folder that this release of sicsim wrote, or any earlier one.

    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=3), "to-load", workers=1)
    >>> sicsim.load_results("to-load").scenario.drops
    3
    """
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
    return read_csv(path, [*_TEXT_COLUMNS, *swept_text], needed)


def optional_table(path: Path, scenario: Scenario) -> list[Row]:
    """One of the CSV files that only some runs write."""
    return read_table(path, scenario) if path.is_file() else []


def as_table(rows: Iterable[Row]) -> Table:
    table: dict[str, list[Any]] = {}
    for row in rows:
        for name, value in row.items():
            table.setdefault(name, []).append(np.nan if value is None else value)
    return {
        name: _padded(values) if name in ARRAYS else np.array(values)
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
        points = points_of(scenario)
        traffic = store.get("command") == "traffic"
        idle = {
            "point",
            "seconds",
            *_unused_columns(store, scenario),
            *(() if per_user else ARRAYS),
        }
        for stored in _pages(
            store, *(("replications", "offered_load") if traffic else ("drops", "users"))
        ):
            point = points[stored["point"]]
            row: Row = point.labels.copy()
            for name, value in dict(stored).items():
                if name == "case_name":
                    row["case"] = value
                elif name == "number":
                    row["replication" if traffic else "drop"] = value
                elif name == "position":
                    row["allocator"] = point.keys.allocators[value]
                elif name == "outage" and not tests_outages(point.keys):
                    row[name] = None  # users are counted, and no drop is tested for being one
                elif name not in idle:
                    row[name] = unpack(name, value or b"") if name in ARRAYS else value
            yield row


def _unused_columns(store: Store, scenario: Scenario) -> Iterator[str]:
    """What a later format added is also unused if all rows are older than that.

    Exports have always shown the empty numbers of formats 2 to 4, so those stay.
    """
    for name, column in COLUMNS.items():
        any_stored = f"SELECT 1 FROM drops WHERE {name} IS NOT NULL LIMIT 1"
        may_be_older = column.since > (1 if name in ARRAYS else 4)
        if not column.used(scenario) or (may_be_older and not store.select(any_stored)):
            yield name


def _pages(store: Store, table: str, step: str) -> Iterator[Any]:
    key = f"point, case_name, {step}, number, position"
    query = f"SELECT * FROM {table} WHERE ({key}) > (?, ?, ?, ?, ?) ORDER BY {key} LIMIT {_PAGE}"
    after: tuple[Any, ...] = (-1, "", 0, 0, 0)
    while rows := store.select(query, after):
        yield from rows
        after = tuple(rows[-1])[:5]
