"""A run's drops, or its single users, for other tools."""

import os
from pathlib import Path

from sicsim.store.export import check_target, export_records, export_table


def export(
    folder: str | os.PathLike[str], path: str | os.PathLike[str], *, by_user: bool = False
) -> None:
    """Write a run's drops to a file, with a row for each of its drops and allocators.

    Args:
        folder: the output folder of a run.
        path: the file to write. Its name ends in `.csv` or `.mat`.
        by_user: if True, each user of each drop has a row, as in `Results.by_user`.

    >>> from pathlib import Path
    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=3), "to-export", workers=1)
    >>> sicsim.export("to-export", "drops.csv")
    >>> Path("drops.csv").read_text().split(",")[:4]
    ['case', 'users', 'drop', 'allocator']
    """
    source = Path(folder)
    target = Path(path)
    check_target(source, target)
    if not by_user:
        export_records(source, target)
        return
    # Only now, since it loads much of the simulator.
    from sicsim.study.users.table import run_with_users, user_row_count, user_tables

    with run_with_users(source, unfinished=True) as run:
        export_table(user_tables(run), user_row_count(run), target)
