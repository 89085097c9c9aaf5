"""The base station in each slot: parallel stages, the SNIR that it measures, and its commands.

With `arriving` a link's power times its mean gain, E its energy, and `left` the share of a link
that has not been cancelled, the paper's equation is::

    snir[u] = data[u] E[u]**2 / (noise E[u] / Ns + sum over v of left[v] arriving[v] rho[v, u])

`data` is the part of what arrives that carries data, times the user's own spreading factor over Ns.
A link's own entry of rho is its echo.

The sum is split in two. What decoding cannot remove is *lasting*, and the rest is *from later*
links, which have not been decoded when it is u's turn.
"""

from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Rows
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import load, store
from sicsim.radio.loop.kernels.control import (
    Shared,
    State,
    begin_slot,
    command,
    receive,
    step_powers,
)
from sicsim.radio.loop.kernels.sums import Sums, clear, from_fields, join, meet
from sicsim.radio.loop.links import LANES

_TINY = 1e-30  # is added to the noise, so that a link without any signal has the SNIR 0, not 0 / 0


class LoopReceiver(NamedTuple):
    """What the base station can do, and its working space for one allocator's TTI.

    Attributes:
        stages: of parallel cancellation.
        cancels: true if decoded links are cancelled.
        leaves_residue: true if something is left of them then.
        has_pilots: true if channels are estimated.
        usable, after_stage, after_decoding: the tables of `Shares`.
        signal: (slots, columns), the numerator of the SNIR.
        remaining: (slots, columns), what arrives of a link, times the share left by the stages.
        residue: (slots, columns), the same once it is decoded too.
        lasting: (slots, columns), the noise, the echo, and the earlier links' residues.
        from_later: (slots, columns), the interference from the later links. Without cancellation it
            is that from all the others.
        link_snir: (1, columns), what is measured in the present slot.
    """

    stages: int
    cancels: bool
    leaves_residue: bool
    has_pilots: bool
    usable: Rows
    after_stage: Rows
    after_decoding: Rows
    signal: Rows
    remaining: Rows
    residue: Rows
    lasting: Rows
    from_later: Rows
    link_snir: Rows


@kernel
def inner_loop(
    shared_fields: tuple[Any, ...],
    state_fields: tuple[Any, ...],
    receiver_fields: tuple[Any, ...],
    sum_fields: tuple[Any, ...],
) -> None:
    """Run one allocator's handsets through the slots of a TTI."""
    shared = Shared(*shared_fields)
    state = State(*state_fields)
    receiver = LoopReceiver(*receiver_fields)
    sums = from_fields(sum_fields)
    for slot in range(len(state.snir)):
        begin_slot(shared, state, slot)
        for cell in range(len(shared.counts)):
            receive(shared, state, cell, slot)
            _find_signals(shared, state, receiver, cell, slot)
            for stage in range(receiver.stages + 1):
                is_last = stage == receiver.stages
                _meet_later_links(shared, state, receiver, sums, cell, slot)
                if not (is_last and receiver.cancels):
                    _meet_earlier_links(shared, state, receiver, sums, cell, slot)
                _find_noise_and_echoes(shared, state, receiver, cell, slot)
                if not is_last:
                    _cancel_in_parallel(shared, state, receiver, cell, slot)
        if receiver.leaves_residue:
            _meet_residues(shared, state, receiver, sums, slot)
        for cell in range(len(shared.counts)):
            _measure(shared, receiver, cell, slot)
            command(shared, state, receiver.link_snir, cell, slot)
        step_powers(shared, state, slot)


@inlined
def signal_share(signal: Any, lasting: Any, uncancelled: Any) -> Any:
    """`snir / (1 + snir)`, by which every table is read. It takes numbers, or vectors of them."""
    return signal / (signal + (lasting + uncancelled))


@inlined
def look_up(tables: Any, row: int, share: Any) -> Any:
    """Interpolate in a table whose entries are at even steps of `signal_share`."""
    # A table repeats its last entry, so it has two entries more than it has steps.
    place = share * np.float32(tables.shape[1] - 2)
    index = np.int32(place)
    below = tables[np.uint64(row), np.uint64(index)]
    above = tables[np.uint64(row), np.uint64(index + 1)]
    return below + (place - np.float32(index)) * (above - below)


@inlined
def _row_of_shares_left(shared: Shared, link: int) -> Any:
    """Each service has a row for a user who talks, and then one for a user who is silent."""
    is_silent = shared.is_silent[np.uint64(shared.users[np.uint64(link)])]
    return 2 * shared.services[np.uint64(link)] + as_int(is_silent)


@inlined
def _find_signals(
    shared: Shared, state: State, receiver: LoopReceiver, cell: int, slot: int
) -> None:
    for link in range(shared.starts[cell], shared.starts[cell + 1], LANES):
        arriving = load(state.arriving, slot, link)
        energy = load(shared.energies, slot, link)
        signal = arriving * energy * energy * load(shared.signal_factors, 0, link)
        store(receiver.signal, slot, link, signal)
        store(receiver.remaining, slot, link, arriving)


@inlined
def _find_noise_and_echoes(
    shared: Shared, state: State, receiver: LoopReceiver, cell: int, slot: int
) -> None:
    """A link's own echo shrinks with what the stages leave of it."""
    for link in range(shared.starts[cell], shared.starts[cell + 1], LANES):
        noise = load(shared.energies, slot, link) * (state.noise[slot, cell] / shared.chips) + _TINY
        echo = load(receiver.remaining, slot, link) * load(shared.echoes, slot, link)
        store(receiver.lasting, slot, link, noise + echo)


@inlined
def _meet_later_links(
    shared: Shared, state: State, receiver: LoopReceiver, sums: Sums, cell: int, slot: int
) -> None:
    """Go backwards through the cell's links, and fill `from_later` for each."""
    start = shared.starts[cell]
    clear(sums, as_int(0))
    for place in range(start + shared.counts[cell] - 1, start - 1, -1):
        link = start + state.order[np.uint64(place)]
        at = np.uint64(slot), np.uint64(link)
        receiver.from_later[at] = meet(sums, as_int(0), slot, link)
        join(sums, as_int(0), slot, link, receiver.remaining[at])


@inlined
def _meet_earlier_links(
    shared: Shared, state: State, receiver: LoopReceiver, sums: Sums, cell: int, slot: int
) -> None:
    """Go forwards through the cell's links, and add the earlier ones to `from_later` too."""
    start = shared.starts[cell]
    clear(sums, as_int(0))
    for place in range(start, start + shared.counts[cell]):
        link = start + state.order[np.uint64(place)]
        at = np.uint64(slot), np.uint64(link)
        receiver.from_later[at] += meet(sums, as_int(0), slot, link)
        join(sums, as_int(0), slot, link, receiver.remaining[at])


@inlined
def _find_signal_shares(shared: Shared, receiver: LoopReceiver, cell: int, slot: int) -> None:
    """Put them into `link_snir`, which is free until the measurement."""
    for link in range(shared.starts[cell], shared.starts[cell + 1], LANES):
        signal = load(receiver.signal, slot, link)
        lasting = load(receiver.lasting, slot, link)
        store(
            receiver.link_snir,
            0,
            link,
            signal_share(signal, lasting, load(receiver.from_later, slot, link)),
        )


@helper
def _cancel_in_parallel(
    shared: Shared, state: State, receiver: LoopReceiver, cell: int, slot: int
) -> None:
    """One stage.

    All SNIRs come from the last stage's shares, and only then are the new ones set.
    """
    _find_signal_shares(shared, receiver, cell, slot)
    for link in range(shared.starts[cell], shared.starts[cell] + shared.counts[cell]):
        at = np.uint64(slot), np.uint64(link)
        row = _row_of_shares_left(shared, link)
        left = look_up(receiver.after_stage, row, receiver.link_snir[np.uint64(0), at[1]])
        receiver.remaining[at] = state.arriving[at] * left


@helper
def _meet_residues(
    shared: Shared, state: State, receiver: LoopReceiver, sums: Sums, slot: int
) -> None:
    """Go forwards through the links as if each were decoded, and add up what that leaves of them.

    A link's residue depends on its SNIR, and so on the residues before it. The cells take turns,
    each with a sum of its own, so that the processor need not wait for one link after another.
    """
    most_links = 0
    for cell in range(len(shared.counts)):
        clear(sums, cell)
        most_links = max(most_links, shared.counts[cell])
    for place in range(most_links):
        for cell in range(len(shared.counts)):
            if place >= shared.counts[cell]:
                continue
            link = shared.starts[cell] + state.order[np.uint64(shared.starts[cell] + place)]
            at = np.uint64(slot), np.uint64(link)
            lasting = receiver.lasting[at] + meet(sums, cell, slot, link)
            left = receiver.after_decoding[0, 0]  # with known channels, all entries are alike
            if receiver.has_pilots:
                share = signal_share(receiver.signal[at], lasting, receiver.from_later[at])
                left = look_up(receiver.after_decoding, _row_of_shares_left(shared, link), share)
            # Decoding never leaves more than the stages have left.
            residue = min(state.arriving[at] * left, receiver.remaining[at])
            receiver.lasting[at] = lasting
            receiver.residue[at] = residue
            join(sums, cell, slot, link, residue)


@inlined
def _measure(shared: Shared, receiver: LoopReceiver, cell: int, slot: int) -> None:
    """Work out the SNIR that the decoder would see if all earlier links were decoded."""
    for link in range(shared.starts[cell], shared.starts[cell + 1], LANES):
        disturbance = load(receiver.lasting, slot, link) + load(receiver.from_later, slot, link)
        store(receiver.link_snir, 0, link, load(receiver.signal, slot, link) / disturbance)
    if receiver.has_pilots:
        snir = receiver.link_snir[0, shared.starts[cell] :]
        services = shared.services[shared.starts[cell] :]
        for link in range(shared.counts[cell]):
            share = snir[link] / (np.float32(1) + snir[link])
            snir[link] *= look_up(receiver.usable, services[link], share)
