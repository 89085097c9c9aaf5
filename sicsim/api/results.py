"""A run's results in Python."""

import base64
import html
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sicsim.report.screen.run import run_screen
from sicsim.results.table import UNFINISHED, RunTables
from sicsim.scenario.keys import Scenario
from sicsim.store.folder import SUMMARY_NAME
from sicsim.store.results import Table, as_table, concatenated, record_rows
from sicsim.study.opening import folder_tables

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
    """A run's results. Get one from `run` or `load_results`.

    It may be given wherever a folder is taken. Printing it gives the table that the command line
    prints at the end of a run, and a notebook shows its figures. Each table is a dict of columns,
    with NaN for what was not measured. `pandas.DataFrame` accepts all of them except
    `records(per_user=True)`, whose arrays by user have two axes.

    Attributes:
        folder: the folder in which the run is stored.
        scenario: the scenario that was run.
        summary: the columns of summary.csv. If the run is unfinished, a last column of that name
            says how many drops it has.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=4, drops=3, symbols=0, cases="sync-scrambled")
    >>> results = sicsim.run(scenario, "small", workers=1)
    >>> results.summary["allocator"].tolist(), results.records(per_user=True)["powers"].shape
    (['ap', 'jopco-exact'], (6, 4))
    """

    folder: Path
    scenario: Scenario
    summary: Table
    _tables: RunTables | None = None

    @cached_property
    def capacity(self) -> Table:
        """The columns of capacity.csv. There are none if the run has no capacities."""
        return as_table(self._all_tables.capacity.plain_rows())

    @cached_property
    def services(self) -> Table:
        """The columns of services.csv. There are none if the run has no services."""
        return as_table(self._all_tables.services.plain_rows())

    def records(self, *, per_user: bool = False) -> Table:
        """Return a table with a row for each allocator and each drop (or replication) of the run.

        Args:
            per_user: if True, the table also has the arrays `detection_order`, `powers`, `snir` and
                `user_errors`. Where the run has them, it adds `user_block_errors`, `admitted`,
                `serving`, `user_unsatisfied`, `user_ber_predicted` and `user_blocks`. Each has the
                shape (rows, most users), and is padded with NaN.
        """
        return as_table(record_rows(self.folder, per_user=per_user))

    def by_user(self) -> Table:
        """Return a table with a row for each user of each drop, under each allocator.

        It has the summary's dimensions, the user's `service` if there are any, and these columns:

        - `drop` and `user`, which count from 0.
        - `distance_m` to the serving site, and `mean_gain_db` to the serving cell before fading.
          Your own matrices and channels have neither, and a table of gains has no distance.
        - `gain_db`, the same gain with fading, on one antenna. In the closed loop it is the mean.
        - `place` in the cell's detection order, from 0. In the closed loop it is the last order's.
        - `power` and `snir_db`. In the closed loop they are means over the drop.
        - Where the run has them: `serving`, `outage`, `admitted`, `bit_errors`, `bits`,
          `block_errors`, `blocks`, `ber_predicted` and `unsatisfied`.
        - `marks`, those of the summary's row.

        A user who was turned away or not heard has the power 0, and no place, SNIR or errors. In an
        outage that is left out of the means, the power is NaN too.

        >>> import sicsim
        >>> scenario = sicsim.Scenario(users=4, drops=3, symbols=0, cases="sync-scrambled")
        >>> users = sicsim.run(scenario, "each-user", workers=1).by_user()
        >>> users["user"][:6].tolist(), len(users["power"])
        ([0, 1, 2, 3, 0, 1], 24)
        """
        # Only now, since it loads much of the simulator.
        from sicsim.study.users.table import run_with_users, user_tables

        with run_with_users(self.folder, unfinished=True) as run:
            return concatenated(user_tables(run))

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def __getstate__(self) -> dict[str, object]:
        """The declarations in its tables cannot be pickled, so a copy reads its folder again."""
        return {"folder": self.folder, "scenario": self.scenario, "summary": self.summary}

    @property
    def _all_tables(self) -> RunTables:
        return self._tables or folder_tables(self.folder, unfinished=True)

    def __repr__(self) -> str:
        if self._tables is None and not (self.folder / SUMMARY_NAME).is_file():
            return f"Results({str(self.folder)!r})"
        return run_screen(self._all_tables)

    def _repr_html_(self) -> str:
        paths = (self.folder / f"{name}.png" for name in _NOTEBOOK_FIGURES)
        images = (
            f'<img alt="{path.stem}" style="max-height: 32em; max-width: 100%" '
            f'src="data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}">'
            for path in paths
            if path.is_file() and not is_unfinished_results(self)
        )
        return f"<pre>{html.escape(repr(self))}</pre>{''.join(images)}"


def is_unfinished_results(folder: object) -> bool:
    """True for a `Results` of an unfinished run. Whoever has one has asked for it already."""
    return isinstance(folder, Results) and UNFINISHED in folder.summary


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
    tables = folder_tables(Path(folder), unfinished=unfinished or is_unfinished_results(folder))
    return Results(Path(folder), tables.scenario, as_table(tables.summary.plain_rows()), tables)
