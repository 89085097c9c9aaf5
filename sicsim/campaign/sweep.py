"""Running a sweep: compute the drops that the store lacks, then sum them up."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from sicbase.errors import InputError
from sicsim.allocation.custom import Allocator
from sicsim.campaign.drops import DropTask, compile_kernels
from sicsim.campaign.series import CHUNK, Series, all_series, summary_rows, timing_rows
from sicsim.campaign.services import SERVICES_NAME, service_rows
from sicsim.campaign.workers import open_workers
from sicsim.channel.drop import check_channel
from sicsim.link.simulator import check_link
from sicsim.output import write_csv
from sicsim.progress import Progress
from sicsim.scenario.keys import CHANNEL, LINK, TRAFFIC, Scenario, group_of
from sicsim.scenario.points import points_of
from sicsim.store.database import Store
from sicsim.store.folder import SUMMARY_NAME, TIMINGS_NAME
from sicsim.store.given import stored_rho

MAX_SUMMARY_ROWS = 1_000_000
MAX_STORED_ROWS = 10**10


def check_size(scenario: Scenario, steps: int, repeats: int) -> None:
    """`steps` user counts or loads, each with `repeats` drops or replications."""
    rows = len(points_of(scenario)) * len(scenario.cases) * steps * len(scenario.allocators)
    for count, limit in ((rows, MAX_SUMMARY_ROWS), (rows * repeats, MAX_STORED_ROWS)):
        if count > limit:
            raise InputError(f"sweep: {count:,} rows of results is over the limit of {limit:,}")


def check_swept_keys(scenario: Scenario, idle_groups: tuple[str, ...], reason: str) -> None:
    for name in scenario.sweep:
        if group_of(name) in idle_groups:
            raise InputError(f"sweep.{name}: it has no effect {reason}")


def check_sweep(scenario: Scenario) -> None:
    """Refuse what would fail or mislead, before anything is written."""
    check_size(scenario, len(scenario.users), scenario.drops)
    check_swept_keys(scenario, (TRAFFIC,), "on drops; it is a key of sicsim traffic")
    if scenario.matrices:
        check_swept_keys(scenario, (CHANNEL, LINK), "when rho comes from files")
    for point in points_of(scenario):
        each = point.scenario
        if not each.matrices:
            check_channel(each)
            check_link(each)
        for name in ("stop_bit_errors", "stop_ber_width"):
            if getattr(each, name) and (each.matrices or not each.symbols):
                raise InputError(f"{name}: no bits are sent in this run, so no errors are counted")


def run_sweep(
    store: Store,
    scenario: Scenario,
    caps: dict[str, int],
    own: Mapping[str, Allocator],
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> list[Series]:
    """Each round takes every unfinished series to its next checkpoint."""
    groups = all_series(scenario, caps)
    every = [series for group in groups for series in group]
    stored = sum(series.stored(store, series.cap) for series in every)
    progress.expect(sum(series.cap for series in every), stored, "drops")
    if _catch_up(store, every, progress):
        return every
    prepare = partial(compile_kernels, link=scenario.matrices is None)
    with open_workers(workers, scheduler, prepare) as pool:
        while True:
            tasks = (task for group in groups for task in _missing(store, group, own))
            for finished in pool.run(tasks):
                records = [record for task_records in finished for record in task_records]
                store.add("drops", records)
                progress.advance(len(records) // len(scenario.allocators))
            if _catch_up(store, every, progress):
                return every


def _catch_up(store: Store, every: list[Series], progress: Progress) -> bool:
    """Sum up what is stored. Return True if every series is finished."""
    for series in every:
        while not series.finished and series.advance(store):
            if series.finished:
                progress.advance(series.cap - series.stored(store, series.cap))
    return all(series.finished for series in every)


def _missing(store: Store, group: list[Series], own: Mapping[str, Allocator]) -> Iterator[DropTask]:
    active = [series for series in group if not series.finished]
    if not active:
        return
    point, case = active[0].point, active[0].case
    end = max(series.goal() for series in active)
    for low in range(min(series.drops for series in active), end, CHUNK):
        wanted: dict[int, list[int]] = {}
        for series in active:
            high = min(low + CHUNK, series.goal())
            stored = {row[0] for rows in series.rows(store, "0", low, high) for row in rows}
            for number in set(range(low, high)) - stored:
                wanted.setdefault(number, []).append(series.users)
        for number, users in sorted(wanted.items()):
            rho = stored_rho(store, case, number) if point.scenario.matrices else None
            yield DropTask(point, case, number, tuple(users), own, rho)


def write_tables(store: Store, folder: Path, every: list[Series], progress: Progress) -> None:
    write_csv(folder / SUMMARY_NAME, summary_rows(every))
    write_csv(folder / TIMINGS_NAME, timing_rows(every), digits=4)
    if any(series.point.scenario.services for series in every):
        write_csv(folder / SERVICES_NAME, (row for s in every for row in service_rows(store, s)))
    if unproven := sum(series.tallies[0].unproven for series in every):
        progress.note(
            f"{unproven} drops reached time_limit_s without a proof. They stay in the means, and "
            "are counted in the column unproven, never as outages"
        )
