"""Planned powers in one cell."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sicbase.arrays import Floats
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.registry import allocator_named
from sicsim.radio.channel.drop import Drop
from sicsim.radio.link.model import Errors
from sicsim.radio.network.allocators import in_cell
from sicsim.radio.network.model import Network, first_users
from sicsim.radio.receiver.base import Receiver, View
from sicsim.scenario.keys.conditions import turns_users_away
from sicsim.scenario.stages import Stages
from sicsim.store.records import Record, unpack
from sicsim.study.measurements.admission import Admission
from sicsim.study.measurements.base import Fields
from sicsim.study.measurements.planned import PlannedMeasurement

if TYPE_CHECKING:
    from sicsim.radio.link.chips import ChipLink
    from sicsim.radio.link.simulator import Link
    from sicsim.radio.link.transmission import Transmission


class CellDrop:
    """One case of a drop in one cell, or just its rho. All numbers of users share one link."""

    def __init__(
        self,
        stages: Stages,
        drop: Drop | Floats,
        solver_seed: int,
        as_network: Callable[[], Network],
        other_case: "CellDrop | None" = None,
    ) -> None:
        """The bits and the noise are taken from `other_case`, to save drawing them again."""
        self.stages = stages
        self.solver_seed = solver_seed
        self.as_network = as_network
        self.drop = drop if isinstance(drop, Drop) else None
        self.view = self.present_view = stages.view(drop)
        if self.drop and self.drop.reported_signatures is not None:
            self.present_view = View.present(self.drop)
        self._sent: Transmission | None = other_case._sent if other_case else None

    def measurement(self, users: int) -> "CellMeasurement":
        if turns_users_away(self.stages.scenario):
            return _CellMeasurementByUser(self, users)
        return CellMeasurement(self, users)

    @cached_property
    def link(self) -> "Link | ChipLink | None":
        from sicsim.radio.link.simulator import (
            link_for,  # only now, since it loads the link's kernels
        )
        from sicsim.radio.link.transmission import Transmission

        drop = self.drop
        stages = self.stages
        if drop is None or not stages.scenario.symbols:
            return None
        self._sent = self._sent or Transmission(stages.link, drop, stages.seeds(drop.number))
        return link_for(drop, self._sent)


class CellMeasurement(PlannedMeasurement[Allocation]):
    """One cell in which the whole drop is either served or an outage."""

    def __init__(self, source: CellDrop, users: int) -> None:
        self.stages = source.stages
        self._source = source
        self._users = users
        self._cell = source.stages.cell(source.view.first(users), source.solver_seed)
        self._unproven: dict[str, bool] = {}
        self._is_outage_unproven = False

    def allocate(self, name: str, own: Functions) -> Allocation:
        self._cell.unproven = False
        allocation = allocator_named(name, own).rule(self._cell)
        self._unproven[name] = self._cell.unproven
        return allocation

    def snir(self, allocation: Allocation) -> Floats:
        return self._present_receiver.unchecked_snir(allocation.order, allocation.powers)

    def errors(self, allocation: Allocation) -> Errors | None:
        if (link := self._source.link) is None:
            return None
        receiver = self._cell.receiver
        return link.errors(receiver, allocation.order, allocation.powers, allocation.admitted)

    @cached_property
    def _present_receiver(self) -> Receiver:
        """Where users move, the SNIR that they get is not the one that was planned."""
        if self._source.present_view is self._source.view:
            return self._cell.receiver
        return self.stages.receiver(self._source.present_view.first(self._users))

    def _is_outage(self) -> bool:
        is_outage = self._cell.is_outage()
        self._is_outage_unproven = self._cell.unproven
        return is_outage

    def _shannon_bound(self, allocation: Allocation) -> float:
        return self._bound_for_all_users

    @cached_property
    def _bound_for_all_users(self) -> float:
        return self._cell.receiver.shannon_bound()

    def _own_columns(self, allocation: Allocation) -> Record:
        return {"detection_order": allocation.order}

    def _proof(self, name: str) -> Record:
        """What is stored for one allocator must not depend on which others were run with it."""
        return {"unproven": self._is_outage_unproven or self._unproven.get(name, False)}

    def _restored(self, row: Record) -> Allocation:
        order = unpack("detection_order", row["detection_order"]).astype(np.int64)
        admitted = unpack("admitted", row["admitted"]) > 0 if row["admitted"] else None
        return Allocation(
            order, unpack("powers", row["powers"]).copy(), bool(row["served"]), admitted
        )

    def _scene(self, allocations: Mapping[str, Allocation]) -> Fields:
        drop = self._source.drop
        positions = drop.positions_m[: self._users] if drop else np.full(1, np.nan)
        known = None if np.isnan(positions).any() else positions
        return {"rho": self._cell.receiver.view.rho, "positions_m": known}


class _CellMeasurementByUser(CellMeasurement):
    """Each allocator turns users away until it serves the rest."""

    def __init__(self, source: CellDrop, users: int) -> None:
        super().__init__(source, users)
        coupling = self.stages.coupling(self._cell.receiver.view, source.solver_seed)
        self._admission = Admission(coupling, lambda: first_users(source.as_network(), users))

    def allocate(self, name: str, own: Functions) -> Allocation:
        return in_cell(self._admission.allocate(name, own), 0, np.arange(self._users))

    def _is_outage(self) -> bool:
        return False

    def _shannon_bound(self, allocation: Allocation) -> float:
        return self._admission.shannon_bound(allocation.admitted)

    def _proof(self, name: str) -> Record:
        return self._admission.proof(name)
