"""A run's tables, and their CSV files."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from sicbase.errors import InputError
from sicsim.common.output import Row, read_csv, write_csv
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import label
from sicsim.store.folder import (
    CAPACITY_NAME,
    SERVICES_NAME,
    SUMMARY_NAME,
    TIMINGS_NAME,
    folder_scenario,
)

UNFINISHED = "unfinished"
"""The column that every table of an unfinished run has. It says how many drops there are."""

_TEXT_COLUMNS = "case", "allocator", "service", "limited_by", UNFINISHED
_TEXT_COLUMNS_OF_COMPARISON = "quantity", "unit", "baseline", "verdict", "caveat"
_SWEEP_COLUMNS = "users", "drops", "outages", "power_ratio_db", "ber", "ber_predicted"
_TRAFFIC_COLUMNS = "offered_load", "blocking", "mean_power"


class Tables(NamedTuple):
    """The rows of summary.csv, and of those of its neighbours that the run has."""

    scenario: Scenario
    summary: list[Row]
    services: list[Row]
    capacity: list[Row]

    @property
    def is_traffic(self) -> bool:
        return "offered_load" in self.summary[0]

    @property
    def unfinished(self) -> str:
        """What to say beside anything that is made from these tables, if the run is unfinished."""
        return self.summary[0].get(UNFINISHED, "")


def write_tables(folder: Path, tables: Tables, timings: list[Row], exact: Collection[str]) -> None:
    """A table that the run no longer has is removed. The `exact` columns keep all their digits."""
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    for name, rows in (
        (SERVICES_NAME, tables.services),
        (CAPACITY_NAME, tables.capacity),
        (SUMMARY_NAME, tables.summary),
    ):
        if rows:
            write_csv(folder / name, rows, exact=exact)
        else:
            (folder / name).unlink(missing_ok=True)


def written_tables(folder: Path) -> Tables:
    scenario = folder_scenario(folder)
    summary = read_table(folder / SUMMARY_NAME, scenario)
    _check_columns(
        folder, summary, _TRAFFIC_COLUMNS if "offered_load" in summary[0] else _SWEEP_COLUMNS
    )
    return Tables(
        scenario,
        summary,
        optional_table(folder / SERVICES_NAME, scenario),
        optional_table(folder / CAPACITY_NAME, scenario),
    )


def _check_columns(folder: Path, summary: Sequence[Row], needed: Sequence[str]) -> None:
    for name in needed:
        if name not in summary[0]:
            raise InputError(f"{folder / SUMMARY_NAME}: line 1: the column {name} is missing")
    for line, row in enumerate(summary, start=2):
        counts = {"users", "offered_load", "drops"}
        if not {"turned_away", "unsatisfied"} & row.keys():  # else users are counted, not outages
            counts.add("outages")
        for name in counts.intersection(needed):
            if row[name] is None or not row[name] >= (0 if name == "outages" else 1e-9):
                raise InputError(
                    f"{folder / SUMMARY_NAME}: line {line}: {name} is empty or too low"
                )


def read_table(path: Path, scenario: Scenario) -> list[Row]:
    """One of a run's CSV files."""
    swept_text = [
        name for name, values in scenario.sweep.items() if isinstance(label(values[0]), str)
    ]
    needed = ["case", "allocator", *scenario.sweep]
    return read_csv(path, [*_TEXT_COLUMNS, *_TEXT_COLUMNS_OF_COMPARISON, *swept_text], needed)


def optional_table(path: Path, scenario: Scenario) -> list[Row]:
    """One of the CSV files that only some runs write."""
    return read_table(path, scenario) if path.is_file() else []
