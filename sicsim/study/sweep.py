"""Computing the drops that a round of work asks for and that the store lacks."""

from collections.abc import Iterator

from sicsim.common.extensions.own import Own
from sicsim.common.progress import Progress
from sicsim.study.drops import DropTask, drop_tasks
from sicsim.study.series import CHUNK, SeriesTable
from sicsim.study.sources.base import Source
from sicsim.study.stopping import Goals, without_twins
from sicsim.study.workers.batches import Workers


def is_stored(goals: Goals) -> bool:
    return all(series.stored(goal) == goal for series, goal in goals.items())


def compute(
    table: SeriesTable, goals: Goals, own: Own, workers: Workers, progress: Progress
) -> None:
    for finished in workers.run(_tasks(table, goals, own)):
        records = [record for task_records in finished for record in task_records]
        table.store.add_drops(records)
        drops = {(k["point"], k["case_name"], k["users"], k["number"]) for k in records}
        progress.advance(len(drops))


def _tasks(table: SeriesTable, goals: Goals, own: Own) -> Iterator[DropTask]:
    by_point: dict[int, Goals] = {}
    for series, goal in without_twins(goals).items():
        by_point.setdefault(series.point.stored_as, {})[series] = goal
    for point_goals in by_point.values():
        yield from _tasks_of_point(point_goals, own, table.source)


def _tasks_of_point(goals: Goals, own: Own, source: Source) -> Iterator[DropTask]:
    """A drop's cases and numbers of users go into one task, since they share bits and noise."""
    point = next(iter(goals)).point
    for low in range(min(series.drops for series in goals), max(goals.values()), CHUNK):
        wanted: dict[tuple[int, tuple[str, ...]], dict[str, tuple[int, ...]]] = {}
        for series, goal in goals.items():
            for number, allocators in series.missing(low, min(low + CHUNK, goal)).items():
                users = wanted.setdefault((number, allocators), {})
                users[series.case] = (*users.get(series.case, ()), series.users)
        for (number, allocators), users in sorted(wanted.items()):
            yield from drop_tasks(
                point.with_keys(allocators=allocators), number, users, own, source
            )
