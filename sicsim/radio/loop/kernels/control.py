"""The parts of one allocator's inner loop that do not depend on how the channels are held.

Powers are shares of each user's limit, and what arrives is in multiples of the thermal noise. With
`arriving` a link's power times its mean gain, and E its energy, the paper's equation is::

    snir[u] = arriving[u] E[u]**2 / (noise E[u] / Ns + sum over v of left[v] arriving[v] rho[v, u])

`left` is 1 for u itself, whose entry of rho is its echo, and for all who are not cancelled.

An index is often made unsigned here, because Numba then leaves out its test for a negative one.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats, Ints, Rows
from sicbase.jit import helper, inlined, kernel
from sicbase.lanes import filled, load, multiply_add, store
from sicsim.radio.loop.links import LANES

TINY = 1e-30
"""This is added to the noise, so that the SNIR of a link without any signal is 0 and not 0 / 0."""


class Shared(NamedTuple):
    """What is the same for all allocators. Arrays by slot hold one TTI.

    The first five fields are those of `RadioLinks`.

    Attributes:
        gains: (1, columns), each link's mean gain times its user's power limit.
        leaks: (users, padded cells), the same towards the cells to which the user has no link.
        energies: (slots, columns), each link's `|h|**2`, without its mean gain.
        measurement_errors, inverted: as in `RandomDraws`.
        chips: the number of chips in a symbol, Ns.
        residual: the share of a cancelled user that is left.
        step: the factor by which one step up raises a power.
        least_power: the floor, under which a handset cannot go.
    """

    users: Ints
    starts: Ints
    counts: Ints
    own_counts: Ints
    rho_starts: Ints
    gains: Rows
    leaks: Rows
    energies: Rows
    measurement_errors: Rows
    inverted: Flags
    chips: int
    residual: float
    step: float
    least_power: float


class State(NamedTuple):
    """What differs between allocators. The last four fields are working space.

    Attributes:
        positions: (1, columns), each link's place in its cell's order.
        order: (columns,), each cell's links from the first detected, counted from its first column.
        set_points: (users,), linear.
        powers: (slots + 1, users). The last row is for the first slot of the next TTI.
        arriving: (slots, columns), each link's power times its mean gain.
        noise: (slots, padded cells), the thermal noise and the users who have no link to the cell.
        link_snir: (slots, columns), each link's SNIR as if all earlier users were cancelled.
        snir: (slots, users), the best SNIR of each user's links.
        goes_down: (users,), true once a cell has told the user to lower its power.
        left: (1, columns), the share of each link that has not been cancelled.
        waiting: (columns,), true for a link whose block has not been decoded yet.
        in_turn: (cells,), is -1 once a link of the cell has been passed over without being
            cancelled. Until then, `matrices.py` counts the cancelled links here.
    """

    positions: Rows
    order: Ints
    set_points: Floats
    powers: Floats
    arriving: Rows
    noise: Rows
    link_snir: Rows
    snir: Floats
    goes_down: Flags
    left: Rows
    waiting: Flags
    in_turn: Ints


class Blocks(NamedTuple):
    """The blocks of one TTI.

    Attributes:
        information: what `information_table` returns.
        needed: (columns,), the mutual information at which each link's block decodes.
        repetition: how often a coded bit is sent. The decoder sees so many times a symbol's SNIR.
        passes: how often a cell may try a block.
        cancels_failures: true if lost blocks are cancelled too, as perfect cancellation does.
        good: (users,), to be set where any of the user's cells decodes its block.
    """

    information: Floats
    needed: Floats
    repetition: float
    passes: int
    cancels_failures: bool
    good: Flags


@helper
def begin_slot(shared: Shared, state: State, slot: int) -> None:
    """Work out each cell's noise, and forget the last slot's commands."""
    powers = state.powers[slot]
    for cell in range(0, shared.leaks.shape[1], LANES):
        noise = filled(shared.leaks, 1.0)
        for user in range(len(powers)):
            noise = multiply_add(load(shared.leaks, user, cell), powers[user], noise)
        store(state.noise, slot, cell, noise)
    for user in range(len(powers)):
        state.goes_down[user] = False
        state.snir[slot, user] = 0.0


@inlined
def receive(shared: Shared, state: State, cell: int, slot: int) -> None:
    """Work out the mean power with which each of a cell's links arrives."""
    start = shared.starts[cell]
    arriving = state.arriving[slot, start:]
    users = shared.users[start:]
    gains = shared.gains[0, start:]
    powers = state.powers[slot]
    for link in range(shared.counts[cell]):
        arriving[link] = powers[np.uint64(users[link])] * gains[link]


@inlined
def command(shared: Shared, state: State, cell: int, slot: int) -> None:
    """The cell says "down" to each user whose measured SNIR is over its set point."""
    start = shared.starts[cell]
    users = shared.users[start:]
    snir = state.link_snir[slot, start:]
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


@inlined
def information_at(table: Floats, signal_share: float) -> float:
    """The mutual information of a coded bit, at this value of `snir / (1 + snir)`."""
    # The table repeats its last entry, so it has two entries more than it has steps.
    place = signal_share * (len(table) - 2)
    index = int(place)
    below = table[np.uint64(index)]
    above = table[np.uint64(index + 1)]
    return below + (place - index) * (above - below)


@helper
def could_save_a_block(shared: Shared, state: State, blocks: Blocks, cell: int) -> bool:
    """True if the cell has a link waiting whose block no cell has decoded."""
    for link in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
        if state.waiting[link] and not blocks.good[shared.users[link]]:
            return True
    return False


@kernel
def add_up(snir: Floats, powers: Floats, least_power: float, sums: Floats) -> None:
    """Add all slots to the four rows of `sums`, which have a column for each user.

    The rows are the power, the SNIR, Q(sqrt(SNIR)), and the number of slots at the floor.
    """
    for slot in range(len(snir)):
        for user in range(snir.shape[1]):
            sums[0, user] += powers[slot, user]
            sums[1, user] += snir[slot, user]
            sums[2, user] += 0.5 * math.erfc(math.sqrt(0.5 * snir[slot, user]))
            sums[3, user] += powers[slot, user] <= least_power
