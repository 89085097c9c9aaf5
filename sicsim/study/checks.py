"""Refusing a run that would fail or mislead, before anything is written."""

from collections.abc import Collection

from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions, Own, find_functions
from sicsim.common.names import suggestion
from sicsim.measures.capacities import USER_CAPACITIES, capacities_of
from sicsim.scenario.checking.limits import check_allocators
from sicsim.scenario.checking.mistakes import notes_on_filter, notes_on_services
from sicsim.scenario.checking.problems import KeyProblem, source_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_network, values_of
from sicsim.scenario.points import Study
from sicsim.scenario.stages import Stages
from sicsim.store.database import STORE_NAME, open_store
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
    _check_capacities(study)
    for point in study.points:
        check_point(point.keys, own, source)


def _check_capacities(study: Study) -> None:
    """Each capacity that is asked for must exist, and each point must have one to search for."""
    known = [kind.name for kind in USER_CAPACITIES]
    present = [k.name for k in USER_CAPACITIES if any(k.limits(p.keys) for p in study.points)]
    choices = f"it has {', '.join(present) or 'none'}"
    for name in study.scenario.capacities:
        if name not in known:
            hint = suggestion(name, known) or f"; choose from {', '.join(present or known)}"
            raise KeyProblem("capacities", f"there is none named {name!r}{hint}")
        if name not in present and study.scenario.stop_capacity_width:
            raise KeyProblem("capacities", f"this run has no {name}; {choices}")
    is_narrowed = study.scenario.stop_capacity_width and study.scenario.capacities
    for point in study.points if is_narrowed else ():
        if not capacities_of(point.keys):
            place = ", ".join(f"{name} = {value}" for name, value in point.labels.items())
            raise KeyProblem("capacities", f"with {place}, the run has none of these; list more")


def check_functions_given_again(
    scenario: Scenario, allocators: Functions, filters: Functions
) -> None:
    """A folder holds the names of the user's own functions, but never their code."""
    folder = source_of(scenario).run_folder
    if folder is None or not (folder / STORE_NAME).is_file():
        return
    with open_store(folder) as store:
        own_allocators = [k for k in scenario.allocators if k in (store.get("allocators") or ())]
        own_filters = [
            k for k in values_of(scenario, "filter") if k in (store.get("filters") or ())
        ]
    for name in own_allocators:
        if not find_functions("allocator", [name], allocators, built_in=[name]):
            how = f"--allocator FILE.py:{name} (in Python, allocators=)"
            how = how if name.isidentifier() else "allocators= in Python"
            raise InputError(f"{folder}: its allocator {name} is your own, so give it again: {how}")
    for name in own_filters:
        if not find_functions("filter", [name], filters, built_in=[name]):
            raise InputError(
                f"{folder}: its filter {name} is your own, so give it again: filters= in Python"
            )


def check_point(keys: Scenario, own: Collection[str], source: Source) -> None:
    stages = Stages(keys)
    check_allocators(stages, keys.allocators, own)
    source.check(stages, own)


def notes_on_study(study: Study, own: Own, source: Source) -> list[str]:
    """What can be run, but is probably not what was meant. Each note is given once."""
    notes = _notes_on_own_filters(study, own, source)
    for point in study.points:
        notes += notes_on_services(point.keys, source.cell_count(point.keys))
    return list(dict.fromkeys(notes))


def _notes_on_own_filters(study: Study, own: Own, source: Source) -> list[str]:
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
