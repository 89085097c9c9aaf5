"""What makes the drops of two points the same drops."""

import json
from typing import Any

from sicsim.scenario.keys import Scenario, keys_with
from sicsim.scenario.keys.conditions import has_loop, is_coded, tests_outages
from sicsim.scenario.keys.fields import Role
from sicsim.scenario.keys.services import Service
from sicsim.scenario.points import as_spelled_in

_DROP_KEYS = keys_with(Role.DROP)

MOST_USERS_WITHIN_SEARCH_LIMIT = 8
"""So many have only 109,601 whole and partial orders, which is far under a search's node limit."""


def keys_changing_drops(keys: Scenario) -> list[str]:
    """The names of the keys on which the drops of one point depend.

    The closed loop stores who was unsatisfied, and with a code it also steers by its target.
    """
    if not has_loop(keys):
        return _DROP_KEYS
    return [*_DROP_KEYS, "bler_target" if is_coded(keys) else "ber_target"]


def drop_keys(keys: Scenario) -> dict[str, Any]:
    """Those keys of one point that are not at their defaults, so that a new key changes nothing."""
    return {
        name: without_names(getattr(keys, name))
        for name in keys_changing_drops(keys)
        if getattr(keys, name) != Scenario.model_fields[name].default
    }


def has_search_limit(keys: Scenario) -> bool:
    """True if exact solves have a `node_limit` only because the capacity is searched for."""
    is_matched_sic = keys.filter == "matched" and keys.cancellation != "none"
    is_unlimited = is_matched_sic and tests_outages(keys) and not keys.node_limit
    return is_unlimited and bool(keys.stop_capacity_width)


def with_and_without_search_limit(keys: Scenario) -> list[Scenario]:
    """The keys, and if it changes their `node_limit`, the same with the search turned on or off."""
    other = keys.model_copy(update={"stop_capacity_width": None if keys.stop_capacity_width else 1})
    return [keys, other] if has_search_limit(keys) or has_search_limit(other) else [keys]


def without_names(value: Any) -> Any:
    """A key's value as JSON can hold it. The names of services play no part in a drop."""
    if isinstance(value, Service):
        return value.model_dump(exclude={"name"}, exclude_none=True)
    if isinstance(value, tuple):
        return [without_names(each) for each in value]
    return value + 0.0 if isinstance(value, float) else value  # adding 0 turns -0 into 0


def differing_keys(old: Scenario, new: Scenario) -> list[tuple[str, str, str]]:
    """Each key that differs, with its old and its new value as text."""
    before = old.model_dump()
    after = new.model_dump()
    changed = (
        name for name in before if before[name] != as_spelled_in([before[name]], after[name])
    )
    return [(name, json.dumps(before[name]), json.dumps(after[name])) for name in changed]
