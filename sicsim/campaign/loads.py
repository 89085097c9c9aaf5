"""One case of a drop with so many active users: what a run and a replay both measure.

A load of one cell and a load of a network answer the same questions.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation
from sicsim.allocation.registry import rule_for
from sicsim.channel.drop import Drop
from sicsim.extensions.own import Functions
from sicsim.link.model import Errors
from sicsim.link.simulator import Link
from sicsim.link.transmission import Transmission
from sicsim.network.allocators import allocate_by_user, in_cell
from sicsim.network.bounds import shannon_bound
from sicsim.network.link import NetworkLink, Transmissions
from sicsim.network.model import Network, NetworkAllocation, first_users, other_cell_factor
from sicsim.receiver.base import Receiver, View
from sicsim.scenario.points import cells_of
from sicsim.scenario.stages import Stages
from sicsim.store.records import pack


class CellDrop:
    """One case of a drop in one cell, as allocators see it and as the link has it."""

    def __init__(
        self, stages: Stages, case: str, number: int, given: np.ndarray | None, like: Any = None
    ) -> None:
        """`given` is the user's rho or channels. `like` is another case, with the same bits."""
        self.stages, self.case, self.number = stages, case, number
        self.solver_seed, self.is_generated = stages.seeds(number).for_solver(), given is None
        self.drop: Drop | None = None
        self.link: Link | None = None
        if given is not None and stages.scenario.matrices:
            self.view = self.present_view = stages.view(given * stages.file_gain**2)
            return
        self.drop = drop = stages.drop(case, number, given)
        self.view = self.present_view = View.reported(drop)
        if drop.reported_signatures is not None:
            self.present_view = View.present(drop)
        if stages.scenario.symbols:
            seeds = stages.seeds(number)
            self.sent: Transmission = like.sent if like else Transmission(stages.link, drop, seeds)
            self.link = Link(drop, self.sent)


class CellLoad:
    """Where the whole drop is served or is an outage."""

    cells = 1

    def __init__(self, source: CellDrop, users: int) -> None:
        self.source, self.users = source, users
        self.cell = source.stages.cell(source.view.first(users), source.solver_seed)

    def is_outage(self) -> bool:
        return self.cell.is_outage()

    def allocate(self, name: str, own: Functions) -> Allocation:
        return rule_for(name, own)(self.cell)

    def shannon_bound(self, allocation: Allocation) -> float:
        return self._shannon_bound

    @cached_property
    def _shannon_bound(self) -> float:
        return self.cell.receiver.shannon_bound()

    @cached_property
    def _present_receiver(self) -> Receiver:
        """Where users move, the SNIR that they get is not the one that was planned."""
        source = self.source
        if source.present_view is source.view:
            return self.cell.receiver
        return source.stages.receiver(source.present_view.first(self.users))

    def snir(self, allocation: Allocation) -> Floats:
        return self._present_receiver.unchecked_snir(allocation.order, allocation.powers)

    def errors(self, allocation: Allocation) -> Errors | None:
        if self.source.link is None:
            return None
        order, powers, admitted = allocation.order, allocation.powers, allocation.admitted
        return self.source.link.errors(self.cell.receiver, order, powers, admitted)

    def own_columns(self, allocation: Allocation) -> dict[str, Any]:
        return {"detection_order": pack("detection_order", allocation.order)}

    def proof(self, name: str) -> dict[str, Any]:
        """A solve without a proof counts for the drop, and so for every allocator."""
        return {"unproven": self.cell.unproven}


class _TurnsUsersAway:
    """What the two loads share in which an allocator serves as many users as it can."""

    def __init__(self, stages: Stages, source: Network | View, solver_seed: int) -> None:
        self._coupling = stages.coupling(source, solver_seed)
        self._found: dict[str, NetworkAllocation] = {}
        self._bounds: dict[bytes, float] = {}

    def is_outage(self) -> bool:
        """It is not asked, and no table shows an answer."""
        return False

    def _allocate(self, name: str, own: Functions) -> NetworkAllocation:
        self._found[name] = allocate_by_user(name, own, self._coupling, self._whole_network)
        return self._found[name]

    def _whole_network(self) -> Network:
        raise NotImplementedError

    def shannon_bound(self, allocation: Allocation | NetworkAllocation) -> float:
        """For the users whom this allocation admits."""
        assert allocation.admitted is not None
        if (key := allocation.admitted.tobytes()) not in self._bounds:
            self._bounds[key] = shannon_bound(self._coupling, allocation.admitted)
        return self._bounds[key]

    def proof(self, name: str) -> dict[str, Any]:
        found = self._found[name]
        bound = None if found.lower_bound is None else found.lower_bound / len(found.orders)
        return {"unproven": found.unproven, "lower_bound": bound}


class CellLoadByUser(_TurnsUsersAway, CellLoad):
    def __init__(self, source: CellDrop, users: int) -> None:
        CellLoad.__init__(self, source, users)
        _TurnsUsersAway.__init__(self, source.stages, self.cell.receiver.view, source.solver_seed)

    def allocate(self, name: str, own: Functions) -> Allocation:
        return in_cell(self._allocate(name, own), 0, np.arange(self.users))

    def _whole_network(self) -> Network:
        source = self.source
        if not source.is_generated:
            raise InputError("an allocator that asks for the network needs generated channels")
        return first_users(source.stages.network(source.case, source.number), self.users)


class NetworkLoad(_TurnsUsersAway):
    def __init__(self, stages: Stages, network: Network, sent: Transmissions | None) -> None:
        self.network, self.cells, self._sent = network, len(network.cells), sent
        super().__init__(stages, network, stages.seeds(network.cells[0].number).for_solver())
        real_signals = stages.scenario.other_cells == "signals"
        self.link = NetworkLink(
            network, self._coupling.radio, stages.receiver, real_signals=real_signals
        )

    def allocate(self, name: str, own: Functions) -> NetworkAllocation:
        return self._allocate(name, own)

    def _whole_network(self) -> Network:
        return self.network

    def snir(self, allocation: NetworkAllocation) -> Floats:
        return self.link.snir(allocation)

    def errors(self, allocation: NetworkAllocation) -> Errors | None:
        return self.link.errors(allocation, self._sent) if self._sent else None

    def own_columns(self, allocation: NetworkAllocation) -> dict[str, Any]:
        return {
            "detection_order": pack("detection_order", np.concatenate(allocation.orders)),
            "serving": pack("serving", self.network.serving),
            "other_cell_factor": other_cell_factor(self.network),
            "noise_rise_db": float(self.link.noise_rises_db(allocation.powers).mean()),
        }


Load = CellLoad | NetworkLoad


def loads_of(
    stages: Stages, number: int, users: Mapping[str, Sequence[int]], given: Mapping[str, Any]
) -> Iterator[tuple[str, int, Load]]:
    """Each case of a drop, at each of its numbers of `users`."""
    keys, cells, source = stages.scenario, cells_of(stages.scenario), None
    for case, counts in users.items():
        if cells == 1:
            source = CellDrop(stages, case, number, given.get(case), like=source)
            kind = CellLoadByUser if keys.outages == "per-user" else CellLoad
            yield from ((case, count, kind(source, count)) for count in counts)
            continue
        network = stages.network(case, number)
        sent = Transmissions(stages.link, network, stages.seeds(number)) if keys.symbols else None
        for count in counts:
            yield case, count, NetworkLoad(stages, first_users(network, count * cells), sent)
