"""Closed-loop power control, in one cell or a network."""

import time
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.registry import REFERENCE, AllocatorSpec, allocator_named
from sicsim.radio.loop.model import UNSATISFIED_FACTOR, Outcome
from sicsim.radio.network.model import NetworkAllocation
from sicsim.scenario.keys.conditions import has_silence
from sicsim.store.records import Record, packed
from sicsim.study.measurements.base import Fields, by_allocator
from sicsim.study.measurements.network import NetworkDrop, network_columns

if TYPE_CHECKING:
    from sicsim.radio.loop.drop import DropInTime


class LoopMeasurement:
    """A single cell is a network of one here."""

    def __init__(self, source: NetworkDrop, users: int) -> None:
        self._stages = source.stages
        self._seed = source.solver_seed
        self._network = source.with_users(users)
        self._services = self._stages.loop_services(len(self._network.serving))

    def measure(self, own: Functions) -> list[Record]:
        """AP is always run, since every power is compared with its power."""
        names = self._stages.scenario.allocators
        started = time.perf_counter()
        outcomes = self.outcomes(list(dict.fromkeys([REFERENCE.name, *names])), own)
        shared = {
            "ap_power": outcomes[REFERENCE.name].powers.sum() / len(self._network.cells),
            "seconds": (time.perf_counter() - started) / len(names),
        }
        return [shared | self._columns(outcomes[name]) for name in names]

    def replay(self, stored: Mapping[str, Record], own: Functions, *, again: bool) -> Fields:
        """Orders and set points change all the time and are not stored, so allocators run again."""
        if not stored:
            raise InputError(
                "the closed loop must run its allocators again; give them as allocators"
            )
        with threadpool_limits(1):  # as in a run, so that the fading is rounded alike
            outcomes = self.outcomes(list(stored), own, traced=True)
        network = self._network
        fields = by_allocator({name: self._columns(each) for name, each in outcomes.items()})
        fields["traces"] = {name: each.trace for name, each in outcomes.items()}
        fields["noise_rises_db"] = {name: each.noise_rises_db for name, each in outcomes.items()}
        fields["positions_m"] = network.positions_m
        if not self._stages.is_network:
            allocations = {k: Allocation(v.orders[0], v.powers, True) for k, v in outcomes.items()}
            return fields | {"allocations": allocations, "rho": network.cells[0].rho}
        by_name = {name: _as_allocation(each) for name, each in outcomes.items()}
        return fields | {"allocations": by_name, "network": network}

    def outcomes(
        self, names: Sequence[str], own: Functions, *, traced: bool = False
    ) -> dict[str, Outcome]:
        from sicsim.radio.loop.simulation import simulate  # only now, since it loads the kernels

        allocators = {name: allocator_named(name, own) for name in names}
        drop = self.drop_in_time(allocators.values())
        coupling_of = partial(
            self._stages.coupling,
            solver_seed=self._seed,
            radio=drop.radio,
            spreading_ratios=drop.spreading_ratios,
        )
        return simulate(drop, allocators, coupling_of, traced=traced)

    def drop_in_time(self, allocators: Collection[AllocatorSpec] = ()) -> "DropInTime":
        from sicsim.radio.loop.drop import DropInTime

        stages = self._stages
        return DropInTime(
            model=stages.loop,
            network=self._network,
            radio=stages.loop_radio(len(self._network.serving)),
            tap_powers=stages.channel.propagation.tap_powers,
            services=self._services,
            seeds=stages.seeds(self._network.cells[0].number),
            allocators=allocators,
        )

    def _columns(self, outcome: Outcome) -> Record:
        """Users whom no cell hears are unsatisfied, and have no part in the error rates.

        A user who paused throughout is not unsatisfied, and `user_blocks` shows that it sent none.
        """
        keys = self._stages.scenario
        model = self._stages.loop
        sends = outcome.powers > 0
        columns = network_columns(self._network, _as_allocation(outcome), outcome.noise_rises_db)
        columns |= {
            "outage": False,
            "served": True,
            "unproven": outcome.unproven,
            "total_power": outcome.powers.sum() / len(self._network.cells),
            "powers": outcome.powers,
            "snir": outcome.snir,
            "ber_predicted": outcome.ber_predicted[sends].mean() if sends.any() else None,
            "user_ber_predicted": outcome.ber_predicted,
            "unheard": int(np.sum(~sends)),
            "at_floor": int(outcome.is_at_floor.sum()),
            "noise_rise_trend_db": outcome.noise_rise_trend_db,
            "offset_trend_db": outcome.offset_trend_db if model.has_outer_loop else None,
        }
        error_rates = outcome.ber_predicted
        target: float | Floats = keys.ber_target
        if model.is_coded:
            error_rates = outcome.block_errors / np.maximum(outcome.blocks, 1)
            target = self._services.by_user("bler_target")
            columns |= {
                "blocks": int(outcome.blocks.sum()),
                "block_errors": int(outcome.block_errors.sum()),
                "user_block_errors": outcome.block_errors,
                "bler_mapped": True,
            }
            if has_silence(keys):
                columns["user_blocks"] = outcome.blocks
        unsatisfied = (error_rates > UNSATISFIED_FACTOR * target) | ~sends
        columns |= {"unsatisfied": int(unsatisfied.sum()), "user_unsatisfied": unsatisfied}
        return packed(columns)


def _as_allocation(outcome: Outcome) -> NetworkAllocation:
    everyone = np.ones(len(outcome.powers), dtype=bool)
    return NetworkAllocation(outcome.orders, outcome.powers, everyone, unproven=outcome.unproven)
