"""Which user has which service, and the keys that hold for it.

A scenario without `services` counts as having one, to which all users belong. Tables with the same
name are one service. Services are numbered from 0, in the order in which they are first listed.

>>> keys = Scenario(services=[{"name": "speech", "share": 2}, {"name": "data", "max_power": 20}])
>>> service_names(keys), service_of_users(keys, 7).tolist()
(['speech', 'data'], [0, 0, 1, 0, 0, 1, 0])
>>> [each.max_power for each in keys_by_service(keys)]
[10.0, 20.0]
"""

from itertools import zip_longest

import numpy as np

from sicbase.arrays import Ints
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.services import Service


def distinct_services(keys: Scenario) -> list[Service]:
    """The scenario's services by their numbers. The list is empty if it has none."""
    return list({service.name: service for service in keys.services}.values())


def service_names(keys: Scenario) -> list[str]:
    """The services' names by their numbers. The list is empty if the scenario has none."""
    return [service.name for service in distinct_services(keys)]


def turn_of_deal(keys: Scenario) -> Ints:
    """The service of each user in one turn of the deal. Every service is in it."""
    if not keys.services:
        return np.zeros(1, dtype=np.int64)
    names = service_names(keys)
    numbers = [names.index(service.name) for service in keys.services]
    return np.repeat(numbers, [service.share for service in keys.services])


def service_of_users(keys: Scenario, users: int, cells: int = 1) -> Ints:
    """The number of each user's service, (users * cells,), for so many `users` per cell.

    The deal goes by the users' numbers in the whole network, so it is the same in every drop.
    `keys` are those of one point of a sweep.
    """
    turn = turn_of_deal(keys)
    return turn[np.arange(users * cells) % len(turn)]


def keys_by_service(keys: Scenario) -> list[Scenario]:
    """For each service by its number, the scenario in which all users have that service's values.

    `keys` are those of one point of a sweep. Without services, the list holds just these.
    """
    return [keys_of_service(keys, service) for service in distinct_services(keys)] or [keys]


def services_with_keys(keys: Scenario) -> list[tuple[Service | None, Scenario]]:
    """As `keys_by_service`, each with its service, which is None if the scenario has none."""
    return list(zip_longest(distinct_services(keys), keys_by_service(keys)))


def keys_of_service(keys: Scenario, service: Service) -> Scenario:
    """The scenario with this service's own values at the top, and with no `services`."""
    own = service.model_dump(exclude={"name", "share"}, exclude_none=True)
    if "snir_target_db" in own:  # the scenario's Eb/N0 would otherwise stand in its place
        own["ebn0_db"] = None
    return keys.model_copy(update=own | {"services": ()})


def has_own_bit_rates(keys: Scenario) -> bool:
    """True if any service sets more for itself than its SNIR target and its power limit."""
    own = "spreading_factor coding block_bits control_power_db voice_activity bler_target"
    return any(getattr(k, name) is not None for k in keys.services for name in own.split())
