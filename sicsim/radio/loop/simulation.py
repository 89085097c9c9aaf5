"""One drop in the closed loop, for several allocators that meet the same channels and luck."""

from collections.abc import Callable, Sequence

import numpy as np

from sicbase.arrays import Ints
from sicsim.common.extensions.own import Functions
from sicsim.radio.loop.channels import Air
from sicsim.radio.loop.controller import Controller
from sicsim.radio.loop.model import Outcome, Trace
from sicsim.radio.loop.planning import plan
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import Network

_TRACED_S = 2.0
_TRACED_RANKS = 0.1, 0.5, 0.9  # of the users, from the weakest to the strongest


def simulate(
    air: Air,
    names: Sequence[str],
    own: Functions,
    coupling_of: Callable[[Network], Coupling],
    *,
    traced: bool = False,
) -> dict[str, Outcome]:
    """If `traced`, the outcomes also hold the last two seconds of a few users."""
    model, controllers = air.model, {name: Controller(air) for name in names}
    cancels, shown = model.link.cancellation != "none", _shown_users(air.network)
    pieces: dict[str, list[tuple[np.ndarray, ...]]] = {name: [] for name in names}
    for stretch in range(model.stretches):
        if stretch % model.stretches_per_plan == 0:
            network, strengths = air.mean_channels()
            coupling = coupling_of(network)
            for name, controller in controllers.items():
                rises = controller.measured_rises()
                controller.adopt(plan(name, own, coupling, network, rises, cancels), strengths)
        air.next_stretch()
        for name, controller in controllers.items():
            controller.run_stretch(counted=stretch >= model.warm_up_stretches)
            if traced and (model.stretches - 1 - stretch) * model.stretch_s < _TRACED_S:
                pieces[name].append(_piece(air, controller, shown))
    traces = {
        name: Trace(shown, *map(np.concatenate, zip(*each, strict=True)))
        for name, each in pieces.items()
        if each
    }
    return {name: controller.outcome(traces.get(name)) for name, controller in controllers.items()}


def _shown_users(network: Network) -> Ints:
    weakest_first = np.argsort(network.mean_gains.max(axis=1), kind="stable")
    return weakest_first[sorted({int(rank * len(weakest_first)) for rank in _TRACED_RANKS})]


def _piece(air: Air, controller: Controller, users: Ints) -> tuple[np.ndarray, ...]:
    """The arrays of a `Trace`, for the present stretch."""
    seats, state = air.seats, controller.state
    is_own = (seats.users == users[:, None]) & (seats.cells == air.network.serving[users, None])
    lost = np.zeros((len(state.snir), len(users)), dtype=bool)
    lost[-1] = controller.lost[users]
    return (
        air.times_s(),
        air.shared.energies[:, is_own.argmax(axis=1)].astype(float) / air.antennas,
        (state.powers[:-1] * air.radio.max_power)[:, users],
        state.snir[:, users],
        np.broadcast_to(state.set_points[users], lost.shape),
        lost,
    )
