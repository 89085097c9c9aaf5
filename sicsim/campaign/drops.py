"""The unit of work: one drop of one case, for several numbers of users and all allocators."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.allocation.cell import Cell
from sicsim.allocation.custom import Allocator
from sicsim.allocation.registry import rule_for
from sicsim.allocation.rules import average_power
from sicsim.channel.drop import make_drop
from sicsim.link.simulator import Link
from sicsim.receiver.ber import gaussian_ber
from sicsim.receiver.radio import radio_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point
from sicsim.seeding import Seeds

BLOB_TYPES = {"detection_order": "<i4", "powers": "<f8", "snir": "<f8", "user_errors": "<i4"}


class DropRecord(NamedTuple):
    """A row of the store's table `drops`. In an outage nothing is measured."""

    point: int
    case_name: str
    users: int
    number: int
    position: int
    outage: bool
    unproven: bool
    served: bool | None = None
    ap_power: float | None = None
    total_power: float | None = None
    ber_predicted: float | None = None
    bit_errors: int | None = None
    bits: int | None = None
    seconds: float | None = None
    detection_order: bytes | None = None
    powers: bytes | None = None
    snir: bytes | None = None
    user_errors: bytes | None = None


@dataclass(frozen=True)
class DropTask:
    """It carries all that it needs, so workers need no shared disk."""

    point: Point
    case: str
    number: int
    users: tuple[int, ...]
    own: Mapping[str, Allocator]
    rho: Floats | None = None  # in place of a generated drop

    def __call__(self) -> list[DropRecord]:
        scenario, rho, link = self.point.scenario, self.rho, None
        seeds = Seeds(scenario.seed, self.number)
        if rho is None:
            drop = make_drop(scenario, self.case, self.number)
            rho, link = drop.rho, Link(scenario, drop, seeds) if scenario.symbols else None
        records: list[DropRecord] = []
        solver_seed = seeds.for_solver()
        for n in self.users:
            try:
                cell = Cell(rho[:n, :n], radio_of(scenario, range(n)), scenario, solver_seed)
                measured = list(self._measure(cell, link))
            except InputError as error:
                place = f"{self.case}, drop {self.number}, {n} users"
                raise InputError(f"{place}: {error}") from error.__cause__
            records += [record._replace(unproven=cell.unproven) for record in measured]
        return records

    def _measure(self, cell: Cell, link: Link | None) -> Iterator[DropRecord]:
        n, scenario = len(cell.rho), self.point.scenario
        started = time.perf_counter()
        outage, ap_power = cell.is_outage(), float(average_power(cell).powers.sum())
        for position, name in enumerate(scenario.allocators):
            record = DropRecord(
                self.point.index, self.case, n, self.number, position, outage, False
            )
            if not outage:
                allocation = rule_for(name, self.own)(cell)
                order, powers = allocation.order, allocation.powers
                snir = cell.radio.snir(cell.rho, order, powers)
                record = record._replace(
                    served=allocation.served,
                    ap_power=ap_power,
                    total_power=float(powers.sum()),
                    ber_predicted=float(gaussian_ber(snir).sum() / n),
                    detection_order=_blob("detection_order", order),
                    powers=_blob("powers", powers),
                    snir=_blob("snir", snir),
                )
            if not outage and link is not None:
                errors = link.bit_errors(order, powers)
                record = record._replace(
                    bit_errors=int(errors.sum()),
                    bits=2 * scenario.symbols * n,
                    user_errors=_blob("user_errors", errors),
                )
            previous, started = started, time.perf_counter()
            yield record._replace(seconds=started - previous)


def _blob(column: str, values: np.ndarray) -> bytes:
    return values.astype(BLOB_TYPES[column]).tobytes()


def unpack(column: str, blob: bytes) -> np.ndarray:
    return np.frombuffer(blob, BLOB_TYPES[column])


def compile_kernels(*, link: bool) -> None:
    """Run a tiny drop through every kernel that a real one needs."""
    allocators = ("jopco-exact", "jopco-grasp")
    scenario = Scenario(users=(2,), allocators=allocators, symbols=int(link), max_power=np.inf)
    DropTask(Point(0, scenario, {}), scenario.cases[0], 0, scenario.users, {})()
