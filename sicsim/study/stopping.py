"""Which drops a run needs if its numbers of users are listed, and when each series stops."""

from collections.abc import Iterator

from sicsim.common.progress import Progress
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_stopping_rule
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


def without_twins(goals: Goals) -> Goals:
    """Of the series that share their stored drops, only the one that needs the most."""
    most: dict[object, Series] = {}
    for series, goal in goals.items():
        if goal > goals[most.setdefault(series.stored_as, series)]:
            most[series.stored_as] = series
    return {series: goals[series] for series in most.values()}


def count_missing(goals: Goals) -> int:
    return sum(goal - series.stored(goal) for series, goal in without_twins(goals).items())


def rounds_of_listed_counts(table: SeriesTable, progress: Progress) -> Iterator[Goals]:
    """Take every unfinished series to its next checkpoint, until all have finished."""
    table.add_listed_counts()
    unfinished = list(table)
    caps = without_twins({series: series.cap for series in unfinished})
    stored = sum(series.stored(cap) for series, cap in caps.items())
    in_part = sum(series.stored(cap, in_part=True) for series, cap in caps.items()) - stored
    progress.expect(sum(caps.values()), stored, "drops", in_part)
    while unfinished:
        goals = {series: _next_goal(series) for series in unfinished}
        yield goals
        for series, goal in goals.items():
            series.sum_up_to(goal)
        unfinished = [series for series in goals if not _has_finished(series)]
        going_on = {series.stored_as for series in unfinished}
        stopped = {k: k.cap for k in goals if k.stored_as not in going_on and k.drops < k.cap}
        progress.advance(count_missing(stopped))


def sum_what_is_stored(series: Series) -> None:
    """Add up a series as far as its run got."""
    finished = series.first_missing(series.cap)
    while series.drops < finished:
        goal = _next_goal(series)
        series.sum_up_to(min(goal, finished))
        if _has_finished(series):
            return


def _next_goal(series: Series) -> int:
    return min(next_checkpoint(series.point.keys, series.drops), series.cap)


def _has_finished(series: Series) -> bool:
    return series.drops == series.cap or all(each.is_precise() for each in series.tallies.values())
