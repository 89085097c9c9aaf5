"""The course of a run: checks, the folder, the work, the tables and the figures."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.common.extensions.own import Functions, Own, checked_functions
from sicsim.common.progress import Progress
from sicsim.files.sources import OTHER_CASE
from sicsim.radio.allocation.registry import RESERVED
from sicsim.radio.channel.cases import VECTORS_CASE
from sicsim.report.publish import publish
from sicsim.scenario.channel_function import DrawnChannels
from sicsim.scenario.conditions import Use, has_network, has_own_network
from sicsim.scenario.effects import idle_keys, notes_on
from sicsim.scenario.files import load_scenario
from sicsim.scenario.functions import own_allocators, own_filters
from sicsim.scenario.inputs import matrices_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.limits import fitted_to
from sicsim.scenario.points import points_of
from sicsim.scenario.problems import located, source_of
from sicsim.store.database import Store
from sicsim.store.folder import Command, check_same_run, claim_folder, record_run, record_workers
from sicsim.store.given import Inputs, keep_channels, keep_matrices, keep_network
from sicsim.store.results import Results, load_results
from sicsim.study.rerun import Trials, check_own_functions, digests_of, drop_trials
from sicsim.study.series import Series
from sicsim.study.sources.channels import ChannelArguments, drawn_into, read_drops
from sicsim.study.sources.networks import network_for_run, with_gains
from sicsim.study.sweep import InputFor, check_sweep, finish_series, stored_series, trial_notes
from sicsim.study.tables import write_tables
from sicsim.study.traffic.replications import check_traffic, replication_trials, run_replications
from sicsim.study.traffic.summary import write_traffic_tables
from sicsim.study.workers.batches import InProcess, Workers
from sicsim.study.workers.starting import WorkerSettings, check_workers
from sicsim.study.workers.warm_up import warm_up_tasks

_EQUAL_BEFORE_FORMAT_3 = (
    "results of equal that were stored in format 2 count as served even where a user at its limit "
    "is under its target; run into a new folder for unserved, capacity and blocking by one rule"
)


@dataclass(frozen=True)
class Job:
    """One run, made from the arguments of `run`."""

    scenario: Scenario
    folder: Path
    workers: int | None
    scheduler: str | None
    allocators: Functions | None = None
    filters: Functions | None = None
    progress: Progress = field(default_factory=Progress)

    def sweep(
        self, given: ChannelArguments | None = None, gains_db: ArrayLike | None = None
    ) -> Results:
        scenario, own = self._with_own_functions()
        given = given or ChannelArguments()
        scenario, channels = given.written_into(scenario, self.folder), None
        scenario, network = with_gains(scenario, self.folder, gains_db), None
        use = Use("run", "rho" if scenario.matrices else "generated", own.allocators)
        with located(source_of(scenario)):
            if scenario.channels:
                channels, origin = read_drops(scenario, self.folder, given, self.progress)
                use = replace(use, origin=origin, has_cases=origin != "vectors")
            if has_own_network(scenario) and use.origin == "generated":
                network = network_for_run(scenario, self.folder, gains_db, self.progress)
                use = replace(use, has_azimuths=network.bearings is not None)
            idle = idle_keys(scenario, use)
            if has_network(scenario):
                scenario = load_scenario(scenario, outages="per-user")
            scenario = scenario if channels is None else fitted_to(scenario, channels)
            check_sweep(scenario, own.allocators, channels, network)
        for note in trial_notes(scenario, own, network):
            self.progress.note(note)
        matrices = matrices_of(scenario, self.progress) if scenario.matrices else {}
        if OTHER_CASE in matrices:
            idle = idle_keys(scenario, replace(use, has_cases=False))
        cases = scenario.cases if use.has_cases else [VECTORS_CASE]
        drops = scenario.drops if channels is None or callable(given.source) else len(channels)
        caps = {case: len(each) for case, each in matrices.items()} or dict.fromkeys(cases, drops)

        with claim_folder(self.folder) as store:
            digests = self._admit(store, "run", scenario, own, drop_trials)
            keep_matrices(store, self.folder, matrices, max(scenario.users))
            if network:
                keep_network(store, self.folder, network)
            inputs: InputFor = Inputs(store).for_drop
            if channels is not None and callable(given.source):
                drawn = DrawnChannels(given.source, scenario)
                inputs = drawn_into(store, self.folder, drawn, channels)
            elif channels is not None:
                keep_channels(store, self.folder, enumerate(channels))
            del matrices, channels, network  # tasks take them from the store
            store.put(caps=caps, summed=None)
            record_run(
                store, self.folder, "run", scenario, digests, self._told(idle), self.progress
            )
            series = stored_series(store, scenario, self.progress)
            with self._workers_for(series, scenario, store) as workers:
                finish_series(store, series, own, inputs, workers, self.progress)
                write_tables(store, self.folder, scenario, series, self.progress)
                publish(self.folder, workers)
            return load_results(self.folder)

    def traffic(self) -> Results:
        scenario, own = self._with_own_functions()
        with located(source_of(scenario)):
            idle = idle_keys(scenario, Use("traffic", own_allocators=own.allocators))
            check_traffic(scenario, own.allocators)
        with claim_folder(self.folder) as store:
            digests = self._admit(store, "traffic", scenario, own, replication_trials)
            notes = self._told(idle)
            record_run(store, self.folder, "traffic", scenario, digests, notes, self.progress)
            run_replications(store, scenario, own, self._worker_settings(store), self.progress)
            write_traffic_tables(store, self.folder, scenario, self.progress)
            publish(self.folder, InProcess())
            return load_results(self.folder)

    def _told(self, idle: dict[str, str]) -> list[str]:
        """Tell the user of the keys that have no effect, and return those notes."""
        for note in (notes := notes_on(idle)):
            self.progress.note(note)
        return notes

    def _admit(
        self, store: Store, command: Command, scenario: Scenario, own: Own, trials: Trials
    ) -> dict[str, dict[str, str]]:
        """Make the store ready, unless it holds another run. Return the own functions' digests."""
        digests = digests_of(own)  # before they are called, which may change their state
        check_same_run(store, self.folder, command, scenario)
        check_own_functions(store, self.folder, scenario, own, digests, trials, self.progress)
        has_equal = "equal" in scenario.allocators and "equal" not in own.allocators
        if store.upgrade() < 3 and store.has_results() and has_equal:
            store.put(earlier_notes=[_EQUAL_BEFORE_FORMAT_3])
        if not store.has_results():
            store.forget_inputs()
        return digests

    def _workers_for(
        self, series: list[Series], scenario: Scenario, store: Store
    ) -> AbstractContextManager[Workers]:
        """Start the workers, unless nothing is left to compute."""
        if all(each.finished for each in series):
            return nullcontext(InProcess())
        warm_ups = warm_up_tasks(points_of(scenario), link=not scenario.matrices)
        return self._worker_settings(store).open(warm_ups)

    def _worker_settings(self, store: Store) -> WorkerSettings:
        on_software = partial(record_workers, store, self.folder, self.progress)
        return WorkerSettings(self.workers, self.scheduler, self.progress, on_software)

    def _with_own_functions(self) -> tuple[Scenario, Own]:
        """The allocators that were given join the scenario's, and its curves if it has any."""
        check_workers(self.workers, self.scheduler)
        scenario, given = self.scenario, checked_functions("allocator", self.allocators, RESERVED)
        added = [name for name in given if name not in scenario.allocators]
        names = [*scenario.allocators, *added]
        with located(source_of(scenario)):
            own = Own(own_allocators(names, given), own_filters(scenario, self.filters))
        for name in sorted((self.filters or {}).keys() - own.filters.keys()):
            self.progress.note(f"the filter {name} has no effect: set filter to its name")
        if not added:
            return scenario, own
        curves = [*scenario.curves, *({"name": name, "allocator": name} for name in added)]
        return load_scenario(
            scenario, allocators=names, curves=curves if scenario.curves else ()
        ), own
