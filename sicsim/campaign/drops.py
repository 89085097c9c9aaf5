"""The unit of work: one drop, for several cases and numbers of users, and all allocators."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation, Cell
from sicsim.allocation.custom import Allocator
from sicsim.allocation.registry import Rule, rule_for
from sicsim.allocation.rules import average_power
from sicsim.channel.drop import Drop
from sicsim.link.model import Errors
from sicsim.link.simulator import Link
from sicsim.link.transmission import Transmission
from sicsim.receiver.base import Receiver
from sicsim.receiver.ber import gaussian_ber
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.store.records import DropRecord, pack


class Scene:
    """One case of a drop, as allocators see it and as the link has it."""

    def __init__(
        self,
        stages: Stages,
        case: str,
        number: int,
        given: np.ndarray | None,
        like: "Scene | None" = None,
    ) -> None:
        """`given` is the user's rho or channels. `like` is another case of the same drop."""
        self._stages = stages
        self.drop: Drop | None = None
        self.link: Link | None = None
        if given is not None and stages.scenario.matrices:
            self.view = self._present = stages.view(given * stages.file_gain**2)
            return
        self.drop = drop = stages.drop(case, number, given)
        self.view, self._present = stages.view(drop), stages.present_view(drop)
        if stages.scenario.symbols:
            seeds = stages.seeds(number)
            self._sent: Transmission = (
                like._sent if like else Transmission(stages.link, drop, seeds)
            )
            self.link = Link(drop, self._sent)

    def present_receiver(self, planned: Receiver) -> Receiver:
        """Where users move, the SNIR that they get is not the one that was planned."""
        if self.drop is None or self.drop.reported_signatures is None:
            return planned
        return self._stages.receiver(self._present.first(planned.users))


@dataclass(frozen=True)
class DropTask:
    """It carries all that it needs, so workers need no shared disk."""

    point: Point
    number: int
    users: Mapping[str, tuple[int, ...]]  # by case
    own: Mapping[str, Allocator]
    given: Mapping[str, np.ndarray | None] = field(default_factory=dict)  # by case

    def __call__(self) -> list[DropRecord]:
        stages, records, scene = Stages(self.point.scenario), [], None
        rules = [rule_for(name, self.own) for name in self.point.scenario.allocators]
        solver_seed = stages.seeds(self.number).for_solver()
        for case, counts in self.users.items():
            scene = Scene(stages, case, self.number, self.given.get(case), like=scene)
            for n in counts:
                try:
                    cell = stages.cell(scene.view.first(n), solver_seed)
                    outage, measures = self._measure(scene, cell, rules)
                except InputError as error:
                    place = f"{case}, drop {self.number}, {n} users"
                    raise InputError(f"{place}: {error}") from error.__cause__
                key = self.point.index, case, n, self.number
                records += [
                    DropRecord(*key, position, outage, cell.unproven, **measured)
                    for position, measured in enumerate(measures)
                ]
        return records

    def _measure(
        self, scene: Scene, cell: Cell, rules: list[Rule]
    ) -> tuple[bool, list[dict[str, Any]]]:
        """Whether it is an outage, and the other columns for each allocator."""
        scenario, started = self.point.scenario, time.perf_counter()
        outage = cell.is_outage()
        if outage and scenario.outages == "exclude":
            seconds = time.perf_counter() - started
            return outage, [{"seconds": 0.0 if k else seconds} for k in range(len(rules))]
        ap, present = average_power(cell), scene.present_receiver(cell.receiver)
        shared = {"ap_power": _total_power(ap)}
        if scenario.shannon_limit:
            shared["shannon_power"] = cell.receiver.shannon_bound()
        measures: list[dict[str, Any]] = []
        simulated: dict[
            object, dict[str, Any]
        ] = {}  # GRASP and the exact solver nearly always agree
        for rule in rules:
            allocation = ap if rule is average_power else rule(cell)
            same = allocation.order.tobytes(), allocation.powers.tobytes(), allocation.served
            if same not in simulated:
                simulated[same] = shared | _allocation_columns(allocation, present)
                if scene.link:
                    errors = scene.link.errors(cell.receiver, allocation.order, allocation.powers)
                    simulated[same] |= _error_columns(errors)
            previous, started = started, time.perf_counter()
            measures.append(simulated[same] | {"seconds": started - previous})
        return outage, measures


def _total_power(allocation: Allocation) -> float:
    total = float(allocation.powers.sum())
    if total == math.inf:
        raise InputError(
            "no finite power serves these users, so there is no mean; set a power limit"
        )
    return total


def _allocation_columns(allocation: Allocation, receiver: Receiver) -> dict[str, Any]:
    total, snir = (
        _total_power(allocation),
        receiver.unchecked_snir(allocation.order, allocation.powers),
    )
    return {
        "served": allocation.served,
        "total_power": total,
        "ber_predicted": float(gaussian_ber(snir).sum() / len(snir)),
        "detection_order": pack("detection_order", allocation.order),
        "powers": pack("powers", allocation.powers),
        "snir": pack("snir", snir),
    }


def _error_columns(errors: Errors) -> dict[str, Any]:
    users = len(errors.bit_errors)
    columns = {
        "bit_errors": sum(errors.bit_errors.tolist()),
        "bits": errors.bits * users,
        "user_errors": pack("user_errors", errors.bit_errors),
    }
    if errors.block_errors is not None and errors.decoded_errors is not None:
        columns["blocks"] = errors.blocks * users
        columns["block_errors"] = sum(errors.block_errors.tolist())
        columns["user_block_errors"] = pack("user_block_errors", errors.block_errors)
        columns["decoded_errors"] = sum(errors.decoded_errors.tolist())
    return columns
