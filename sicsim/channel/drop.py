"""One drop of users in the cell."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicbase.errors import InputError
from sicsim.channel.multipath import tap_powers
from sicsim.channel.signatures import interference, signature
from sicsim.channel.terminals import draw_terminals, estimated_taps
from sicsim.scenario.keys import Scenario
from sicsim.scenario.names import CASES
from sicsim.seeding import Seeds, Stream


@dataclass(frozen=True, eq=False)
class Drop:
    """Users in a cell. The drop with n active users is the first n of each array.

    Attributes:
        positions_m: (users, 2), with the base station at the origin.
        signatures: (users, chips), one symbol of each user as it arrives at unit transmit power.
        estimated_signatures: the same as the receiver knows them.
        rho: (users, users), the interference matrix.
    """

    positions_m: Floats
    signatures: Complexes
    estimated_signatures: Complexes
    rho: Floats


def make_drop(scenario: Scenario, case: str, number: int) -> Drop:
    """The drop of this number, from 0, with the scenario's largest number of users."""
    if case not in CASES:
        raise InputError(f"unknown case {case!r}; choose from {', '.join(CASES)}")
    if number < 0:
        raise InputError(f"drops are numbered from 0, so there is no drop {number}")
    check_channel(scenario)
    seeds, chips = Seeds(scenario.seed, number), scenario.spreading_factor
    terminals = draw_terminals(scenario, case, max(scenario.users), seeds)
    codes = seeds.generator(Stream.CODES).permutation(chips)

    def signatures_with(taps: Complexes) -> Complexes:
        users = zip(codes, terminals.scrambling, taps, terminals.delays, strict=False)
        return np.array([signature(*user) for user in users])

    estimated = signatures = signatures_with(terminals.taps)
    if scenario.estimation_error:
        estimated = signatures_with(estimated_taps(scenario, terminals.taps, seeds))
    return Drop(terminals.positions_m, signatures, estimated, interference(signatures, chips))


def check_channel(scenario: Scenario) -> None:
    """Refuse a scenario whose drops cannot be generated."""
    tap_powers(scenario)
    if max(scenario.users) > scenario.spreading_factor:
        raise InputError(
            f"users: {max(scenario.users)} users need as many codes, but spreading_factor is "
            f"{scenario.spreading_factor}"
        )
