"""One drop of users: generated in the cell, or made from the user's own channels."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.channel.propagation import Propagation, draw_paths, estimated_taps, moved_taps
from sicsim.radio.channel.signatures import interference, long_code_interference, signatures_of
from sicsim.radio.channel.spreading import Scrambling, draw_spreading
from sicsim.radio.seeding import Seeds


@dataclass(frozen=True, eq=False)
class Drop:
    """One random placement of users in a cell, with their channels. Get one from `make_drop`.

    To have only n of the users active, take the first n entries of each array.

    Attributes:
        positions_m: (users, 2), in metres from the base station. They are NaN for your own
            channels.
        signatures: (users, entries). A user's signature is what arrives when it sends one symbol at
            unit power. Its entries are ordered by symbol period, then antenna, then chip. With long
            codes it holds only the channel, ordered by tap and then antenna.
        estimated_signatures: the signatures as the receiver knows them, which is with any
            estimation error.
        rho: (users, users), the interference matrix that allocators see.
        number: the drop's number, from 0. Together with the scenario's seed, it fixes the bits and
            the noise of the link simulation.
        spreading_factor: the number of chips in a symbol, Ns. It is 1 for channel vectors that are
            not spread.
        antennas: the number of antennas at the base station.
        reported_signatures: if users move, these are the older signatures that allocators see.
        echoes: (users,), the interference of each user with itself, as a share of its `rho[u, u]`.
            It is None unless the codes are long.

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
    echoes: Floats | None = None
    _spreading: Scrambling | None = field(default=None, repr=False)
    _in_dbm: bool | None = field(default=None, repr=False)  # of the scenario that made it

    @property
    def period(self) -> int:
        """The entries of a signature in one symbol period, or with long codes in one chip."""
        return self.antennas * (self.spreading_factor if self.echoes is None else 1)


@dataclass(frozen=True)
class ChannelModel:
    propagation: Propagation
    spreading_factor: int
    estimation_error: float
    correlation: float  # between the taps that allocators see and the present ones
    long_codes: bool = False
    in_dbm: bool = False


class Taps(NamedTuple):
    """Impulse responses, (users, antennas, taps). Without movement, the first two are one array."""

    reported: Complexes  # to the allocators
    present: Complexes
    profile: Floats  # the taps' shares of the mean power


def generated_drop(model: ChannelModel, case: str, users: int, seeds: Seeds) -> Drop:
    """A drop with random places, fading and codes. The four cases share places and fading."""
    paths = draw_paths(model.propagation, users, seeds)
    present = paths.taps
    if model.correlation != 1:
        present = moved_taps(paths.taps, paths.amplitudes, model.correlation, seeds)
    spreading = draw_spreading(case, model.spreading_factor, users, seeds, model.long_codes)
    taps = Taps(paths.taps, present, model.propagation.tap_powers)
    return drop_from(model, spreading, taps, paths.positions_m, seeds)


def given_drop(model: ChannelModel, case: str, channels: Complexes, seeds: Seeds) -> Drop:
    """From impulse responses, (users, antennas, taps), or whole signatures, (users, antennas)."""
    taps = channels.reshape(*channels.shape[:2], -1)
    powers = np.sum(np.abs(taps) ** 2, axis=1, keepdims=True)
    profiles = powers / np.maximum(powers.sum(axis=2, keepdims=True), np.finfo(float).tiny)
    spreading = draw_spreading(case, model.spreading_factor, len(taps), seeds, model.long_codes)
    nowhere = np.full((len(taps), 2), np.nan)
    return drop_from(model, spreading, Taps(taps, taps, profiles), nowhere, seeds)


def drop_from(
    model: ChannelModel, spreading: Scrambling, taps: Taps, positions_m: Floats, seeds: Seeds
) -> Drop:
    def spread(each: Complexes) -> Complexes:
        return signatures_of(spreading.codes, each, spreading.delays * (not model.long_codes))

    antennas = taps.present.shape[1]
    chips = model.spreading_factor
    estimated = signatures = spread(taps.present)
    if model.estimation_error:
        estimated = spread(
            estimated_taps(taps.present, model.estimation_error, taps.profile, seeds)
        )
    older = None if taps.reported is taps.present else spread(taps.reported)
    seen = signatures if older is None else older
    rho, echoes = rho_and_echoes(seen, chips, antennas, model.long_codes)
    return Drop(
        positions_m=positions_m,
        signatures=signatures,
        estimated_signatures=estimated,
        rho=rho,
        number=seeds.number,
        spreading_factor=chips,
        antennas=antennas,
        reported_signatures=older,
        echoes=echoes,
        _spreading=spreading,
        _in_dbm=model.in_dbm,
    )


def rho_and_echoes(
    signatures: Complexes, chips: int, antennas: int, long_codes: bool
) -> tuple[Floats, Floats | None]:
    if long_codes:
        return long_code_interference(signatures, antennas, chips)
    return interference(signatures, chips * antennas), None


def spreading_of(drop: Drop) -> Scrambling:
    """A drop's codes and delays. They may be for more users than are active."""
    assert drop._spreading is not None, "only a drop that sicsim made has it"
    return drop._spreading


def first_of(drop: Drop, users: int) -> Drop:
    """The drop with only so many active users."""
    signatures = drop.signatures[:users]
    older = drop.reported_signatures
    is_known = drop.estimated_signatures is drop.signatures
    return replace(
        drop,
        positions_m=drop.positions_m[:users],
        signatures=signatures,
        estimated_signatures=signatures if is_known else drop.estimated_signatures[:users],
        rho=drop.rho[:users, :users],
        reported_signatures=None if older is None else older[:users],
        echoes=None if drop.echoes is None else drop.echoes[:users],
    )
