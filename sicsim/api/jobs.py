"""The course of a run: checks, the folder, the work, the tables and the figures."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from sicsim.api.results import Results, load_results
from sicsim.common.extensions.own import Functions, Own, checked_functions
from sicsim.common.open_files import passing_over_open_files
from sicsim.common.progress import Progress
from sicsim.radio.allocation.registry import RESERVED
from sicsim.report.page.publish import MOST_SHARES, publish
from sicsim.report.page.record import is_drawn, remove_stale_drawings
from sicsim.report.page.rendering import import_drawing
from sicsim.scenario.checking.effects import idle_keys, notes_on
from sicsim.scenario.checking.problems import located, source_of
from sicsim.scenario.files import load_scenario
from sicsim.scenario.inputs.functions import own_allocators, own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Use, has_network
from sicsim.scenario.points import Study
from sicsim.store.comparison import remove_stale_comparison, write_comparison
from sicsim.store.database import Store
from sicsim.store.folder import Command, claim_folder, describe_run, record_run, record_workers
from sicsim.store.growing import carried_on, notes_on_shrinking, swept_so_far
from sicsim.store.points import StoredPoints
from sicsim.study.capacity.rounds import CapacitySearches
from sicsim.study.checks import check_functions_given_again, check_study, notes_on_study
from sicsim.study.comparison.pairing import usual_comparison
from sicsim.study.comparison.runs import stored_run
from sicsim.study.notes import notes_on_older_drops
from sicsim.study.rerun import checked_study, drop_trials
from sicsim.study.series import SeriesTable
from sicsim.study.sources.base import Source
from sicsim.study.sources.kinds import GivenInput, source_for
from sicsim.study.stopping import Goals, rounds_of_listed_counts
from sicsim.study.sweep import compute, is_stored
from sicsim.study.tables import finish_sweep
from sicsim.study.traffic.replications import check_traffic, replication_trials, run_replications
from sicsim.study.traffic.summary import finish_traffic
from sicsim.study.workers.batches import InProcess, Workers
from sicsim.study.workers.starting import WorkerSettings, check_workers
from sicsim.study.workers.warm_up import warm_up_tasks


@dataclass(frozen=True)
class Job:
    """One run, made from the arguments of `run`. `owns_process` is true for the command line."""

    scenario: Scenario
    folder: Path
    workers: int | None
    scheduler: str | None
    allocators: Functions | None = None
    filters: Functions | None = None
    progress: Progress = field(default_factory=Progress)
    owns_process: bool = False
    figures: bool = True

    @passing_over_open_files()
    def sweep(self, given: GivenInput | None = None) -> Results:
        scenario, own = self._with_own_functions()
        given = given or GivenInput()
        scenario = given.written_into(scenario, self.folder)
        source = source_for(scenario, given)
        with located(source_of(scenario)):
            source.read(scenario, self.folder, self.progress)
            idle = idle_keys(scenario, replace(source.use(), own_allocators=own.allocators))
            if has_network(scenario):
                if scenario.outages == "per-user":  # as the scenario of a run's folder has it
                    idle.pop("outages", None)
                scenario = load_scenario(scenario, outages="per-user")
            scenario = source.fitted(scenario)
            check_study(Study(scenario), own.allocators, source)
        with own.in_use():
            for note in notes_on_study(Study(scenario), own, source):
                self.progress.note(note)

        with own.in_use(), claim_folder(self.folder) as store, ExitStack() as open_workers:
            study = self._begin(store, "run", scenario, own, idle, source)
            table = SeriesTable(store, study, source)
            searches = None
            if scenario.stop_capacity_width:
                searches = CapacitySearches(table, own.allocators)
                rounds = searches.rounds(self.progress)
            else:
                rounds = rounds_of_listed_counts(table, self.progress)
            settings = self._worker_settings(store, own)
            workers = self._compute(table, rounds, own, settings, open_workers)
            finish_sweep(table, searches.notes() if searches else (), self.folder, self.progress)
            if settings.may_fork:
                open_workers.close()
                workers = InProcess()
            self._publish(store, settings, workers)
            return load_results(self.folder)

    @passing_over_open_files()
    def traffic(self) -> Results:
        scenario, own = self._with_own_functions()
        with located(source_of(scenario)):
            idle = idle_keys(scenario, Use("traffic", own_allocators=own.allocators))
            check_traffic(Study(scenario), own.allocators)
        with own.in_use(), claim_folder(self.folder) as store:
            study = self._begin(store, "traffic", scenario, own, idle, Source())
            settings = self._worker_settings(store, own)
            run_replications(store, study, own, settings, self.progress)
            finish_traffic(store, self.folder, study, self.progress)
            self._publish(store, settings, InProcess())
            return load_results(self.folder)

    def _compute(
        self,
        table: SeriesTable,
        rounds: Iterator[Goals],
        own: Own,
        settings: WorkerSettings,
        open_workers: ExitStack,
    ) -> Workers:
        """Do all rounds of work. The workers start only if something is left to compute."""
        workers: Workers | None = None
        for goals in rounds:
            if is_stored(goals):
                continue
            if workers is None:
                has_link = table.source.use().origin != "rho"
                warm_ups = warm_up_tasks(table.study.points, link=has_link)
                workers = open_workers.enter_context(settings.open(warm_ups))
                if self.figures and settings.may_fork and workers.local_count > 1:
                    # This process has little to do meanwhile, so it gets ready to draw.
                    importing = open_workers.enter_context(ThreadPoolExecutor(1))
                    importing.submit(import_drawing)
            compute(table, goals, own, workers, self.progress)
        return workers or InProcess()

    def _publish(self, store: Store, settings: WorkerSettings, workers: Workers) -> None:
        """Compare, and draw on copies of this process if possible, or else on these workers."""
        remove_stale_comparison(self.folder)
        if is_drawn(self.folder):  # then the comparison is up to date too
            return
        run = stored_run(store, self.folder)
        if table := usual_comparison(run):
            write_comparison(self.folder, table, self.folder, self.folder, run.study.exact_columns)
        remove_stale_drawings(self.folder)  # at once, since the drawing may be interrupted
        if not self.figures or is_drawn(self.folder):
            return
        with ExitStack() as copies:
            if settings.forks():
                import_drawing()
                fewer = replace(settings, count=min(settings.local_count(), MOST_SHARES))
                workers = copies.enter_context(fewer.open(()))
            publish(self.folder, workers)

    def _begin(
        self,
        store: Store,
        command: Command,
        scenario: Scenario,
        own: Own,
        idle: dict[str, str],
        source: Source,
    ) -> Study:
        """Make the store ready for this scenario, unless it holds another run."""
        folder = self.folder
        points = StoredPoints(store, folder)
        scenario = carried_on(store, folder, command, scenario, points)
        trials = drop_trials if command == "run" else replication_trials
        study = checked_study(store, folder, scenario, points, own, trials, self.progress)
        for note in notes_on_shrinking(store, folder, scenario):
            self.progress.note(note)
        with store.transaction():
            older_notes = list(notes_on_older_drops(store, folder))
            store.upgrade()
            if older_notes:
                store.put(earlier_notes=older_notes)
            if not store.has_results():
                store.forget_inputs()
            points.save(study)
            caps = source.caps(scenario)  # before the source lets go of what it has read
            source.keep(store, folder)
            key_notes = notes_on(idle)
            for note in key_notes:
                self.progress.note(note)
            facts: dict[str, object] = {f"{role}s": own.digests(role) for role in own.by_role()}
            facts |= dict.fromkeys(("summed", "summed_series", "searches", "notes"))
            facts |= {"caps": caps, "swept_keys": swept_so_far(store, folder)}
            record_run(store, folder, command, scenario, facts, key_notes, self.progress)
        describe_run(store, folder, scenario.seed)
        return study

    def _worker_settings(self, store: Store, own: Own) -> WorkerSettings:
        on_software = partial(record_workers, store, self.folder, self.progress)
        # An installed package's functions may have loaded anything into this process.
        is_ours_alone = self.owns_process and not (own.allocators or own.filters)
        may_fork = is_ours_alone and self.scheduler is None and sys.platform == "linux"
        return WorkerSettings(
            self.workers, self.scheduler, self.progress, on_software, may_fork, own
        )

    def _with_own_functions(self) -> tuple[Scenario, Own]:
        """The allocators that were given join the scenario's, and its curves if it has any."""
        check_workers(self.workers, self.scheduler)
        scenario = self.scenario
        given = checked_functions("allocator", self.allocators, RESERVED)
        added = [name for name in given if name not in scenario.allocators]
        names = [*scenario.allocators, *added]
        check_functions_given_again(scenario, given, self.filters or {})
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
