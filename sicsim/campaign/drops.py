"""The unit of work: one drop, for several cases and numbers of users, and all allocators."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation
from sicsim.campaign.loads import Load, loads_of
from sicsim.extensions.own import Own
from sicsim.link.model import Errors
from sicsim.network.model import NetworkAllocation
from sicsim.receiver.ber import gaussian_ber
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.store.records import DropRecord, pack

_Columns = dict[str, Any]


@dataclass(frozen=True)
class DropTask:
    """It carries all that it needs, so workers need no shared disk."""

    point: Point
    number: int
    users: Mapping[str, tuple[int, ...]]  # by case
    own: Own
    given: Mapping[str, np.ndarray | None] = field(default_factory=dict)  # by case

    def __call__(self) -> list[DropRecord]:
        stages, records = Stages(self.point.scenario, self.own.filters), []
        for case, count, load in loads_of(stages, self.number, self.users, self.given):
            try:
                measures = self._measure(load)
            except InputError as error:
                place = f"{case}, drop {self.number}, {count} users"
                raise InputError(f"{place}: {error}") from error.__cause__
            key = {
                "point": self.point.index,
                "case_name": case,
                "users": count,
                "number": self.number,
            }
            for position, name in enumerate(self.point.scenario.allocators):
                columns: _Columns = key | {"position": position} | measures[position]
                records.append(DropRecord(**columns | load.proof(name)))
        return records

    def _measure(self, load: Load) -> list[_Columns]:
        """The columns for each allocator."""
        scenario, started = self.point.scenario, time.perf_counter()
        outage = load.is_outage()
        if outage and scenario.outages == "exclude":
            seconds = [time.perf_counter() - started] + [0.0] * (len(scenario.allocators) - 1)
            return [{"outage": True, "seconds": each} for each in seconds]
        ap = load.allocate("ap", {})
        shared = {"outage": outage, "ap_power": _total_power(ap) / load.cells}
        measures: list[_Columns] = []
        simulated: dict[object, _Columns] = {}  # GRASP and the exact solver nearly always agree
        for name in scenario.allocators:
            allocation = ap if name == "ap" else load.allocate(name, self.own.allocators)
            columns = _allocation_columns(load, allocation)
            same = columns["detection_order"], columns["powers"]
            if same not in simulated:
                simulated[same] = _outcome_columns(load, allocation, scenario.shannon_limit)
            previous, started = started, time.perf_counter()
            measures.append(shared | columns | simulated[same] | {"seconds": started - previous})
        return measures


def _total_power(allocation: Allocation | NetworkAllocation) -> float:
    total = float(allocation.powers.sum())
    if total == math.inf:
        raise InputError(
            "no finite power serves these users, so there is no mean; set a power limit"
        )
    return total


def _allocation_columns(load: Load, allocation: Any) -> _Columns:
    """Totals of power are for one cell."""
    columns = load.own_columns(allocation) | {
        "served": allocation.served,
        "total_power": _total_power(allocation) / load.cells,
        "powers": pack("powers", allocation.powers),
    }
    if allocation.admitted is not None:
        columns["admitted"] = pack("admitted", allocation.admitted)
        columns["turned_away"] = int(np.count_nonzero(~allocation.admitted))
    return columns


def _outcome_columns(load: Load, allocation: Any, shannon_limit: bool) -> _Columns:
    """Users who were turned away have no part in these."""
    snir = load.snir(allocation)
    served = snir if allocation.admitted is None else snir[allocation.admitted]
    columns: _Columns = {"snir": pack("snir", snir)}
    if len(served):
        columns["ber_predicted"] = float(gaussian_ber(served).sum() / len(served))
    if shannon_limit and (bound := load.shannon_bound(allocation)) < math.inf:
        columns["shannon_power"] = bound / load.cells
    if errors := load.errors(allocation):
        columns |= _error_columns(errors, len(served))
    return columns


def _error_columns(errors: Errors, senders: int) -> _Columns:
    columns = {
        "bit_errors": sum(errors.bit_errors.tolist()),
        "bits": errors.bits * senders,
        "user_errors": pack("user_errors", errors.bit_errors),
    }
    if errors.block_errors is not None and errors.decoded_errors is not None:
        columns["blocks"] = errors.blocks * senders
        columns["block_errors"] = sum(errors.block_errors.tolist())
        columns["user_block_errors"] = pack("user_block_errors", errors.block_errors)
        columns["decoded_errors"] = sum(errors.decoded_errors.tolist())
    return columns
