"""One drop in the closed loop, for several allocators that meet the same channels and draws."""

from collections.abc import Callable, Mapping

import numpy as np

from sicbase.arrays import Ints
from sicsim.common.progress import LongDrop
from sicsim.radio.allocation.registry import AllocatorSpec
from sicsim.radio.loop.controller import Controller
from sicsim.radio.loop.drop import DropInTime
from sicsim.radio.loop.model import Outcome, Trace
from sicsim.radio.loop.planning import plan
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import Network

_TRACED_S = 2.0
# The traced users stand at these shares of the way from the weakest user to the strongest.
_TRACED_RANKS = 0.1, 0.5, 0.9


def simulate(
    drop: DropInTime,
    allocators: Mapping[str, AllocatorSpec],
    coupling_of: Callable[[Network], Coupling],
    *,
    traced: bool = False,
) -> dict[str, Outcome]:
    """If `traced`, the outcomes also hold the last two seconds of a few users."""
    model = drop.model
    controllers = {name: Controller(drop) for name in allocators}
    shown_users = _shown_users(drop)
    pieces: dict[str, list[Trace]] = {name: [] for name in allocators}
    progress = LongDrop()
    for tti in range(model.ttis):
        if tti % model.ttis_per_plan == 0:
            means = drop.channels.take_means()
            coupling = coupling_of(means.network)
            for name, controller in controllers.items():
                rises = controller.measured_rises()
                planned = plan(allocators[name], coupling, means, rises, model.cancels)
                controller.adopt(planned, means.strengths)
        drop.next_tti()
        time_left_s = (model.ttis - 1 - tti) * model.tti_s
        for name, controller in controllers.items():
            controller.run_tti(counted=tti >= model.warm_up_ttis)
            if traced and time_left_s < _TRACED_S:
                pieces[name].append(_trace_of_tti(drop, controller, shown_users))
        progress.reached((tti + 1) / model.ttis)
    return {name: each.outcome(_joined(pieces[name])) for name, each in controllers.items()}


def _shown_users(drop: DropInTime) -> Ints:
    weakest_first = np.argsort(drop.network.mean_gains.max(axis=1), kind="stable")
    if drop.is_heard.any():
        weakest_first = weakest_first[drop.is_heard[weakest_first]]
    return weakest_first[sorted({int(rank * len(weakest_first)) for rank in _TRACED_RANKS})]


def _trace_of_tti(drop: DropInTime, controller: Controller, users: Ints) -> Trace:
    links = drop.links
    state = controller.state
    is_of_user = links.users == users[:, None]
    is_to_own_cell = links.cells == drop.network.serving[users, None]
    own_columns = np.argmax(is_of_user & is_to_own_cell, axis=1)
    lost = np.zeros((len(state.snir), len(users)), dtype=bool)
    lost[-1] = controller.lost[users]
    sent = state.powers[:-1] * drop.shared.sent_shares * drop.radio.max_power * drop.is_heard
    return Trace(
        users=users,
        times_s=drop.times_s(),
        fading=drop.shared.energies[:, own_columns].astype(float) / drop.antennas,
        powers=sent[:, users],
        snir=state.snir[:, users],
        set_points=np.broadcast_to(state.set_points[users], lost.shape),
        lost=lost,
        silent=np.broadcast_to(drop.draws.is_silent[users], lost.shape),
    )


def _joined(pieces: list[Trace]) -> Trace | None:
    if not pieces:
        return None
    by_slot = [name for name in vars(pieces[0]) if name != "users"]
    arrays = {name: np.concatenate([vars(each)[name] for each in pieces]) for name in by_slot}
    return Trace(users=pieces[0].users, **arrays)
