"""Each drop's results for other tools."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from scipy.io import savemat

from sicbase.errors import InputError
from sicsim.common.output import Row, make_folder, replacing, write_csv
from sicsim.scenario.points import label
from sicsim.store.database import FORMAT_VERSION, open_store
from sicsim.store.folder import (
    CAPACITY_NAME,
    COMPARISON_NAME,
    SERVICES_NAME,
    SUMMARY_NAME,
    TIMINGS_NAME,
)
from sicsim.store.points import drops_of_run, stored_study
from sicsim.store.results import Table, as_table, concatenated, record_rows

MAX_MATLAB_BYTES = 2**31
"""In one variable of a .mat file, before compression."""

_HEADER_BYTES = 64  # of each text in such a file


def check_target(folder: Path, target: Path) -> None:
    if target.suffix.lower() not in (".csv", ".mat"):
        raise InputError(f"{target}: the name must end in .csv or .mat")
    own_tables = (SUMMARY_NAME, SERVICES_NAME, TIMINGS_NAME, CAPACITY_NAME, COMPARISON_NAME)
    if target.name in own_tables and target.parent.resolve() == folder.resolve():
        raise InputError(f"{target}: this is one of the run's own files; give another name")


def export_records(folder: Path, target: Path) -> None:
    """Write a row for each drop and allocator."""
    make_folder(target.parent)
    rows = record_rows(folder, per_user=True)
    if target.suffix.lower() == ".csv":
        write_csv(target, map(_flattened, rows), digits=17)
        return
    _check_fits_matlab(_largest_variable(folder), target)
    _write_for_matlab(as_table(rows), target)


def export_table(pieces: Iterable[Table], rows: int, target: Path) -> None:
    """Write a table of so many rows. For a CSV file, only one piece is in memory at a time."""
    make_folder(target.parent)
    if target.suffix.lower() == ".csv":
        write_csv(target, chain.from_iterable(map(_rows_of, pieces)), digits=17)
        return
    kept = []
    for piece in pieces:
        text_bytes = max(column.itemsize // 4 for column in piece.values())  # NumPy's are UTF-32
        _check_fits_matlab(rows * (_HEADER_BYTES + text_bytes), target)
        kept.append(piece)
    _write_for_matlab(concatenated(kept), target)


def _rows_of(table: Table) -> Iterator[Row]:
    """NaN becomes None, which is an empty cell."""
    columns = [
        np.where(np.isnan(column), None, column) if column.dtype.kind == "f" else column  # type: ignore[call-overload]
        for column in table.values()
    ]
    for values in zip(*(column.tolist() for column in columns), strict=True):
        yield dict(zip(table, values, strict=True))


def _write_for_matlab(table: Table, target: Path) -> None:
    # MATLAB takes `case` for a keyword, and rounds whatever an integer array touches.
    variables = {
        "case_name" if name == "case" else name: column.astype(
            object if column.dtype.kind == "U" else float
        )
        for name, column in table.items()
    }
    with replacing(target) as scratch, scratch.open("wb") as file:
        contents = variables | {"format_version": FORMAT_VERSION}
        savemat(file, contents, oned_as="column", do_compression=True)


def _largest_variable(folder: Path) -> int:
    """Its bytes. It is an array by user, or a column of texts with a header for each."""
    with open_store(folder) as store:
        study = stored_study(store, folder)
        drops, users = store.select("SELECT count(*), max(length(powers)) / 8 FROM drops")[0]
        rows = drops + store.select("SELECT count(*) FROM replications")[0][0]
        counts = drops_of_run(store, study)
    scenario = study.scenario
    rows = min(rows, sum(counts.values()) * len(scenario.allocators))  # without earlier runs' rows
    texts = [*scenario.cases, *scenario.allocators]
    texts += [str(label(value)) for values in scenario.sweep.values() for value in values]
    return rows * max(8 * (users or 1), _HEADER_BYTES + max(len(text.encode()) for text in texts))


def _check_fits_matlab(size: int, target: Path) -> None:
    if size >= MAX_MATLAB_BYTES:
        raise InputError(
            f"{target}: a variable would take {size / 2**30:.1f} GiB, and a .mat file holds at "
            "most 2 GiB in one; export to CSV"
        )


def _flattened(row: Row) -> Row:
    """An array becomes one cell, with spaces between its numbers."""
    return {
        name: " ".join(map(repr, value.tolist())) if isinstance(value, np.ndarray) else value
        for name, value in row.items()
    }
