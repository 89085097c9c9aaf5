"""A run's capacities. Each is the load at which the first of some measures passes its target."""

from typing import NamedTuple

from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, has_network, turns_users_away


class Limit(NamedTuple):
    """A measure that must not pass its target. `cause` is what `limited_by` then says."""

    cause: str
    measure: str
    target: float


def sends_blocks(keys: Scenario) -> bool:
    return keys.coding != "none" and keys.symbols > 0 and not keys.matrices


def capacities_of(keys: Scenario) -> dict[str, list[Limit]]:
    """The capacities at one point of a sweep, by their columns' names, each with its limits.

    If two limits are passed at the same load, the one that is listed first is named.
    """
    capacities = {}
    if has_loop(keys):
        capacities["users_carried"] = [Limit("unsatisfied", "unsatisfied", keys.outage_target)]
    elif turns_users_away(keys):
        turned_away = Limit("turned away", "turned_away", keys.outage_target)
        if errors := _error_limits(keys):
            capacities["users_carried"] = [turned_away, *errors]
        capacities["users_admitted"] = [turned_away]
    elif sends_blocks(keys):
        outage = Limit("outage", "failed_drops", keys.outage_target)
        capacities["users_carried"] = [outage, *_error_limits(keys)]
    if has_loop(keys) or has_network(keys):
        rise = Limit("noise rise", "noise_rise_db", keys.noise_rise_target_db)
        capacities["users_at_noise_rise"] = [rise]
    return capacities


def _error_limits(keys: Scenario) -> list[Limit]:
    if sends_blocks(keys):
        return [Limit("block errors", "bler", keys.bler_target)]
    if keys.symbols and not keys.matrices:
        return [Limit("bit errors", "ber", keys.ber_target)]
    return []
