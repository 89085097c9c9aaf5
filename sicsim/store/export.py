"""Each drop's results for other tools."""

import os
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
from sicsim.store.results import as_table, record_rows

MAX_MATLAB_BYTES = 2**31
"""In one variable of a .mat file, before compression."""


def export(folder: str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write a run's drops to a file, with a row for each of its drops and allocators.

    Args:
        folder: the output folder of a run.
        path: the file to write. Its name ends in `.csv` or `.mat`.

    >>> from pathlib import Path
    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=3), "to-export", workers=1)
    >>> sicsim.export("to-export", "drops.csv")
    >>> Path("drops.csv").read_text().split(",")[:4]
    ['case', 'users', 'drop', 'allocator']
    """
    source = Path(folder)
    target = Path(path)
    if target.suffix.lower() not in (".csv", ".mat"):
        raise InputError(f"{target}: the name must end in .csv or .mat")
    own_tables = (SUMMARY_NAME, SERVICES_NAME, TIMINGS_NAME, CAPACITY_NAME, COMPARISON_NAME)
    if target.name in own_tables and target.parent.resolve() == source.resolve():
        raise InputError(f"{target}: this is one of the run's own files; give another name")
    make_folder(target.parent)
    rows = record_rows(source, per_user=True)
    if target.suffix.lower() == ".csv":
        write_csv(target, map(_flattened, rows), digits=17)
        return
    _check_fits_matlab(source, target)
    # MATLAB takes `case` for a keyword, and rounds whatever an integer array touches.
    variables = {
        "case_name" if name == "case" else name: column.astype(
            object if column.dtype.kind == "U" else float
        )
        for name, column in as_table(rows).items()
    }
    with replacing(target) as scratch, scratch.open("wb") as file:
        contents = variables | {"format_version": FORMAT_VERSION}
        savemat(file, contents, oned_as="column", do_compression=True)


def _check_fits_matlab(folder: Path, target: Path) -> None:
    """The largest variable is an array by user, or a column of texts with a header for each."""
    with open_store(folder) as store:
        study = stored_study(store, folder)
        drops, users = store.select("SELECT count(*), max(length(powers)) / 8 FROM drops")[0]
        rows = drops + store.select("SELECT count(*) FROM replications")[0][0]
        counts = drops_of_run(store, study)
    scenario = study.scenario
    rows = min(rows, sum(counts.values()) * len(scenario.allocators))  # without earlier runs' rows
    texts = [*scenario.cases, *scenario.allocators]
    texts += [str(label(value)) for values in scenario.sweep.values() for value in values]
    size = rows * max(8 * (users or 1), 64 + max(len(text.encode()) for text in texts))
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
