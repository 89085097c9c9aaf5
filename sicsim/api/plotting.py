"""Drawing all of a folder's figures again."""

import os
from pathlib import Path

from sicsim.api.results import is_unfinished_results
from sicsim.common.open_files import passing_over_open_files
from sicsim.report.page.publish import publish
from sicsim.study.workers.batches import InProcess


def plot(folder: str | os.PathLike[str], *, unfinished: bool = False) -> None:
    """Draw a run's figures again from its summary, without simulating anything.

    The report is written again too, if the folder still has its store, `results.sqlite`. To choose
    what a figure shows and how it looks, use `figure`.

    Args:
        folder: the output folder of a run. It must hold `summary.csv` and `resolved-scenario.toml`.
        unfinished: if True, a run that was interrupted or is still going on is drawn too, from the
            drops that are finished. The figures and the report then say so.

    >>> from pathlib import Path
    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=2, drops=2, cases="sync-scrambled")
    >>> results = sicsim.run(scenario, "to-plot", workers=1)
    >>> sicsim.plot("to-plot")
    >>> sorted(path.name for path in Path("to-plot").glob("*.png"))
    ['ber.png', 'outage.png', 'power_ratio.png']
    """
    unfinished = unfinished or is_unfinished_results(folder)
    with passing_over_open_files():
        publish(Path(folder), InProcess(), unfinished=unfinished)
