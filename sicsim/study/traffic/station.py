"""The base station on SimPy: admission, and new orders and powers at each change."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import simpy

from sicbase.arrays import Complexes
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.registry import Rule
from sicsim.radio.channel.signatures import interference, signatures_of
from sicsim.radio.channel.spreading import walsh_codes
from sicsim.radio.receiver.base import View
from sicsim.scenario.stages import Stages
from sicsim.study.traffic.calls import Calls

_Process = Generator[simpy.Event, None, None]


@dataclass
class Counts:
    """After the warm-up, in the order of the store's columns. The last three are time integrals."""

    calls: int = 0
    blocked_codes: int = 0
    blocked_power: int = 0
    unproven: int = 0
    duration_s: float = 0.0
    call_seconds: float = 0.0
    below_target_s: float = 0.0
    energy: float = 0.0


class Station:
    def __init__(self, stages: Stages, calls: Calls, rule: Rule, solver_seed: int) -> None:
        self._stages = stages
        self._calls = calls
        self._rule = rule
        self._seed = solver_seed
        self._env = simpy.Environment()
        self._free_codes = list(range(stages.scenario.spreading_factor))
        self._active: dict[int, Complexes] = {}  # each call's signature, in order of arrival
        self._allocation = Allocation(np.zeros(0, dtype=np.int64), np.zeros(0), served=True)
        self._below_target = 0
        self._changed_at = 0.0
        self._counts = Counts()

    def run(self) -> Counts:
        self._env.run(until=self._env.process(self._arrivals()))
        return self._counts

    def _arrivals(self) -> _Process:
        for call, gap in enumerate(self._calls.gaps_s.tolist()):
            yield self._env.timeout(gap)
            self._integrate()
            if call == self._calls.warmup:
                self._counts = Counts()
            if call < len(self._calls.gaps_s) - 1:
                self._offer(call)

    def _offer(self, call: int) -> None:
        self._counts.calls += 1
        if not self._free_codes:
            self._counts.blocked_codes += 1
            return
        code = self._free_codes[int(self._calls.code_draws[call] * len(self._free_codes))]
        own = self._signature(call, code)
        cell = self._cell(self._active | {call: own})
        allocation = self._allocate(cell)
        if not allocation.served:
            self._counts.blocked_power += 1
            return
        self._active[call] = own
        self._free_codes.remove(code)
        self._adopt(cell, allocation)
        self._env.process(self._hold(call, code))

    def _hold(self, call: int, code: int) -> _Process:
        yield self._env.timeout(float(self._calls.holding_s[call]))
        self._integrate()
        remaining = _without(self._allocation, list(self._active).index(call))
        del self._active[call]
        self._free_codes.append(code)
        if not self._active:
            self._allocation = remaining
            self._below_target = 0
            return
        cell = self._cell(self._active)
        allocation = self._allocate(cell)
        # A heuristic may fail on fewer users. Their old powers still serve them.
        self._adopt(cell, allocation if allocation.served else remaining)

    def _signature(self, call: int, code: int) -> Complexes:
        scrambling = self._calls.scrambling
        one = slice(call, call + 1)
        codes = walsh_codes(np.array([code]), scrambling.codes.shape[1]) * scrambling.codes[one]
        return signatures_of(codes, self._calls.taps[one], scrambling.delays[one])[0]

    def _cell(self, active: dict[int, Complexes]) -> Cell:
        keys = self._stages.scenario
        signatures = np.array(list(active.values()))
        rho = interference(signatures, keys.spreading_factor * keys.antennas)
        radio = self._stages.radio_of(list(active))
        return self._stages.cell(View(rho, signatures, keys.antennas), self._seed, radio)

    def _allocate(self, cell: Cell) -> Allocation:
        allocation = self._rule(cell)
        self._counts.unproven += cell.unproven
        return allocation

    def _adopt(self, cell: Cell, allocation: Allocation) -> None:
        self._allocation = allocation
        self._below_target = int(np.count_nonzero(~cell.meets_targets(allocation)))

    def _integrate(self) -> None:
        """Account for the time since the last event, in which nothing changed."""
        elapsed = self._env.now - self._changed_at
        self._changed_at = self._env.now
        self._counts.duration_s += elapsed
        self._counts.call_seconds += elapsed * len(self._active)
        self._counts.below_target_s += elapsed * self._below_target
        self._counts.energy += elapsed * float(self._allocation.powers.sum())


def _without(allocation: Allocation, user: int) -> Allocation:
    order = allocation.order[allocation.order != user]
    return Allocation(order - (order > user), np.delete(allocation.powers, user), served=True)
