"""The inner loop and the decoding of one TTI under long codes, without any matrix.

There `rho[u, v]` is the inner product of two vectors, one for each link. So the interference that
link u meets is its own vector times the *sum* of the disturbing links' vectors, each weighted by
what arrives of it. A slot then costs time in proportion to the links, and not to their square.

The sums start from nothing and only ever grow. Subtracting a cancelled link from a sum of all would
be just as quick, but in single precision it would lose a weak link under a strong one.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Ints, Rows
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import copy_transposed, filled, load, multiply_add, store, total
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
from sicsim.radio.loop.kernels.correlations import Correlations, interpolate, own_correlations
from sicsim.radio.loop.links import LANES

Parts = tuple[int, ...]
"""It has an entry for every 16 numbers of a vector. A tuple's length is part of its type, so the
kernels are compiled for each width, and their short loops over a vector then cost nothing."""


class VectorArrays(NamedTuple):
    """The channels of one TTI. All but the first three fields are working space for one allocator.

    Attributes:
        vectors: (slots * columns, width), each link's vector in the first slot, then in the second,
            and so on.
        echoes: (slots, columns), each link's interference with itself.
        from_later: (slots, columns), the interference from later links that are not cancelled.
        from_earlier: (1, columns), the same from all earlier links, in the present slot.
        lasting: (slots, columns), the noise, echo and residuals, which no cancellation removes.
        running_sum: (1, width), a weighted sum of vectors.
        failed_sums: (cells * slots, width), such a sum over the links that failed in this pass.
    """

    parts: Parts
    vectors: Rows
    echoes: Rows
    from_later: Rows
    from_earlier: Rows
    lasting: Rows
    running_sum: Rows
    failed_sums: Rows


@kernel
def find_vectors(
    fields: tuple[Any, ...],
    knots: Rows,
    first_rows: Ints,
    weights: Rows,
    energies: Rows,
    echoes: Rows,
    vectors: Rows,
) -> None:
    """Fill the last three arrays for some slots. The three before them are a `TapPiece`."""
    arrays = Correlations(*fields)
    columns = energies.shape[1]
    for link in range(0, columns, LANES):
        for slot in range(len(first_rows)):
            interpolate(arrays.taps, knots, first_rows[slot], weights, slot, link)
            store(energies, slot, link, own_correlations(arrays, as_int(0)))
            store(echoes, slot, link, load(arrays.echoes, 0, 0))
            # The 16 vectors were made side by side as columns, and are used one by one as rows.
            for entry in range(0, vectors.shape[1], LANES):
                copy_transposed(arrays.work, entry, vectors, slot * columns + link, entry)


@inlined
def clear_sum(parts: Parts, sums: Rows, row: int) -> None:
    for part in range(len(parts)):
        store(sums, row, part * LANES, 0.0)


@inlined
def meet(parts: Parts, vectors: Rows, row: int, sums: Rows, sum_row: int) -> Any:
    """A vector times a sum. That is never negative, except by rounding."""
    products = filled(vectors, 0.0)
    for part in range(len(parts)):
        entry = part * LANES
        products = multiply_add(load(vectors, row, entry), load(sums, sum_row, entry), products)
    return max(total(products), np.float32(0))


@inlined
def join(parts: Parts, vectors: Rows, row: int, weight: float, sums: Rows, sum_row: int) -> None:
    """Add a weighted vector to a sum."""
    for part in range(len(parts)):
        entry = part * LANES
        joined = multiply_add(load(vectors, row, entry), weight, load(sums, sum_row, entry))
        store(sums, sum_row, entry, joined)


@kernel
def inner_loop(
    shared_fields: tuple[Any, ...], state_fields: tuple[Any, ...], vector_fields: tuple[Any, ...]
) -> None:
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    arrays = VectorArrays(*vector_fields)
    for slot in range(len(state.snir)):
        begin_slot(shared, state, slot)
        for cell in range(len(shared.counts)):
            receive(shared, state, cell, slot)
            _meet_later_links(shared, state, arrays, cell, slot)
            if shared.residual:
                _meet_earlier_links(shared, state, arrays, cell, slot)
            _measure(shared, state, arrays, cell, slot)
            command(shared, state, cell, slot)
        step_powers(shared, state, slot)


@inlined
def _meet_later_links(
    shared: Shared, state: State, arrays: VectorArrays, cell: int, slot: int
) -> None:
    """Go backwards through the cell's links, and fill `from_later` for each."""
    start = shared.starts[cell]
    first_row = slot * len(shared.users)
    sums = arrays.running_sum
    clear_sum(arrays.parts, sums, 0)
    for place in range(start + shared.counts[cell] - 1, start - 1, -1):
        link = start + state.order[np.uint64(place)]
        at = np.uint64(slot), np.uint64(link)
        arrays.from_later[at] = meet(arrays.parts, arrays.vectors, first_row + link, sums, 0)
        join(arrays.parts, arrays.vectors, first_row + link, state.arriving[at], sums, 0)


@inlined
def _meet_earlier_links(
    shared: Shared, state: State, arrays: VectorArrays, cell: int, slot: int
) -> None:
    """Go forwards through all of the cell's links, and fill `from_earlier` for each."""
    start = shared.starts[cell]
    first_row = slot * len(shared.users)
    clear_sum(arrays.parts, arrays.running_sum, 0)
    for place in range(start, start + shared.counts[cell]):
        link = start + state.order[np.uint64(place)]
        met = meet(arrays.parts, arrays.vectors, first_row + link, arrays.running_sum, 0)
        arrays.from_earlier[0, np.uint64(link)] = met
        arriving = state.arriving[np.uint64(slot), np.uint64(link)]
        join(arrays.parts, arrays.vectors, first_row + link, arriving, arrays.running_sum, 0)


@inlined
def _measure(shared: Shared, state: State, arrays: VectorArrays, cell: int, slot: int) -> None:
    """Work out the SNIR of a cell's links, 16 at a time, as if the earlier ones were cancelled."""
    for link in range(shared.starts[cell], shared.starts[cell + 1], LANES):
        energy = load(shared.energies, slot, link)
        arriving = load(state.arriving, slot, link)
        from_later = load(arrays.from_later, slot, link)
        residuals = (from_later + load(arrays.from_earlier, 0, link)) * shared.residual
        noise = energy * (state.noise[slot, cell] / shared.chips) + TINY
        lasting = noise + arriving * load(arrays.echoes, slot, link) + residuals
        store(arrays.lasting, slot, link, lasting)
        disturbance = lasting + from_later * (1 - shared.residual)
        store(state.link_snir, slot, link, arriving * energy * energy / disturbance)


@kernel
def decode(
    shared_fields: tuple[Any, ...],
    state_fields: tuple[Any, ...],
    block_fields: tuple[Any, ...],
    vector_fields: tuple[Any, ...],
) -> None:
    """Each cell tries its links in order, cancels those that decode, and tries the rest again.

    Most blocks decode at once in their own cell. So all cells first try their own users, and a cell
    goes on only while that could still save a block.
    """
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    blocks = Blocks(*block_fields)
    arrays = VectorArrays(*vector_fields)
    for link in range(len(state.waiting)):
        state.waiting[link] = True
    for cell in range(len(shared.counts)):
        _begin_pass(state, arrays, cell)
        _try_in_order(shared, state, blocks, arrays, cell, as_int(0), shared.own_counts[cell])
    for cell in range(len(shared.counts)):
        for passes_done in range(blocks.passes):
            if not could_save_a_block(shared, state, blocks, cell):
                break
            # Of the first pass, only the visitors are left to try.
            first = shared.own_counts[cell]
            if passes_done:
                first = 0
                _meet_later_waiting_links(shared, state, arrays, cell)
                _begin_pass(state, arrays, cell)
            end = shared.counts[cell]
            has_cancelled = _try_in_order(shared, state, blocks, arrays, cell, first, end)
            if passes_done and not has_cancelled:
                break


@inlined
def _begin_pass(state: State, arrays: VectorArrays, cell: int) -> None:
    slots = len(state.snir)
    for slot in range(slots):
        clear_sum(arrays.parts, arrays.failed_sums, cell * slots + slot)
    state.in_turn[cell] = 0


@helper
def _meet_later_waiting_links(
    shared: Shared, state: State, arrays: VectorArrays, cell: int
) -> None:
    """Work out `from_later` again, now that only the waiting links are not cancelled."""
    start = shared.starts[cell]
    slots = len(state.snir)
    # Between two passes the failed links' sums are free, so they serve as running sums here.
    sums = arrays.failed_sums
    _begin_pass(state, arrays, cell)
    for place in range(start + shared.counts[cell] - 1, start - 1, -1):
        link = start + state.order[place]
        for slot in range(slots if state.waiting[link] else 0):
            at = np.uint64(slot), np.uint64(link)
            row = slot * len(shared.users) + link
            sum_row = cell * slots + slot
            arrays.from_later[at] = meet(arrays.parts, arrays.vectors, row, sums, sum_row)
            join(arrays.parts, arrays.vectors, row, state.arriving[at], sums, sum_row)


@helper
def _try_in_order(
    shared: Shared,
    state: State,
    blocks: Blocks,
    arrays: VectorArrays,
    cell: int,
    first: int,
    end: int,
) -> bool:
    """Try the waiting links at these places of the cell's order. Say if any was cancelled."""
    start = shared.starts[cell]
    slots = len(state.snir)
    has_cancelled = False
    for place in range(first, end):
        link = start + state.order[start + place]
        if not state.waiting[link]:
            continue
        decodes = _decodes(shared, state, blocks, arrays, cell, link)
        blocks.good[shared.users[link]] |= decodes
        if decodes or blocks.cancels_failures:
            state.waiting[link] = False
            has_cancelled = True
            continue
        state.in_turn[cell] = -1
        for slot in range(slots):
            row = slot * len(shared.users) + link
            arriving = state.arriving[slot, link]
            join(
                arrays.parts, arrays.vectors, row, arriving, arrays.failed_sums, cell * slots + slot
            )
    return has_cancelled


@inlined
def _decodes(
    shared: Shared, state: State, blocks: Blocks, arrays: VectorArrays, cell: int, link: int
) -> bool:
    """True if a coded bit's mutual information, as a mean over the block's slots, is enough."""
    slots = len(state.snir)
    has_failures_before = state.in_turn[cell] < 0
    share_to_cancel = np.float32(1 - shared.residual)
    repetition = np.float32(blocks.repetition)
    summed = 0.0
    for slot in range(slots):
        at = np.uint64(slot), np.uint64(link)
        uncancelled = arrays.from_later[at]
        if has_failures_before:
            row = slot * len(shared.users) + link
            sum_row = cell * slots + slot
            uncancelled += meet(arrays.parts, arrays.vectors, row, arrays.failed_sums, sum_row)
        disturbance = arrays.lasting[at] + uncancelled * share_to_cancel
        energy = shared.energies[at]
        signal = state.arriving[at] * energy * energy * repetition
        summed += information_at(blocks.information, signal / (signal + disturbance))
    return summed / slots >= blocks.needed[link]
