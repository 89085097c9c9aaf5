"""Refusing a run that would fail or mislead, before anything is written."""

from collections.abc import Collection

from sicsim.common.extensions.own import Own
from sicsim.scenario.checking.limits import check_allocators
from sicsim.scenario.checking.mistakes import notes_on_filter
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_network
from sicsim.scenario.points import Study
from sicsim.scenario.stages import Stages
from sicsim.study.sources.base import Source

MAX_SUMMARY_ROWS = 1_000_000
MAX_STORED_ROWS = 10**10


def check_size(study: Study, loads: int, repeats: int) -> None:
    """Refuse a run with too many rows: so many loads, each with `repeats` drops or replications."""
    scenario = study.scenario
    rows = len(study.points) * len(scenario.cases) * loads * len(scenario.allocators)
    for count, limit in ((rows, MAX_SUMMARY_ROWS), (rows * repeats, MAX_STORED_ROWS)):
        if count > limit:
            raise KeyProblem("sweep", f"{count:,} rows of results is over the limit of {limit:,}")


def check_study(study: Study, own: Collection[str], source: Source) -> None:
    """`own` are the names of the user's own allocators."""
    check_size(study, len(study.scenario.users), study.scenario.drops)
    for point in study.points:
        check_point(point.keys, own, source)


def check_point(keys: Scenario, own: Collection[str], source: Source) -> None:
    stages = Stages(keys)
    check_allocators(stages, keys.allocators, own)
    source.check(stages, own)


def notes_on_own_filters(study: Study, own: Own, source: Source) -> list[str]:
    """Try each of the user's own filters on the first drop of a network, and note any fault."""
    keys_by_filter = {
        point.keys.filter: point.keys
        for point in study.points
        if point.keys.filter in own.filters and has_network(point.keys)
    }
    notes: list[str] = []
    for keys in keys_by_filter.values():
        stages = Stages(keys, own.filters)
        case = keys.cases[0]
        notes += notes_on_filter(stages, source.input_for(keys, case, 0).network(stages, case, 0))
    return notes
