"""Computing the drops that a round of work asks for and that the store lacks."""

from collections.abc import Iterator

from sicsim.common.extensions.own import Own
from sicsim.common.progress import Progress
from sicsim.scenario.points import Point
from sicsim.study.drops import DropTask, drop_tasks
from sicsim.study.series import CHUNK, SeriesTable
from sicsim.study.sources.base import Source
from sicsim.study.stopping import Goals
from sicsim.study.workers.batches import Workers


def is_stored(goals: Goals) -> bool:
    return all(series.stored(goal) == goal for series, goal in goals.items())


def compute(
    table: SeriesTable, goals: Goals, own: Own, workers: Workers, progress: Progress
) -> None:
    for finished in workers.run(_tasks(table, goals, own)):
        records = [record for task_records in finished for record in task_records]
        table.store.add_drops(records)
        progress.advance(sum(record["position"] == 0 for record in records))


def _tasks(table: SeriesTable, goals: Goals, own: Own) -> Iterator[DropTask]:
    by_point: dict[int, Goals] = {}
    for series, goal in goals.items():
        by_point.setdefault(series.point.index, {})[series] = goal
    for index, point_goals in by_point.items():
        yield from _tasks_of_point(table.study.points[index], point_goals, own, table.source)


def _tasks_of_point(point: Point, goals: Goals, own: Own, source: Source) -> Iterator[DropTask]:
    """A drop's cases and numbers of users go into one task, since they share bits and noise."""
    for low in range(min(series.drops for series in goals), max(goals.values()), CHUNK):
        wanted: dict[int, dict[str, tuple[int, ...]]] = {}
        for series, goal in goals.items():
            for number in series.missing(low, min(low + CHUNK, goal)):
                users = wanted.setdefault(number, {})
                users[series.case] = (*users.get(series.case, ()), series.users)
        for number, users in sorted(wanted.items()):
            yield from drop_tasks(point, number, users, own, source)
