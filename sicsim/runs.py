"""Whole runs, from a scenario to a folder of results and figures."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

from sicbase.errors import InputError
from sicsim.allocation.custom import Allocator
from sicsim.allocation.identity import state_digest
from sicsim.allocation.registry import RESERVED, own_allocators
from sicsim.campaign.channels import ChannelArguments, read_drops
from sicsim.campaign.rerun import Trials, check_own_allocators, drop_trials
from sicsim.campaign.sweep import check_sweep, run_sweep
from sicsim.campaign.tables import write_tables
from sicsim.campaign.workers import Crew, check_workers
from sicsim.channel.cases import VECTORS_CASE
from sicsim.figures.publish import plot
from sicsim.formats.sources import OTHER_CASE
from sicsim.names import canonical
from sicsim.progress import Progress
from sicsim.scenario.conditions import Use, has_network
from sicsim.scenario.effects import idle_keys, notes_on
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.inputs import matrices_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.needs import fitted_to
from sicsim.scenario.problems import KeyProblem, located, source_of
from sicsim.store.database import Store
from sicsim.store.folder import (
    Command,
    check_same_run,
    claim_folder,
    record_run,
    record_workers,
)
from sicsim.store.given import keep_channels, keep_matrices
from sicsim.store.results import Results, load_results
from sicsim.studies.generate import generate_files
from sicsim.studies.traffic.replications import check_traffic, replication_trials, run_replications
from sicsim.studies.traffic.summary import write_traffic_tables

_EQUAL_BEFORE_FORMAT_3 = (
    "results of equal that were stored in format 2 count as served even where a user at its limit "
    "is under its target; run into a new folder for unserved, capacity and blocking by one rule"
)


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
    channels: ArrayLike | None = None,
    axes: str | Sequence[str] | None = None,
    delays: str | ArrayLike | None = None,
) -> Results:
    """Run a scenario's drops into the folder `out`, or carry on with those that it lacks.

    Args:
        scenario: a shipped name, a path, or what `load_scenario` returns.
        workers: processes on this machine; by default one for each core.
        scheduler: the address of a Dask scheduler to use instead.
        allocators: your own, by name. They join those that the scenario lists.
        channels, axes, delays: your own, as for `read_channels`, in place of generated drops.

    >>> scenario = load_scenario("paper", users=8, drops=20, symbols=0, cases="sync-unscrambled")
    >>> summary = run(scenario, "eight", workers=1).summary
    >>> summary["power_ratio_db"][summary["allocator"] == "jopco-exact"].round(1).tolist()
    [1.8]
    """
    job = Job(load_scenario(scenario), Path(out), workers, scheduler, allocators or {})
    return job.sweep(ChannelArguments(channels, axes, delays))


def run_traffic(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allocators: Mapping[str, Allocator] | None = None,
) -> Results:
    """Simulate calls that come and go. The arguments are those of `run`.

    >>> scenario = Scenario(offered_loads=2, calls=20, replications=2, cases="sync-scrambled")
    >>> run_traffic(scenario, "calls", workers=1).summary["offered_calls"].tolist()
    [40, 40]
    """
    return Job(load_scenario(scenario), Path(out), workers, scheduler, allocators or {}).traffic()


def generate(scenario: ScenarioLike, out: str | os.PathLike[str]) -> None:
    """Write each drop's rho as text, into a folder for each case: drop 0 is `rho1.txt`.

    >>> generate(Scenario(users=2, drops=1, cases="sync-scrambled"), "rho")
    >>> os.listdir("rho/sync-scrambled")
    ['rho1.txt']
    """
    generate_files(scenario, out, Progress())


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    folder: Path
    workers: int | None
    scheduler: str | None
    given: Mapping[str, Allocator] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)

    def sweep(self, given: ChannelArguments | None = None) -> Results:
        scenario, own = self._with_own_allocators()
        given = given or ChannelArguments()
        scenario, channels = given.written_into(scenario, self.folder), None
        use = Use("run", "rho" if scenario.matrices else "generated", own)
        with located(source_of(scenario)):
            if scenario.channels:
                channels, origin = read_drops(scenario, self.folder, given, self.progress)
                use = Use("run", origin, own, has_cases=origin != "vectors")
            idle = idle_keys(scenario, use)
            if has_network(scenario):
                scenario = load_scenario(scenario, outages="per-user")
            scenario = scenario if channels is None else fitted_to(scenario, channels)
            check_sweep(scenario, own, channels)
        matrices = matrices_of(scenario, self.progress) if scenario.matrices else {}
        if OTHER_CASE in matrices:
            idle = idle_keys(scenario, replace(use, has_cases=False))
        caps: dict[str, int] = {case: len(each) for case, each in matrices.items()}
        if channels is not None:
            caps = dict.fromkeys(
                scenario.cases if channels.ndim == 4 else [VECTORS_CASE], len(channels)
            )
        with claim_folder(self.folder) as store:
            states = self._admit(store, "run", scenario, own, drop_trials)
            keep_matrices(store, self.folder, matrices, max(scenario.users))
            if channels is not None:
                keep_channels(store, self.folder, channels)
            del matrices, channels  # tasks take them from the store
            store.put(caps=caps or dict.fromkeys(scenario.cases, scenario.drops), summed=None)
            record_run(
                store, self.folder, "run", scenario, own, states, self._told(idle), self.progress
            )
            series = run_sweep(store, scenario, own, self._crew(store), self.progress)
            write_tables(store, self.folder, scenario, series, self.progress)
            plot(self.folder)
            return load_results(self.folder)

    def traffic(self) -> Results:
        scenario, own = self._with_own_allocators()
        with located(source_of(scenario)):
            idle = idle_keys(scenario, Use("traffic", own_allocators=own))
            check_traffic(scenario, own)
        with claim_folder(self.folder) as store:
            states = self._admit(store, "traffic", scenario, own, replication_trials)
            record_run(
                store,
                self.folder,
                "traffic",
                scenario,
                own,
                states,
                self._told(idle),
                self.progress,
            )
            run_replications(store, scenario, own, self._crew(store), self.progress)
            write_traffic_tables(store, self.folder, scenario, self.progress)
            plot(self.folder)
            return load_results(self.folder)

    def _told(self, idle: dict[str, str]) -> list[str]:
        """Tell the user of the keys that have no effect, and return those notes."""
        for note in (notes := notes_on(idle)):
            self.progress.note(note)
        return notes

    def _admit(
        self,
        store: Store,
        command: Command,
        scenario: Scenario,
        own: Mapping[str, Allocator],
        trials: Trials,
    ) -> dict[str, str]:
        """Make the store ready, unless it holds another run. Return the own allocators' digests."""
        states = {name: state_digest(function) for name, function in own.items()}
        check_same_run(store, self.folder, command, scenario, own)
        check_own_allocators(store, self.folder, scenario, own, states, trials, self.progress)
        if store.upgrade() and store.has_results() and "equal" in {*scenario.allocators} - {*own}:
            store.put(earlier_notes=[_EQUAL_BEFORE_FORMAT_3])
        if not store.has_results():
            store.forget_inputs()
        return states

    def _crew(self, store: Store) -> Crew:
        on_software = partial(record_workers, store, self.folder, self.progress)
        return Crew(self.workers, self.scheduler, self.progress, on_software)

    def _with_own_allocators(self) -> tuple[Scenario, dict[str, Allocator]]:
        check_workers(self.workers, self.scheduler)
        if not isinstance(self.given, Mapping):
            raise InputError(
                "allocators must map names to functions; list built-in ones in the scenario"
            )
        for name, function in self.given.items():
            if not (isinstance(name, str) and callable(function)):
                raise InputError(f"allocators: {name!r} must be a name, and its value a function")
            if canonical(name) in RESERVED:
                raise InputError(f"allocators: {name} is a built-in name; give yours another")
        names = list(dict.fromkeys([*self.scenario.allocators, *self.given]))
        with located(source_of(self.scenario)):
            try:
                own = own_allocators(names, self.given)
            except InputError as error:
                raise KeyProblem("allocators", str(error).removeprefix("allocators: ")) from None
        if names == list(self.scenario.allocators):
            return self.scenario, own
        curves: list[object] = [*self.scenario.curves]
        if curves:  # the new ones join them, on the scenario's own receiver
            curves += [{"name": k, "allocator": k} for k in names[len(self.scenario.allocators) :]]
        return load_scenario(self.scenario, allocators=names, curves=curves), own
