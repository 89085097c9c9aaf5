"""How much memory one drop takes. Sizes that are each within their limits may add up to too much.

Each estimate is the size of the largest arrays, times the number of copies that exist at once.
`benchmarks.corners` runs the largest inputs that pass, to show that they fit.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.radio.allocation.registry import built_in_among
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.link.model import FRAME
from sicsim.radio.loop.links import radio_links
from sicsim.radio.loop.model import MOST_HELD_BYTES, vector_width
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.stages import Stages

MAX_DROP_BYTES = 2_600_000_000
"""With Python and its libraries, a worker then stays under 4 GB."""

_SINGLE, _REAL, _COMPLEX = 4, 8, 16
# A fading process holds this many numbers of white noise and knots, with their copies.
_NUMBERS_OF_A_PROCESS = 450
# Each part of a tap in the kernels' layout has this many knots at the most, with their copy.
_KNOTS_OF_A_PART = 150


class _Part(NamedTuple):
    """Something that a drop holds. `key` is the key that does most to make it smaller."""

    key: str
    what: str
    size_bytes: float


def check_memory(
    stages: Stages, mean_gains: Floats, sites: int, own: Collection[str], given_taps: int | None
) -> None:
    """Refuse a drop that would not fit.

    Args:
        mean_gains: (users, cells), those of one drop.
        sites: the number of sites, each of which has its own fading.
        own: the names of the user's own allocators.
        given_taps: the length of the user's own channels, if the drops are made from those.
    """
    taps = given_taps or len(stages.channel.propagation.tap_powers)
    users_by_cell = np.bincount(mean_gains.argmax(axis=1), minlength=mean_gains.shape[1])
    parts = list(_parts_of_drop(stages, users_by_cell, sites, taps, own))
    if has_loop(stages.scenario):
        parts += _parts_of_loop(stages, mean_gains, taps)
    elif stages.scenario.symbols:
        parts += _parts_of_link(stages, users_by_cell, taps)
    total = sum(part.size_bytes for part in parts)
    if total > MAX_DROP_BYTES:
        largest = max(parts, key=lambda part: part.size_bytes)
        raise KeyProblem(
            largest.key,
            f"a drop would take about {total / 1e9:,.1f} GB of memory, which is over the limit of "
            f"{MAX_DROP_BYTES / 1e9:g} GB. The largest part is {largest.what}",
        )


def _signature_entries(stages: Stages, taps: int) -> int:
    keys = stages.scenario
    chips = 1 if keys.codes == "long" else keys.spreading_factor
    return periods_spanned(chips, taps) * chips * keys.antennas


def _parts_of_drop(
    stages: Stages, users_by_cell: Ints, sites: int, taps: int, own: Collection[str]
) -> Iterator[_Part]:
    keys = stages.scenario
    users = int(users_by_cell.sum())
    busiest = int(users_by_cell.max())
    yield _Part(
        "users",
        f"the interference matrices, with {busiest:,} users in the fullest cell",
        _REAL * (5 * float(np.square(users_by_cell).sum()) + 10 * busiest**2),
    )
    kinds = 1 + (keys.estimation_error > 0) + (stages.channel.correlation != 1)
    yield _Part(
        "antennas",
        "the users' signatures on all antennas",
        _COMPLEX * _signature_entries(stages, taps) * (kinds * users + 2 * busiest),
    )
    yield _Part(
        "users",
        "the channels from all users to all cells",
        users * (4 * _COMPLEX * sites * keys.antennas * taps + 8 * _REAL * len(users_by_cell)),
    )
    allocators = built_in_among(keys.allocators, own)
    if stages.tuning.residual_fraction and any(each.allows_for_residual for each in allocators):
        what = "the linear systems with which jopco-residual tries each user in each position"
        yield _Part("users", what, 3 * _REAL * busiest**3)


def _parts_of_link(stages: Stages, users_by_cell: Ints, taps: int) -> Iterator[_Part]:
    keys = stages.scenario
    users = int(users_by_cell.sum())
    busiest = int(users_by_cell.max())
    symbols = -(-stages.link.bits // (2 * FRAME)) * FRAME
    chips = symbols * keys.spreading_factor
    sent = f"since {symbols:,} symbols are sent, as whole frames of {FRAME}"
    yield _Part(
        "antennas",
        f"the noise on all antennas, {sent}",
        _COMPLEX * chips * keys.antennas * (1.2 * len(users_by_cell) + 3),
    )
    yield _Part("symbols", "the symbols of all users", 3 * _COMPLEX * symbols * users)
    if keys.codes == "long":
        copies = 2 * users + 1.5 * busiest if len(users_by_cell) > 1 else 2.5 * users
        yield _Part("users", f"the users' long codes, {sent}", _COMPLEX * chips * copies)
    else:
        shifts = 2 * periods_spanned(keys.spreading_factor, taps) - 1
        what = "the overlaps of each two users' signatures"
        numbers = shifts * busiest * (5 * busiest + 3 * _signature_entries(stages, taps))
        yield _Part("users", what, _COMPLEX * numbers)


def _parts_of_loop(stages: Stages, mean_gains: Floats, taps: int) -> Iterator[_Part]:
    keys = stages.scenario
    slots = stages.loop.tti_slots
    links = radio_links(mean_gains, keys.handover_window_db)
    columns = len(links.users)
    parts_of_link = 2 * keys.antennas * taps
    numbers = _NUMBERS_OF_A_PROCESS * int(links.counts.sum()) + _KNOTS_OF_A_PART * columns
    yield _Part("users", "the fading of all taps", _SINGLE * parts_of_link * numbers)
    fullest = f"with {links.counts.max():,} radio links in the fullest cell"
    if stages.loop.uses_vectors(keys.antennas, taps):
        what = f"a vector for each radio link in each of the {slots:,} slots of a block"
        size_bytes = _SINGLE * slots * columns * vector_width(keys.antennas, taps)
        yield _Part("users", what, max(size_bytes, MOST_HELD_BYTES))
    else:
        what = f"a rho for each of the {slots:,} slots that are held at once, {fullest}"
        yield _Part("users", what, _SINGLE * (slots + 1) * float(links.rho_starts[-1]))
    if keys.codes == "long":
        work_rows = parts_of_link * keys.antennas
    else:
        work_rows = 2 * _signature_entries(stages, taps)
    yield _Part(
        "antennas",
        f"the signatures of one slot, {fullest}",
        _SINGLE * work_rows * (int(np.diff(links.starts).max()) + columns / keys.antennas),
    )
    yield _Part(
        "block_bits",
        f"the powers and SNIRs of a block of {slots:,} slots",
        _REAL * slots * columns * (5 + 3 * (len(keys.allocators) + 1)),
    )
