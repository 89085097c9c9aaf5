"""The closed loop's arrays, and the handsets' part: what they send, and how they obey commands.

Powers are shares of each user's limit, and what arrives is in multiples of the thermal noise. The
power that is *controlled* is that of a handset while it talks. It *sends* less while it is silent.

An index is often made unsigned in the kernels, since Numba then leaves out its test for a negative.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats, Ints, Rows
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import filled, load, multiply_add, store
from sicsim.radio.loop.links import LANES


class Shared(NamedTuple):
    """What is the same for all allocators. Arrays by slot hold one TTI.

    The first four fields are those of `RadioLinks`.

    Attributes:
        gains: (1, columns), each link's mean gain times its user's power limit.
        leaks: (users, padded cells), the same towards the cells to which the user has no link.
        energies: (slots, columns), each link's `|h|**2`, without its mean gain.
        echoes: (slots, columns), each link's interference with itself.
        measurement_errors, inverted: as in `RandomDraws`.
        is_silent: (users,), true for a user who sends no data in this TTI.
        sent_shares: (users,), the power that a user sends, over the one that is controlled.
        signal_factors: (1, columns), the power of a link's data while it talks, over what it sends,
            times its user's own spreading factor over `chips`.
        services: (columns,), the number of the service of each link's user.
        chips: the number of chips in a symbol, Ns, for which the channels are worked out.
        step: the factor by which one step up raises a power.
        least_power: the floor, under which a handset cannot go.
    """

    users: Ints
    starts: Ints
    counts: Ints
    own_counts: Ints
    gains: Rows
    leaks: Rows
    energies: Rows
    echoes: Rows
    measurement_errors: Rows
    inverted: Flags
    is_silent: Flags
    sent_shares: Floats
    signal_factors: Rows
    services: Ints
    chips: int
    step: float
    least_power: float


class State(NamedTuple):
    """What differs between allocators. The last two fields are working space.

    Attributes:
        order: (columns,), each cell's links from the first detected, counted from its first column.
        set_points: (users,), linear.
        powers: (slots + 1, users), as controlled. The last row is for the next TTI's first slot.
        arriving: (slots, columns), the power that each link's user sends, times its mean gain.
        noise: (slots, padded cells), the thermal noise and the users who have no link to the cell.
        snir: (slots, users), the best SNIR of each user's links.
        sent: (users,), the power that each user sends in the present slot.
        goes_down: (users,), true once a cell has told the user to lower its power.
    """

    order: Ints
    set_points: Floats
    powers: Floats
    arriving: Rows
    noise: Rows
    snir: Floats
    sent: Floats
    goes_down: Flags


@helper
def begin_slot(shared: Shared, state: State, slot: int) -> None:
    """Work out what is sent and each cell's noise, and forget the last slot's commands."""
    for user in range(len(state.sent)):
        state.sent[user] = state.powers[slot, user] * shared.sent_shares[user]
        state.goes_down[user] = False
        state.snir[slot, user] = 0.0
    for cell in range(0, shared.leaks.shape[1], LANES):
        noise = filled(shared.leaks, 1.0)
        for user in range(len(state.sent)):
            noise = multiply_add(load(shared.leaks, user, cell), state.sent[user], noise)
        store(state.noise, slot, cell, noise)


@inlined
def receive(shared: Shared, state: State, cell: int, slot: int) -> None:
    """Work out the mean power with which each of a cell's links arrives."""
    start = shared.starts[cell]
    arriving = state.arriving[slot, start:]
    users = shared.users[start:]
    gains = shared.gains[0, start:]
    for link in range(shared.counts[cell]):
        arriving[link] = state.sent[np.uint64(users[link])] * gains[link]


@inlined
def command(shared: Shared, state: State, link_snir: Rows, cell: int, slot: int) -> None:
    """The cell says "down" to each user whose measured SNIR is over its set point."""
    start = shared.starts[cell]
    users = shared.users[start:]
    snir = link_snir[0, start:]
    errors = shared.measurement_errors[slot, start:]
    inverted = shared.inverted[slot, start:]
    best_snir = state.snir[slot]
    for link in range(shared.counts[cell]):
        user = np.uint64(users[link])
        is_over = snir[link] * errors[link] > state.set_points[user]
        state.goes_down[user] |= is_over != inverted[link]
        best_snir[user] = max(best_snir[user], snir[link])


@helper
def step_powers(shared: Shared, state: State, slot: int) -> None:
    """Move each handset by one step: down if any of its cells said so, and otherwise up."""
    for user in range(len(state.goes_down)):
        factor = 1 / shared.step if state.goes_down[user] else shared.step
        stepped = state.powers[slot, user] * factor
        state.powers[slot + 1, user] = min(max(stepped, shared.least_power), 1.0)


@kernel
def add_up(
    snir: Floats, powers: Floats, sent_shares: Floats, least_power: float, sums: Floats
) -> None:
    """Add all slots to the four rows of `sums`, which have a column for each user.

    The rows are the power that is sent, the SNIR, Q(sqrt(SNIR)), and the number of slots at the
    floor.
    """
    for slot in range(len(snir)):
        for user in range(snir.shape[1]):
            sums[0, user] += powers[slot, user] * sent_shares[user]
            sums[1, user] += snir[slot, user]
            sums[2, user] += 0.5 * math.erfc(math.sqrt(0.5 * snir[slot, user]))
            sums[3, user] += powers[slot, user] <= least_power
