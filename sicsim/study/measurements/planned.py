"""Measuring a drop whose powers are planned once: allocate, then send symbols over the link."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.registry import REFERENCE
from sicsim.radio.link.model import Errors
from sicsim.radio.network.model import NetworkAllocation
from sicsim.radio.receiver.ber import gaussian_ber
from sicsim.scenario.stages import Stages
from sicsim.store.records import Record, packed
from sicsim.study.measurements.base import Fields, by_allocator

A = TypeVar("A", Allocation, NetworkAllocation)


class PlannedMeasurement(ABC, Generic[A]):
    """A drop whose powers are planned once. Its stored totals of power are per cell."""

    stages: Stages
    cells = 1

    @abstractmethod
    def allocate(self, name: str, own: Functions) -> A: ...

    @abstractmethod
    def snir(self, allocation: A) -> Floats: ...

    @abstractmethod
    def errors(self, allocation: A) -> Errors | None:
        """Count an allocation's errors on the link. Return None if no symbols are sent."""

    @abstractmethod
    def _shannon_bound(self, allocation: A) -> float: ...

    @abstractmethod
    def _own_columns(self, allocation: A) -> Record:
        """The detection order, and whatever else only this kind of measurement has."""

    @abstractmethod
    def _proof(self, name: str) -> Record:
        """The columns that say what was proven.

        They are asked for after all allocators have run.
        """

    @abstractmethod
    def _restored(self, row: Record) -> A: ...

    @abstractmethod
    def _scene(self, allocations: Mapping[str, A]) -> Fields:
        """What a replay shows beside the allocations."""

    def _is_outage(self) -> bool:
        """False where users are turned away one by one, since a whole drop then never fails."""
        return False

    def measure(self, own: Functions) -> list[Record]:
        keys = self.stages.scenario
        started = time.perf_counter()
        is_outage = self._is_outage()
        if is_outage and keys.outages == "exclude":
            records: list[Record] = [{"seconds": 0.0} for _ in keys.allocators]
            records[0]["seconds"] = time.perf_counter() - started
        else:
            records = list(self._measure_each(own, started))
        named = zip(keys.allocators, records, strict=True)
        return [record | {"outage": is_outage} | self._proof(name) for name, record in named]

    def _measure_each(self, own: Functions, started: float) -> Iterator[Record]:
        """Work that several allocators share counts in the seconds of the first of them."""
        reference = self.allocate(REFERENCE.name, {})
        ap_power = {"ap_power": self._total_power(reference)}
        # GRASP and the exact solver nearly always agree, so each answer is simulated only once.
        outcomes: dict[object, Record] = {}
        for name in self.stages.scenario.allocators:
            allocation = reference if name == REFERENCE.name else self.allocate(name, own)
            columns = packed(self._allocation_columns(allocation))
            answer = columns["detection_order"], columns["powers"]
            if answer not in outcomes:
                outcomes[answer] = packed(self._outcome_columns(allocation))
            finished = time.perf_counter()
            yield ap_power | columns | outcomes[answer] | {"seconds": finished - started}
            started = finished

    def replay(self, stored: Mapping[str, Record], own: Functions, *, again: bool) -> Fields:
        kept = {name: row for name, row in stored.items() if row["powers"] is not None}
        allocations = {name: self._restored(row) for name, row in kept.items()}
        if again:
            kept = {name: packed(self._outcome_columns(allocations[name])) for name in kept}
        fields = {"allocations": allocations} | self._scene(allocations)
        return fields | by_allocator(kept)

    def _total_power(self, allocation: A) -> float:
        total = float(allocation.powers.sum())
        if total == math.inf:
            raise InputError(
                "no finite power serves these users, so there is no mean; set a power limit"
            )
        return total / self.cells

    def _allocation_columns(self, allocation: A) -> Record:
        columns = self._own_columns(allocation) | {
            "served": allocation.served,
            "total_power": self._total_power(allocation),
            "powers": allocation.powers,
        }
        if allocation.admitted is not None:
            columns["admitted"] = allocation.admitted
            columns["turned_away"] = int(np.count_nonzero(~allocation.admitted))
        return columns

    def _outcome_columns(self, allocation: A) -> Record:
        """The columns of SNIR and errors. Users who were turned away have no part in them."""
        snir = self.snir(allocation)
        served = snir if allocation.admitted is None else snir[allocation.admitted]
        columns: Record = {"snir": snir}
        if len(served):
            columns["ber_predicted"] = float(gaussian_ber(served).sum() / len(served))
        if self.stages.scenario.shannon_limit:
            bound = self._shannon_bound(allocation)
            columns["shannon_power"] = bound / self.cells if bound < math.inf else None
        if errors := self.errors(allocation):
            columns |= _error_columns(errors, len(served))
        return columns


def _error_columns(errors: Errors, senders: int) -> Record:
    columns = {
        "bit_errors": sum(errors.bit_errors.tolist()),
        "bits": errors.bits * senders,
        "user_errors": errors.bit_errors,
    }
    if errors.block_errors is not None and errors.decoded_errors is not None:
        columns["blocks"] = errors.blocks * senders
        columns["block_errors"] = sum(errors.block_errors.tolist())
        columns["user_block_errors"] = errors.block_errors
        columns["decoded_errors"] = sum(errors.decoded_errors.tolist())
    return columns
