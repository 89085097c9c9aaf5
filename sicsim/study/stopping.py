"""Which drops a run needs if its numbers of users are listed, and when each series stops."""

from collections.abc import Iterator

from sicsim.common.progress import Progress
from sicsim.scenario.conditions import has_stopping_rule
from sicsim.scenario.keys import Scenario
from sicsim.study.series import Series, SeriesTable

Goals = dict[Series, int]
"""One round of work: for some series, how many drops must be stored before the run goes on."""


def grown(drops: int) -> int:
    """A quarter more. Few looks at the results leave little chance of stopping on a lucky one."""
    return drops + max(drops // 4, 1)


def next_checkpoint(keys: Scenario, drops: int) -> int:
    """The next number of drops at which the stopping rules are tested.

    The numbers are fixed, so where a series stops does not depend on the workers.
    """
    if not has_stopping_rule(keys):
        return keys.drops
    return max(keys.min_drops, grown(drops))


def rounds_of_listed_counts(table: SeriesTable, progress: Progress) -> Iterator[Goals]:
    """Take every unfinished series to its next checkpoint, until all have finished."""
    table.add_listed_counts()
    unfinished = list(table)
    stored = sum(series.stored(series.cap) for series in unfinished)
    progress.expect(sum(series.cap for series in unfinished), stored, "drops")
    while unfinished:
        goals = {series: _next_goal(series) for series in unfinished}
        yield goals
        unfinished = []
        for series, goal in goals.items():
            series.sum_up_to(goal)
            if _has_finished(series):
                progress.advance(series.cap - series.stored(series.cap))
            else:
                unfinished.append(series)


def sum_what_is_stored(series: Series) -> None:
    """Add up a series as far as its run got."""
    while series.stored(goal := _next_goal(series)) == goal:
        series.sum_up_to(goal)
        if _has_finished(series):
            return


def _next_goal(series: Series) -> int:
    return min(next_checkpoint(series.point.keys, series.drops), series.cap)


def _has_finished(series: Series) -> bool:
    return series.drops == series.cap or all(each.is_precise() for each in series.tallies.values())
