"""Opening a folder of results."""

import os
from pathlib import Path

from sicsim.store.results import Results, as_table
from sicsim.study.opening import folder_tables


def load_results(folder: str | os.PathLike[str], *, unfinished: bool = False) -> Results:
    """Open the output folder of `run` or `run_traffic`. Nothing in the folder is changed.

    Args:
        folder: a folder that this release of sicsim wrote, or any earlier one.
        unfinished: if True, a run that was interrupted or is still going on is opened too. Its
            summary is then made from the drops that are finished, and says so.

    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=3), "to-load", workers=1)
    >>> sicsim.load_results("to-load").scenario.drops
    3
    """
    tables = folder_tables(Path(folder), unfinished=unfinished)
    return Results(Path(folder), tables.scenario, as_table(tables.summary), tables)
