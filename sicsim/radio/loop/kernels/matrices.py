"""The inner loop and the decoding of one TTI, from a rho for each slot.

`rho` has a row for each slot, in which the cells' matrices stand as `RadioLinks` describes.
"""

from typing import Any

import numpy as np

from sicbase.arrays import Rows
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import filled, kept_where_below, load, multiply_add, store, total
from sicsim.radio.loop.kernels.control import (
    TINY,
    Blocks,
    Shared,
    State,
    begin_slot,
    command,
    could_save_a_block,
    information_at,
    receive,
    step_powers,
)
from sicsim.radio.loop.links import LANES


@kernel
def inner_loop(shared_fields: tuple[Any, ...], state_fields: tuple[Any, ...], rho: Rows) -> None:
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    for slot in range(len(state.snir)):
        begin_slot(shared, state, slot)
        for cell in range(len(shared.counts)):
            receive(shared, state, cell, slot)
            _measure(shared, state, rho, cell, slot)
            command(shared, state, cell, slot)
        step_powers(shared, state, slot)


@helper
def _measure(shared: Shared, state: State, rho: Rows, cell: int, slot: int) -> None:
    """Work out the SNIR of a cell's links, 16 at a time, as if the earlier ones were cancelled."""
    start = shared.starts[cell]
    width = shared.starts[cell + 1] - start
    arriving = state.arriving[slot, start:]
    positions = state.positions[0, start:]
    for link in range(0, width, LANES):
        own_positions = load(state.positions, 0, start + link)
        everyone = not_cancelled = filled(rho, 0.0)
        for other in range(shared.counts[cell]):
            place = shared.rho_starts[cell] + other * width + link
            disturbance = load(rho, slot, place) * arriving[other]
            everyone = everyone + disturbance
            # `other` is not cancelled for itself, nor for the links that are detected before it.
            just_after_other = positions[other] + np.float32(0.5)
            not_cancelled = not_cancelled + kept_where_below(
                disturbance, own_positions, just_after_other
            )
        energy = load(shared.energies, slot, start + link)
        noise = energy * (state.noise[slot, cell] / shared.chips) + TINY
        interference = everyone * shared.residual + not_cancelled * (1 - shared.residual)
        signal = load(state.arriving, slot, start + link) * energy * energy
        store(state.link_snir, slot, start + link, signal / (noise + interference))


@kernel
def decode(
    shared_fields: tuple[Any, ...],
    state_fields: tuple[Any, ...],
    block_fields: tuple[Any, ...],
    rho: Rows,
) -> None:
    """Each cell tries its links in order, cancels those that decode, and tries the rest again.

    Most blocks decode at once in their own cell. So all cells first try their own users, and a cell
    goes on only while that could still save a block.
    """
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    blocks = Blocks(*block_fields)
    for cell in range(len(shared.counts)):
        for link in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
            state.left[0, link] = 1.0
            state.waiting[link] = True
        state.in_turn[cell] = 0
        _try_in_order(shared, state, blocks, rho, cell, as_int(0), shared.own_counts[cell])
    for cell in range(len(shared.counts)):
        for passes_done in range(blocks.passes):
            if not could_save_a_block(shared, state, blocks, cell):
                break
            # Of the first pass, only the visitors are left to try.
            first = 0 if passes_done else shared.own_counts[cell]
            end = shared.counts[cell]
            has_cancelled = _try_in_order(shared, state, blocks, rho, cell, first, end)
            if passes_done and not has_cancelled:
                break


@helper
def _try_in_order(
    shared: Shared, state: State, blocks: Blocks, rho: Rows, cell: int, first: int, end: int
) -> bool:
    """Try the waiting links at these places of the cell's order. Say if any was cancelled."""
    start = shared.starts[cell]
    has_cancelled = False
    for place in range(first, end):
        link = start + state.order[start + place]
        if not state.waiting[link]:
            continue
        # The inner loop's SNIR still holds if exactly the earlier links are cancelled.
        is_as_measured = state.in_turn[cell] == place
        information = _information(shared, state, blocks, rho, cell, link, is_as_measured)
        decodes = information >= blocks.needed[link]
        blocks.good[shared.users[link]] |= decodes
        if decodes or blocks.cancels_failures:
            state.left[0, link] = shared.residual
            state.waiting[link] = False
            state.in_turn[cell] = place + 1 if is_as_measured else -1
            has_cancelled = True
    return has_cancelled


@helper
def _information(
    shared: Shared,
    state: State,
    blocks: Blocks,
    rho: Rows,
    cell: int,
    link: int,
    is_as_measured: bool,
) -> float:
    """The mutual information of a coded bit, as a mean over the block's slots."""
    slots = len(state.snir)
    summed = 0.0
    for slot in range(slots):
        if is_as_measured:
            snir = state.link_snir[slot, np.uint64(link)]
        else:
            snir = _snir(shared, state, rho, cell, link, slot)
        combined = snir * blocks.repetition
        summed += information_at(blocks.information, combined / (1 + combined))
    return summed / slots


@inlined
def _snir(shared: Shared, state: State, rho: Rows, cell: int, link: int, slot: int) -> float:
    """A link's SNIR, with only those users cancelled who have been decoded."""
    start = shared.starts[cell]
    width = shared.starts[cell + 1] - start
    row = shared.rho_starts[cell] + (link - start) * width
    interference = filled(rho, 0.0)
    for other in range(0, width, LANES):
        remaining = load(state.arriving, slot, start + other) * load(state.left, 0, start + other)
        interference = multiply_add(remaining, load(rho, slot, row + other), interference)
    energy = shared.energies[slot, link]
    noise = energy * state.noise[slot, cell] / shared.chips + TINY
    return state.arriving[slot, link] * energy * energy / (noise + total(interference))
