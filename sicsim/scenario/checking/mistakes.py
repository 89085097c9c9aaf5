"""Input that can be used, but whose outcome shows that it is probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from sicbase.arrays import Floats
from sicsim.radio.network.model import Network
from sicsim.radio.receiver.kinds import FILTERS
from sicsim.scenario.keys import Scenario
from sicsim.scenario.services import service_names, service_of_users
from sicsim.scenario.stages import Stages
from sicsim.scenario.units import in_dbm

ABSURD_MARGIN_DB = 100
"""Under its limit. A real handset cannot go more than about 71 dB under it."""

_STRONGEST_HANDSET_MW = 2_000  # stands in for the limit where there is none
_OTHER_SCALE, _SAME_SNIR = 4.0, 1e-4


def notes_on_gains(stages: Stages, name: str, gains: Floats) -> Iterator[str]:
    """Notes on the user's own linear gains, which have a row for each user or place."""
    rows, cells = gains.shape
    if cells > rows:
        yield (
            f"{name}: it has more cells ({cells:,}) than users ({rows:,}); there should be a row "
            "for each user and a column for each cell, so check that it is not transposed"
        )
    radio = stages.radio(stages.users_in_turn)
    limit = float(np.min(radio.max_power))
    limit = min(limit, _STRONGEST_HANDSET_MW) if in_dbm(stages.scenario) else limit
    row, cell = np.unravel_index(gains.argmax(), gains.shape)
    if limit == np.inf or not gains[row, cell]:
        return
    needed = np.max(radio.snir_target) * radio.chip_noise / gains[row, cell]
    if (margin_db := 10 * np.log10(limit / needed)) > ABSURD_MARGIN_DB:
        yield (
            f"{name}: with its gain of {10 * np.log10(gains[row, cell]):z.1f} dB to cell {cell}, "
            f"row {row} (counted from 0) would send {margin_db:.0f} dB under its power limit. "
            "Check the unit and the sign, that no column is an index, and that 0 does not stand "
            "for no link"
        )


def notes_on_services(keys: Scenario, cells: int) -> Iterator[str]:
    """A note on each service that the deal never reaches. A search chooses its own loads."""
    if keys.stop_capacity_width or not keys.services:
        return
    dealt = service_of_users(keys, max(keys.users), cells)
    for number, name in enumerate(service_names(keys)):
        if number not in dealt:
            yield (
                f"no user has the service {name}, since those before it take all users; a share "
                "counts users in a row, so lower the shares"
            )


def notes_on_filter(stages: Stages, network: Network) -> Iterator[str]:
    """A note if the filter changes when the noise and all powers are scaled alike.

    A network scales each cell's powers with its noise, which must leave every SNIR as it is.
    """
    if stages.scenario.filter in FILTERS or len(network.cells) == 1:
        return
    coupling = stages.coupling(network, 0)
    heard = [members[np.isfinite(coupling.lone_powers[members])] for members in coupling.members]
    if not len(users := max(heard, key=len)):
        return
    order = np.arange(len(users))
    powers = coupling.lone_powers[users]
    usual = coupling.receiver(users).snir(order, powers)
    scaled = coupling.receiver(users, _OTHER_SCALE).snir(order, powers * _OTHER_SCALE)
    if not np.allclose(usual, scaled, rtol=_SAME_SNIR, atol=0):
        yield (
            f"the filter {stages.scenario.filter} changes when the noise and all powers are scaled "
            "alike, so in a network its users will miss their targets; give any constant in it as "
            "a multiple of `noise`"
        )
