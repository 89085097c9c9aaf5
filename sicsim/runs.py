"""Whole runs, from a scenario to a folder of results and figures."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sicbase.errors import InputError
from sicsim.allocation.custom import Allocator
from sicsim.allocation.registry import own_allocators
from sicsim.campaign.sweep import check_sweep, run_sweep, write_tables
from sicsim.campaign.workers import check_workers
from sicsim.figures.publish import plot
from sicsim.progress import Progress
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.keys import Scenario
from sicsim.scenario.names import ALLOCATORS, canonical
from sicsim.store.folder import check_same_run, claim_folder, record_run
from sicsim.store.given import keep_given, read_given
from sicsim.store.results import Results, load_results
from sicsim.studies.generate import generate_files
from sicsim.studies.traffic.replications import check_traffic, run_replications
from sicsim.studies.traffic.summary import write_traffic_tables


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
) -> Results:
    """Run a scenario's drops into the folder `out`, or carry on with those that it lacks.

    Args:
        scenario: a shipped name, a path, or what `load_scenario` returns.
        workers: processes on this machine; by default one for each core.
        scheduler: the address of a Dask scheduler to use instead.
        allocators: your own, by name. They join those that the scenario lists.
    """
    return Job(load_scenario(scenario), Path(out), workers, scheduler, allocators or {}).sweep()


def run_traffic(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
) -> Results:
    """Simulate calls that come and go. The arguments are those of `run`."""
    return Job(load_scenario(scenario), Path(out), workers, scheduler, allocators or {}).traffic()


def generate(scenario: ScenarioLike, out: str | os.PathLike[str]) -> None:
    """Write each drop's rho as text, into a folder for each case: drop 0 is `rho1.txt`."""
    generate_files(scenario, out, Progress())


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    folder: Path
    workers: int | None
    scheduler: str | None
    given: Mapping[str, Allocator] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)

    def sweep(self) -> Results:
        scenario, own = self._with_own_allocators()
        check_sweep(scenario)
        matrices = read_given(scenario, self.progress) if scenario.matrices else {}
        caps: dict[str, int] = {case: len(each) for case, each in matrices.items()}
        caps = caps or dict.fromkeys(scenario.cases, scenario.drops)
        with claim_folder(self.folder) as store:
            check_same_run(store, self.folder, "run", scenario, own)
            keep_given(store, self.folder, matrices, max(scenario.users))
            matrices.clear()
            store.put(caps=caps)
            record_run(store, self.folder, "run", scenario, own, self.progress)
            series = run_sweep(
                store, scenario, caps, own, self.workers, self.scheduler, self.progress
            )
            write_tables(store, self.folder, series, self.progress)
            plot(self.folder)
            return load_results(self.folder)

    def traffic(self) -> Results:
        scenario, own = self._with_own_allocators()
        check_traffic(scenario)
        with claim_folder(self.folder) as store:
            check_same_run(store, self.folder, "traffic", scenario, own)
            record_run(store, self.folder, "traffic", scenario, own, self.progress)
            run_replications(store, scenario, own, self.workers, self.scheduler, self.progress)
            write_traffic_tables(store, self.folder, scenario, self.progress)
            plot(self.folder)
            return load_results(self.folder)

    def _with_own_allocators(self) -> tuple[Scenario, dict[str, Allocator]]:
        check_workers(self.workers, self.scheduler)
        if not isinstance(self.given, Mapping):
            raise InputError(
                "allocators must map names to functions; list built-in ones in the scenario"
            )
        for name, function in self.given.items():
            if not (isinstance(name, str) and callable(function)):
                raise InputError(f"allocators: {name!r} must be a name, and its value a function")
            if canonical(name) in ALLOCATORS:
                raise InputError(f"allocators: {name} is a built-in name; give yours another")
        names = list(dict.fromkeys([*self.scenario.allocators, *self.given]))
        return load_scenario(self.scenario, allocators=names), own_allocators(names, self.given)
