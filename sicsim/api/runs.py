"""Whole runs from Python: a scenario in, a folder of results and figures out."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.api.generate import generate_files
from sicsim.api.jobs import Job
from sicsim.api.results import Results
from sicsim.common.progress import Progress
from sicsim.files.channels.responses import ChannelSource
from sicsim.radio.allocation.custom import Allocator
from sicsim.radio.receiver.own_filter import Filter
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.inputs.channel_function import ChannelFunction
from sicsim.study.sources.kinds import GivenInput


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
    channels: ChannelSource | ChannelFunction | None = None,
    axes: str | Sequence[str] | None = None,
    delays: str | ArrayLike | None = None,
    filters: Mapping[str, Filter] | None = None,
    gains_db: ArrayLike | None = None,
    figures: bool = True,
) -> Results:
    """Simulate a scenario's drops, and write its tables and figures into a folder.

    If the folder already holds a part of the same run, only the missing drops are simulated.

    Args:
        scenario: the name of a shipped scenario, the path of a TOML file, a `Scenario`, or a run's
            folder or `Results`.
        out: the folder to write.
        workers: the number of processes to start on this machine. By default there is one per core.
        scheduler: the address of a Dask scheduler, whose workers are then used instead.
        allocators: maps a name to your own allocator function. These run beside the allocators that
            the scenario lists.
        channels: your own channels, to use in place of generated ones. Give a file, folder or
            array, as for `read_channels`. Or give a function that takes a random generator and the
            number of users, and returns an array of (user, antenna) or (user, antenna, tap).
        axes: the names of the channels' axes, as for `read_channels`.
        delays: the delays of the channels' paths, as for `read_channels`.
        filters: maps a name to your own filter function. Set the scenario's `filter` to that name
            to use it.
        gains_db: (places, cells), your own network as a table of gains in dB. It is used as a
            `gains_file` is, so each drop draws its users from the rows.
        figures: if False, the figures and the report are left to a later `plot`.

    >>> import sicsim
    >>> scenario = sicsim.load_scenario("paper", users=8, drops=20, cases="sync-unscrambled")
    >>> summary = sicsim.run(scenario, "eight", workers=1).summary
    >>> summary["power_ratio_db"][summary["allocator"] == "jopco-exact"].round(1).tolist()
    [1.8]
    """
    keys = load_scenario(scenario)
    job = Job(keys, Path(out), workers, scheduler, allocators, filters, figures=figures)
    return job.sweep(GivenInput(channels, axes, delays, gains_db))


def run_traffic(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
    filters: Mapping[str, Filter] | None = None,
    figures: bool = True,
) -> Results:
    """Simulate calls that come and go, and write the tables and figures into a folder.

    If the folder already holds a part of the same run, only what is missing is simulated.

    Args:
        scenario: the name of a shipped scenario, the path of a TOML file, a `Scenario`, or a run's
            folder or `Results`.
        out: the folder to write.
        workers: the number of processes to start on this machine. By default there is one per core.
        scheduler: the address of a Dask scheduler, whose workers are then used instead.
        allocators: maps a name to your own allocator function. These run beside the allocators that
            the scenario lists.
        filters: maps a name to your own filter function. Set the scenario's `filter` to that name
            to use it.
        figures: if False, the figures and the report are left to a later `plot`.

    >>> import sicsim
    >>> keys = dict(offered_loads=2, calls=20, replications=2, cases="sync-scrambled")
    >>> results = sicsim.run_traffic(sicsim.Scenario(**keys), "calls", workers=1)
    >>> results.summary["offered_calls"].tolist()
    [40, 40]
    """
    keys = load_scenario(scenario)
    job = Job(keys, Path(out), workers, scheduler, allocators, filters, figures=figures)
    return job.traffic()


def generate(scenario: ScenarioLike, out: str | os.PathLike[str]) -> None:
    """Write the interference matrix, rho, of each of a scenario's drops as a text file.

    Each case gets a folder of its own. The files count from 1, so drop 0 is `rho1.txt`.

    Args:
        scenario: the name of a shipped scenario, the path of a TOML file, or a `Scenario`.
        out: the folder to write.

    >>> import os
    >>> import sicsim
    >>> scenario = sicsim.load_scenario("quick", users=2, drops=1, cases="sync-scrambled")
    >>> sicsim.generate(scenario, "rho")
    >>> os.listdir("rho/sync-scrambled")
    ['rho1.txt']
    """
    generate_files(scenario, out, Progress())
