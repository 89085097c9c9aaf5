"""The functions behind the names of allocators and filters that are not built in."""

from collections.abc import Collection, Iterable

from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions, Role, checked_functions, find_functions
from sicsim.radio.allocation.registry import BUILT_IN, RESERVED
from sicsim.radio.receiver.kinds import FILTERS
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import values_of

RESERVED_FILTERS = ("matched", "mmse")
"""As with allocators, no name is ever added here: a user's own wins over a later built-in one."""


def own_allocators(names: Iterable[str], given: Functions) -> Functions:
    return _found(
        "allocators", "allocator", [k for k in names if k not in RESERVED], given, BUILT_IN
    )


def own_filters(scenario: Scenario, given: Functions | None) -> Functions:
    """For the scenario's filter, or all that it sweeps."""
    names = values_of(scenario, "filter")
    given = checked_functions("filter", given, RESERVED_FILTERS)
    return _found(
        "filter", "filter", [k for k in names if k not in RESERVED_FILTERS], given, FILTERS
    )


def _found(
    key: str, role: Role, names: list[str], given: Functions, built_in: Collection[str]
) -> Functions:
    try:
        return find_functions(role, names, given, built_in)
    except InputError as error:
        raise KeyProblem(key, str(error)) from error.__cause__
