"""One drop of users: generated in the cell, or made from the user's own channels."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.channel.cases import VECTORS_CASE
from sicsim.channel.propagation import Propagation, draw_paths, estimated_taps, moved_taps
from sicsim.channel.signatures import interference, signatures_of
from sicsim.channel.spreading import deal_codes, draw_scrambling, walsh_codes
from sicsim.seeding import Seeds


@dataclass(frozen=True, eq=False)
class Drop:
    """Users and their channels. The drop with n active users is the first n of each array.

    Attributes:
        positions_m: (users, 2), with the base station at the origin. NaN for your own channels.
        signatures: (users, entries): one symbol of each user as it arrives at unit transmit power,
            by (symbol period, antenna, chip).
        estimated_signatures: the same as the receiver knows them.
        rho: (users, users), the interference matrix that allocators see.
        number: from 0. With the scenario's seed it fixes the bits and the noise of the link.
        spreading_factor: Ns; 1 for vectors that are not spread.
        antennas: of the base station.
        reported_signatures: where users move, the older signatures that allocators see.

    >>> import sicsim
    >>> drop = sicsim.make_drop(sicsim.load_scenario("paper", users=4), "sync-scrambled", 0)
    >>> drop.signatures.shape, drop.rho.shape
    ((4, 48), (4, 4))
    """

    positions_m: Floats
    signatures: Complexes
    estimated_signatures: Complexes
    rho: Floats
    number: int = 0
    spreading_factor: int = 16
    antennas: int = 1
    reported_signatures: Complexes | None = None

    @property
    def period(self) -> int:
        """The entries of a signature in one symbol period."""
        return self.spreading_factor * self.antennas


@dataclass(frozen=True)
class ChannelModel:
    propagation: Propagation
    spreading_factor: int
    estimation_error: float
    correlation: float  # between the taps that allocators see and the present ones


def generated_drop(model: ChannelModel, case: str, users: int, seeds: Seeds) -> Drop:
    """The four cases share places and fading."""
    paths = draw_paths(model.propagation, users, seeds)
    present = paths.taps if model.correlation == 1 else moved_taps(paths, model.correlation, seeds)
    profile = model.propagation.tap_powers
    return _drop(model, case, seeds, paths.positions_m, paths.taps, present, profile)


def given_drop(model: ChannelModel, case: str, channels: Complexes, seeds: Seeds) -> Drop:
    """From impulse responses, (users, antennas, taps), or whole signatures, (users, antennas)."""
    taps = channels.reshape(*channels.shape[:2], -1)
    powers = np.sum(np.abs(taps) ** 2, axis=1, keepdims=True)
    profiles = powers / np.maximum(powers.sum(axis=2, keepdims=True), np.finfo(float).tiny)
    return _drop(model, case, seeds, np.full((len(taps), 2), np.nan), taps, taps, profiles)


def _drop(
    model: ChannelModel,
    case: str,
    seeds: Seeds,
    positions_m: Floats,
    reported: Complexes,
    present: Complexes,
    tap_powers: Floats,
) -> Drop:
    (users, antennas, _), chips = present.shape, model.spreading_factor
    scrambling = draw_scrambling(case, chips, users, seeds)
    codes = walsh_codes(deal_codes(chips, users, seeds), chips) * scrambling.codes
    if case == VECTORS_CASE:
        codes = np.ones((users, 1), dtype=complex)
    estimated = signatures = signatures_of(codes, present, scrambling.delays)
    if model.estimation_error:
        taps = estimated_taps(present, model.estimation_error, tap_powers, seeds)
        estimated = signatures_of(codes, taps, scrambling.delays)
    older = None if reported is present else signatures_of(codes, reported, scrambling.delays)
    rho = interference(signatures if older is None else older, chips * antennas)
    return Drop(positions_m, signatures, estimated, rho, seeds.number, chips, antennas, older)
