"""Each drop's results for other tools."""

import os
from pathlib import Path

import numpy as np
from scipy.io import savemat
from scipy.io.matlab import MatWriteError

from sicbase.errors import InputError
from sicsim.campaign.services import SERVICES_NAME
from sicsim.output import Row, make_folder, replacing, write_csv
from sicsim.store.database import FORMAT_VERSION
from sicsim.store.folder import CAPACITY_NAME, SUMMARY_NAME, TIMINGS_NAME
from sicsim.store.results import as_table, record_rows


def export(folder: str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write a row for each stored drop and allocator, as CSV or MATLAB by the ending of `path`."""
    source, target = Path(folder), Path(path)
    if target.suffix.lower() not in (".csv", ".mat"):
        raise InputError(f"{target}: the name must end in .csv or .mat")
    own_tables = (SUMMARY_NAME, SERVICES_NAME, TIMINGS_NAME, CAPACITY_NAME)
    if target.name in own_tables and target.parent.resolve() == source.resolve():
        raise InputError(f"{target}: this is one of the run's own files; give another name")
    make_folder(target.parent)
    rows = record_rows(source, per_user=True)
    if target.suffix.lower() == ".csv":
        write_csv(target, map(_flattened, rows), digits=17)
        return
    # MATLAB takes `case` for a keyword, and rounds whatever an integer array touches.
    variables = {
        "case_name" if name == "case" else name: column.astype(
            object if column.dtype.kind == "U" else float
        )
        for name, column in as_table(rows).items()
    }
    try:
        with replacing(target) as scratch, scratch.open("wb") as file:
            savemat(
                file,
                variables | {"format_version": FORMAT_VERSION},
                oned_as="column",
                do_compression=True,
            )
    except MatWriteError:
        raise InputError(f"{target}: the run is too large for a .mat file; export to CSV") from None


def _flattened(row: Row) -> Row:
    """An array becomes one cell, with spaces between its numbers."""
    return {
        name: " ".join(map(repr, value.tolist())) if isinstance(value, np.ndarray) else value
        for name, value in row.items()
    }
