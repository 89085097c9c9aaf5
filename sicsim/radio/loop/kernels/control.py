"""One allocator's inner loop over the slots of a stretch, and the decoding of its blocks.

Powers are shares of each user's limit, and what arrives is in multiples of the thermal noise. With
`arriving` a seat's power times its mean gain, and E its energy, the paper's equation is::

    snir[u] = arriving[u] E[u]**2 / (noise E[u] / Ns + sum over v of left[v] arriving[v] rho[v, u])

`left` is 1 for u itself, whose entry of rho is its echo, and for all who are not cancelled.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats, Ints, Rows
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import filled, kept_where_below, load, multiply_add, store, total
from sicsim.radio.loop.links import LANES

_TINY = 1e-30  # keeps an empty seat's 0 / 0 at 0


class Shared(NamedTuple):
    """What is the same for all allocators. Arrays by slot are for one stretch."""

    users: Ints  # these five as in `Seats`
    starts: Ints
    counts: Ints
    own_counts: Ints
    rho_starts: Ints
    gains: Rows  # (1, columns): each seat's mean gain, times the user's limit
    leaks: Rows  # (users, padded cells): the same to the cells where the user has no seat
    energies: Rows  # (slots, columns)
    rho: Rows  # (slots, all cells' entries)
    misreadings: Rows  # (slots, columns): the factor by which a site misjudges the SNIR
    inverted: Flags  # (slots, columns): the command arrives as its opposite
    chips: int  # in a symbol
    residual: float  # the share of a cancelled user that is left
    step: float  # the factor of one step up
    least_power: float


class State(NamedTuple):
    """What differs between allocators."""

    positions: Rows  # (1, columns): each seat's place in its cell's order
    order: Ints  # (columns,): for each cell, its seats from the first detected, counted from 0
    set_points: Floats  # (users,)
    powers: Floats  # (slots + 1, users); the last row is for the first slot of the next stretch
    arriving: Rows  # (slots, columns)
    noise: Rows  # (slots, padded cells): thermal, and from users who have no seat there
    seat_snir: Rows  # (slots, columns), as if all earlier users were cancelled
    snir: Floats  # (slots, users), the best of the user's seats
    goes_down: Flags  # scratch, (users,)
    left: Rows  # scratch, (1, columns)
    waiting: Flags  # scratch, (columns,): not decoded yet
    in_turn: Ints  # scratch, (cells,): so many first seats are cancelled and no others; else -1


@kernel
def inner_loop(shared_fields: tuple[Any, ...], state_fields: tuple[Any, ...]) -> None:
    shared, state = Shared(*shared_fields), State(*state_fields)
    slots, users = state.snir.shape
    for user in range(users):
        state.powers[0, user] = state.powers[slots, user]
    for slot in range(slots):
        _other_cells(shared, state, slot)
        for user in range(users):
            state.goes_down[user], state.snir[slot, user] = False, 0.0
        for cell in range(len(shared.counts)):
            _measure(shared, state, cell, slot)
            _command(shared, state, cell, slot)
        for user in range(users):
            factor = 1 / shared.step if state.goes_down[user] else shared.step
            stepped = state.powers[slot, user] * factor
            state.powers[slot + 1, user] = min(max(stepped, shared.least_power), 1.0)


@helper
def _other_cells(shared: Shared, state: State, slot: int) -> None:
    powers = state.powers[slot]
    for cell in range(0, shared.leaks.shape[1], LANES):
        noise = filled(shared.leaks, 1.0)
        for user in range(len(powers)):
            noise = multiply_add(load(shared.leaks, user, cell), powers[user], noise)
        store(state.noise, slot, cell, noise)


@helper
def _measure(shared: Shared, state: State, cell: int, slot: int) -> None:
    start, width = shared.starts[cell], shared.starts[cell + 1] - shared.starts[cell]
    arriving, positions = state.arriving[slot, start:], state.positions[0, start:]
    powers, users, gains = state.powers[slot], shared.users[start:], shared.gains[0, start:]
    for seat in range(shared.counts[cell]):
        arriving[seat] = powers[np.uint64(users[seat])] * gains[seat]
    for seat in range(0, width, LANES):
        own_positions = load(state.positions, 0, start + seat)
        everyone = not_cancelled = filled(shared.rho, 0.0)
        for other in range(shared.counts[cell]):
            place = shared.rho_starts[cell] + other * width + seat
            disturbance = load(shared.rho, slot, place) * arriving[other]
            everyone = everyone + disturbance
            is_no_later = positions[other] + np.float32(0.5)  # for the seats whose place is below
            not_cancelled = not_cancelled + kept_where_below(
                disturbance, own_positions, is_no_later
            )
        energy = load(shared.energies, slot, start + seat)
        noise = energy * (state.noise[slot, cell] / shared.chips) + _TINY
        interference = everyone * shared.residual + not_cancelled * (1 - shared.residual)
        signal = load(state.arriving, slot, start + seat) * energy * energy
        store(state.seat_snir, slot, start + seat, signal / (noise + interference))


@helper
def _command(shared: Shared, state: State, cell: int, slot: int) -> None:
    """Move each handset by one step: down if any of its cells says so, and otherwise up."""
    start = shared.starts[cell]
    users, snir, best = shared.users[start:], state.seat_snir[slot, start:], state.snir[slot]
    misreadings, inverted = shared.misreadings[slot, start:], shared.inverted[slot, start:]
    for seat in range(shared.counts[cell]):
        user = np.uint64(users[seat])  # unsigned, so that no test for a negative index is needed
        is_over = snir[seat] * misreadings[seat] > state.set_points[user]
        state.goes_down[user] |= is_over != inverted[seat]
        best[user] = max(best[user], snir[seat])


@kernel
def add_up(snir: Floats, powers: Floats, sums: Floats) -> None:
    """Add each user's power, SNIR and Q(sqrt(SNIR)) in all slots to the three rows of `sums`."""
    for slot in range(len(snir)):
        for user in range(snir.shape[1]):
            sums[0, user] += powers[slot, user]
            sums[1, user] += snir[slot, user]
            sums[2, user] += 0.5 * math.erfc(math.sqrt(0.5 * snir[slot, user]))


class Blocks(NamedTuple):
    """The blocks of one stretch."""

    information: Floats  # `information_table`
    needed: Floats  # (columns,): the information at which a seat's block decodes
    passes: int
    cancels_failures: bool  # as perfect cancellation does
    good: Flags  # (users,), to be filled: any of the user's cells decodes its block


@kernel
def decode(
    shared_fields: tuple[Any, ...], state_fields: tuple[Any, ...], block_fields: tuple[Any, ...]
) -> None:
    """Each cell tries its seats in order, cancels those that decode, and tries the rest again.

    Most blocks decode at once in their own cell. So all cells first try their own users, and a cell
    goes on only while that could still save a block.
    """
    shared, state, blocks = Shared(*shared_fields), State(*state_fields), Blocks(*block_fields)
    for cell in range(len(shared.counts)):
        for seat in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
            state.left[0, seat], state.waiting[seat] = 1.0, True
        state.in_turn[cell] = 0
        _try_in_order(shared, state, blocks, cell, as_int(0), shared.own_counts[cell])
    for cell in range(len(shared.counts)):
        for done in range(blocks.passes):
            if not _could_save_a_block(shared, state, blocks, cell):
                break
            first = 0 if done else shared.own_counts[cell]  # the first pass has the visitors left
            has_cancelled = _try_in_order(shared, state, blocks, cell, first, shared.counts[cell])
            if done and not has_cancelled:
                break


@helper
def _could_save_a_block(shared: Shared, state: State, blocks: Blocks, cell: int) -> bool:
    for seat in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
        if state.waiting[seat] and not blocks.good[shared.users[seat]]:
            return True
    return False


@helper
def _try_in_order(
    shared: Shared, state: State, blocks: Blocks, cell: int, first: int, end: int
) -> bool:
    """Try the waiting seats at these places of the cell's order. Say if any was cancelled."""
    start, has_cancelled = shared.starts[cell], False
    for place in range(first, end):
        seat = start + state.order[start + place]
        if state.waiting[seat]:
            # The inner loop's SNIR holds if exactly the earlier seats are cancelled.
            as_measured = state.in_turn[cell] == place
            decodes = (
                _information(shared, state, blocks, cell, seat, as_measured) >= blocks.needed[seat]
            )
            blocks.good[shared.users[seat]] |= decodes
            if decodes or blocks.cancels_failures:
                state.left[0, seat], state.waiting[seat], has_cancelled = (
                    shared.residual,
                    False,
                    True,
                )
                state.in_turn[cell] = place + 1 if as_measured else -1
    return has_cancelled


@helper
def _information(
    shared: Shared, state: State, blocks: Blocks, cell: int, seat: int, as_measured: bool
) -> float:
    """The mutual information of a coded bit, as a mean over the block's slots."""
    slots, table, summed = len(state.snir), blocks.information, 0.0
    for slot in range(slots):
        measured = state.seat_snir[slot, np.uint64(seat)]
        snir = measured if as_measured else _snir(shared, state, cell, seat, slot)
        place = snir / (1 + snir) * (len(table) - 2)  # the table repeats its last entry
        index = int(place)
        below, above = table[np.uint64(index)], table[np.uint64(index + 1)]
        summed += below + (place - index) * (above - below)
    return summed / slots


@inlined
def _snir(shared: Shared, state: State, cell: int, seat: int, slot: int) -> float:
    """A seat's SNIR, with only those users cancelled who have been decoded."""
    start, end = shared.starts[cell], shared.starts[cell + 1]
    row = shared.rho_starts[cell] + (seat - start) * (end - start) - start
    interference = filled(shared.rho, 0.0)
    for other in range(start, end, LANES):
        remaining = load(state.arriving, slot, other) * load(state.left, 0, other)
        interference = multiply_add(remaining, load(shared.rho, slot, row + other), interference)
    energy = shared.energies[slot, seat]
    noise = energy * state.noise[slot, cell] / shared.chips + _TINY
    return state.arriving[slot, seat] * energy * energy / (noise + total(interference))
