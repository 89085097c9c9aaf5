"""Whole runs from Python: a scenario in, a folder of results and figures out."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.allocation.custom import Allocator
from sicsim.campaign.channels import ChannelArguments
from sicsim.formats.channels import ChannelSource
from sicsim.jobs import Job
from sicsim.progress import Progress
from sicsim.receiver.own_filter import Filter
from sicsim.scenario.channel_function import ChannelFunction
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.store.results import Results
from sicsim.studies.generate import generate_files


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
) -> Results:
    """Run a scenario's drops into a folder, or carry on with those that it lacks.

    Args:
        scenario: a shipped name, a path, or what `load_scenario` returns.
        out: the folder.
        workers: processes on this machine; by default one for each core.
        scheduler: the address of a Dask scheduler to use instead.
        allocators: your own, by name. They join those that the scenario lists.
        channels: your own, in place of generated drops: a file, folder or array as for
            `read_channels`, or a function of a random generator and the number of users, which
            returns (user, antenna) or (user, antenna, tap).
        axes: of the channels, as for `read_channels`.
        delays: of their paths, likewise.
        filters: your own, by name, for the scenario's `filter` to name.
        gains_db: (places, cells), your own network as a table of gains in dB. It is used as a
            `gains_file` is, so each drop draws its users from the rows.

    >>> scenario = load_scenario("paper", users=8, drops=20, symbols=0, cases="sync-unscrambled")
    >>> summary = run(scenario, "eight", workers=1).summary
    >>> summary["power_ratio_db"][summary["allocator"] == "jopco-exact"].round(1).tolist()
    [1.8]
    """
    job = Job(load_scenario(scenario), Path(out), workers, scheduler, allocators, filters)
    return job.sweep(ChannelArguments(channels, axes, delays), gains_db)


def run_traffic(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
    filters: Mapping[str, Filter] | None = None,
) -> Results:
    """Simulate calls that come and go, into a folder, or carry on there.

    Args:
        scenario: a shipped name, a path, or what `load_scenario` returns.
        out: the folder.
        workers: processes on this machine; by default one for each core.
        scheduler: the address of a Dask scheduler to use instead.
        allocators: your own, by name. They join those that the scenario lists.
        filters: your own, by name, for the scenario's `filter` to name.

    >>> import sicsim
    >>> keys = sicsim.Scenario(offered_loads=2, calls=20, replications=2, cases="sync-scrambled")
    >>> run_traffic(keys, "calls", workers=1).summary["offered_calls"].tolist()
    [40, 40]
    """
    return Job(
        load_scenario(scenario), Path(out), workers, scheduler, allocators, filters
    ).traffic()


def generate(scenario: ScenarioLike, out: str | os.PathLike[str]) -> None:
    """Write each drop's rho as text, into a folder for each case: drop 0 is `rho1.txt`.

    Args:
        scenario: a shipped name, a path, or what `load_scenario` returns.
        out: the folder.

    >>> generate(load_scenario("quick", users=2, drops=1, cases="sync-scrambled"), "rho")
    >>> os.listdir("rho/sync-scrambled")
    ['rho1.txt']
    """
    generate_files(scenario, out, Progress())
