"""The schedule in which the cells decode the blocks of one TTI, after its inner loop has run."""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats
from sicbase.jit import as_int, helper, inlined, kernel
from sicsim.radio.loop.kernels.control import Shared, State
from sicsim.radio.loop.kernels.receiver import LoopReceiver, look_up, signal_share
from sicsim.radio.loop.kernels.sums import Sums, clear, from_fields, join, meet


class BlockState(NamedTuple):
    """The blocks of one TTI. The last two fields are working space.

    Attributes:
        information: the table of that name in `Shares`.
        needed: (columns,), the mutual information at which each link's block decodes.
        repetitions: (services,), how often a coded bit is sent. The decoder sees so many times a
            symbol's SNIR.
        passes: how often a cell may try a block.
        cancels_failures: true if lost blocks are cancelled too, as perfect cancellation does.
        good: (users,), to be set where any of the user's cells decodes its block.
        waiting: (columns,), true for a link whose block has not been decoded yet.
        has_failure: (cells,), true once a link of the cell has failed in the present pass.
    """

    information: Floats
    needed: Floats
    repetitions: Floats
    passes: int
    cancels_failures: bool
    good: Flags
    waiting: Flags
    has_failure: Flags


@kernel
def decode(
    shared_fields: tuple[Any, ...],
    state_fields: tuple[Any, ...],
    receiver_fields: tuple[Any, ...],
    sum_fields: tuple[Any, ...],
    block_fields: tuple[Any, ...],
) -> None:
    """Each cell tries its links in order, cancels those that decode, and tries the rest again.

    Most blocks decode at once in their own cell. So all cells first try their own users, and a cell
    goes on only while that could still save a block.
    """
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    receiver = LoopReceiver(*receiver_fields)
    sums = from_fields(sum_fields)
    blocks = BlockState(*block_fields)
    for link in range(len(blocks.waiting)):
        blocks.waiting[link] = not shared.is_silent[shared.users[link]]
    for cell in range(len(shared.counts)):
        _begin_pass(state, sums, blocks, cell)
        _try_in_order(
            shared, state, receiver, sums, blocks, cell, as_int(0), shared.own_counts[cell]
        )
    for cell in range(len(shared.counts)):
        for passes_done in range(blocks.passes):
            if not _could_save_a_block(shared, blocks, cell):
                break
            # Of the first pass, only the visitors are left to try.
            first = shared.own_counts[cell]
            if passes_done:
                first = 0
                _meet_later_links_again(shared, state, receiver, sums, blocks, cell)
                _begin_pass(state, sums, blocks, cell)
            end = shared.counts[cell]
            has_cancelled = _try_in_order(shared, state, receiver, sums, blocks, cell, first, end)
            if passes_done and not has_cancelled:
                break


@helper
def _could_save_a_block(shared: Shared, blocks: BlockState, cell: int) -> bool:
    """True if the cell has a link waiting whose block no cell has decoded."""
    for link in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
        if blocks.waiting[link] and not blocks.good[shared.users[link]]:
            return True
    return False


@inlined
def _begin_pass(state: State, sums: Sums, blocks: BlockState, cell: int) -> None:
    """A cell has a sum for each slot, in which it gathers the links that fail in this pass."""
    slots = len(state.snir)
    for slot in range(slots):
        clear(sums, cell * slots + slot)
    blocks.has_failure[cell] = False


@helper
def _meet_later_links_again(
    shared: Shared, state: State, receiver: LoopReceiver, sums: Sums, blocks: BlockState, cell: int
) -> None:
    """Work out `from_later` for the waiting links, now that all the others are cancelled."""
    start = shared.starts[cell]
    slots = len(state.snir)
    _begin_pass(state, sums, blocks, cell)  # between two passes, those sums are free
    first_waiting = start
    while not blocks.waiting[start + state.order[first_waiting]]:
        first_waiting += 1
    for place in range(start + shared.counts[cell] - 1, first_waiting - 1, -1):
        link = start + state.order[place]
        if blocks.waiting[link]:
            for slot in range(slots):
                at = np.uint64(slot), np.uint64(link)
                receiver.from_later[at] = meet(sums, cell * slots + slot, slot, link)
                join(sums, cell * slots + slot, slot, link, receiver.remaining[at])
        elif receiver.leaves_residue:
            for slot in range(slots):
                residue = receiver.residue[np.uint64(slot), np.uint64(link)]
                join(sums, cell * slots + slot, slot, link, residue)


@helper
def _try_in_order(
    shared: Shared,
    state: State,
    receiver: LoopReceiver,
    sums: Sums,
    blocks: BlockState,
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
        if not blocks.waiting[link]:
            continue
        information = _information(receiver, sums, blocks, cell, link, shared.services[link])
        decodes = information >= blocks.needed[link]
        blocks.good[shared.users[link]] |= decodes
        if decodes or blocks.cancels_failures:
            blocks.waiting[link] = False
            has_cancelled = True
            continue
        blocks.has_failure[cell] = True
        for slot in range(slots):
            # The later links have met its residue already, so only the rest is added.
            beyond_residue = receiver.remaining[slot, link] - receiver.residue[slot, link]
            join(sums, cell * slots + slot, slot, link, beyond_residue)
    return has_cancelled


@inlined
def _information(
    receiver: LoopReceiver, sums: Sums, blocks: BlockState, cell: int, link: int, service: int
) -> float:
    """The mutual information of a coded bit, as a mean over the block's slots."""
    slots = len(receiver.signal)
    has_failure = blocks.has_failure[cell]
    repetition = np.float32(blocks.repetitions[service])
    summed = 0.0
    for slot in range(slots):
        at = np.uint64(slot), np.uint64(link)
        uncancelled = receiver.from_later[at]
        if has_failure:
            uncancelled += meet(sums, cell * slots + slot, slot, link)
        share = signal_share(receiver.signal[at] * repetition, receiver.lasting[at], uncancelled)
        summed += look_up(blocks.information, service, share)
    return summed / slots
