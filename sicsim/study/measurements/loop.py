"""Closed-loop power control, in one cell or a network."""

import time
from collections.abc import Mapping, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.loop.model import UNSATISFIED_FACTOR, Outcome
from sicsim.radio.network.model import NetworkAllocation
from sicsim.store.records import Record, packed
from sicsim.study.measurements.base import Fields, by_allocator
from sicsim.study.measurements.network import NetworkDrop, network_columns


class LoopLoad:
    """A single cell is a network of one here."""

    def __init__(self, source: NetworkDrop, users: int) -> None:
        self._stages, self._seed = source.stages, source.solver_seed
        self._network = source.with_users(users)

    def measure(self, own: Functions) -> list[Record]:
        """AP is always run, since every power is compared with its power."""
        names, started = self._stages.scenario.allocators, time.perf_counter()
        outcomes = self.outcomes(list(dict.fromkeys(["ap", *names])), own)
        shared = {
            "ap_power": outcomes["ap"].powers.sum() / len(self._network.cells),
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
        from sicsim.radio.loop.channels import Air  # only now, since these load the loop's kernels
        from sicsim.radio.loop.simulation import simulate

        stages, network = self._stages, self._network
        radio, seeds = stages.radio(len(network.serving)), stages.seeds(network.cells[0].number)
        air = Air(stages.loop, network, radio, stages.channel.propagation.tap_powers, seeds)
        return simulate(
            air, names, own, lambda seen: stages.coupling(seen, self._seed), traced=traced
        )

    def _columns(self, outcome: Outcome) -> Record:
        keys, model, network = self._stages.scenario, self._stages.loop, self._network
        columns = network_columns(network, _as_allocation(outcome), outcome.noise_rises_db) | {
            "outage": False,
            "served": True,
            "unproven": outcome.unproven,
            "total_power": outcome.powers.sum() / len(network.cells),
            "powers": outcome.powers,
            "snir": outcome.snir,
            "ber_predicted": outcome.ber_predicted.mean(),
            "user_ber_predicted": outcome.ber_predicted,
        }
        unsatisfied = outcome.ber_predicted > UNSATISFIED_FACTOR * keys.ber_target
        if model.is_coded:
            blocks = model.counted_stretches
            unsatisfied = outcome.block_errors / blocks > UNSATISFIED_FACTOR * keys.bler_target
            columns |= {
                "blocks": blocks * len(outcome.powers),
                "block_errors": int(outcome.block_errors.sum()),
                "user_block_errors": outcome.block_errors,
                "bler_mapped": True,
            }
        columns |= {"unsatisfied": int(unsatisfied.sum()), "user_unsatisfied": unsatisfied}
        return packed(columns)


def _as_allocation(outcome: Outcome) -> NetworkAllocation:
    everyone = np.ones(len(outcome.powers), dtype=bool)
    return NetworkAllocation(outcome.orders, outcome.powers, everyone, unproven=outcome.unproven)
