"""Planned powers in a network."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sicbase.arrays import Floats
from sicsim.common.extensions.own import Functions
from sicsim.radio.link.model import Errors
from sicsim.radio.network.model import Network, NetworkAllocation, first_users, other_cell_factor
from sicsim.scenario.stages import Stages
from sicsim.store.records import Record, unpack
from sicsim.study.measurements.admission import Admission
from sicsim.study.measurements.base import Fields
from sicsim.study.measurements.planned import PlannedMeasurement

if TYPE_CHECKING:
    from sicsim.radio.network.link import NetworkLink, Transmissions


class NetworkDrop:
    """One case of a drop in a network. All numbers of users share the bits and the noise."""

    def __init__(self, stages: Stages, network: Network, solver_seed: int) -> None:
        self.stages = stages
        self.network = network
        self.solver_seed = solver_seed

    def with_users(self, users: int) -> Network:
        """The network with so many active users per cell."""
        return first_users(self.network, users * len(self.network.cells))

    def measurement(self, users: int) -> "NetworkMeasurement":
        return NetworkMeasurement(self, self.with_users(users))

    @cached_property
    def sent(self) -> "Transmissions":
        from sicsim.radio.network.link import Transmissions

        seeds = self.stages.seeds(self.network.cells[0].number)
        return Transmissions(self.stages.link, self.network, seeds)


class NetworkMeasurement(PlannedMeasurement[NetworkAllocation]):
    def __init__(self, source: NetworkDrop, network: Network) -> None:
        self.stages = source.stages
        self.source = source
        self.network = network
        self.cells, self.coupling = (
            len(network.cells),
            self.stages.coupling(network, source.solver_seed),
        )
        self._admission = Admission(self.coupling, lambda: network)

    @cached_property
    def link(self) -> "NetworkLink":
        from sicsim.radio.network.link import (
            NetworkLink,  # only now, since it loads the link's kernels
        )

        real_signals = self.stages.scenario.other_cells == "signals"
        return NetworkLink(
            self.network, self.coupling.radio, self.stages.receiver, real_signals=real_signals
        )

    def allocate(self, name: str, own: Functions) -> NetworkAllocation:
        return self._admission.allocate(name, own)

    def snir(self, allocation: NetworkAllocation) -> Floats:
        return self.link.snir(allocation)

    def errors(self, allocation: NetworkAllocation) -> Errors | None:
        sends = self.stages.scenario.symbols
        return self.link.errors(allocation, self.source.sent) if sends else None

    def _shannon_bound(self, allocation: NetworkAllocation) -> float:
        return self._admission.shannon_bound(allocation.admitted)

    def _own_columns(self, allocation: NetworkAllocation) -> Record:
        rises_db = self.link.noise_rises_db(allocation.powers)
        return network_columns(self.network, allocation, rises_db)

    def _proof(self, name: str) -> Record:
        return self._admission.proof(name)

    def _restored(self, row: Record) -> NetworkAllocation:
        order = unpack("detection_order", row["detection_order"]).astype(np.int64)
        return NetworkAllocation(
            orders=tuple(order[self.network.serving[order] == cell] for cell in range(self.cells)),
            powers=unpack("powers", row["powers"]).copy(),
            admitted=unpack("admitted", row["admitted"]) > 0,
            lower_bound=None if row["lower_bound"] is None else row["lower_bound"] * self.cells,
            served=bool(row["served"]),
            unproven=bool(row["unproven"]),
        )

    def _scene(self, allocations: Mapping[str, NetworkAllocation]) -> Fields:
        rises = {name: self.link.noise_rises_db(each.powers) for name, each in allocations.items()}
        network = self.network
        return {"network": network, "positions_m": network.positions_m, "noise_rises_db": rises}


def network_columns(network: Network, allocation: NetworkAllocation, rises_db: Floats) -> Record:
    return {
        "detection_order": np.concatenate(allocation.orders),
        "serving": network.serving,
        "other_cell_factor": other_cell_factor(network),
        "noise_rise_db": float(rises_db.mean()),
    }
