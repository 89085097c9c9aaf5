"""What allocators work on and what they return."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicbase.tolerances import LIMIT_SLACK
from sicsim.receiver.radio import Radio
from sicsim.scenario.keys import Scenario


@dataclass(frozen=True, eq=False)
class Allocation:
    """A detection order and transmit powers.

    Attributes:
        order: (users,), first detected first.
        powers: (users,), indexed by user, and always within the limits.
        served: False if the limits kept the allocator from the powers that its rule asks for.
    """

    order: Ints
    powers: Floats
    served: bool


class Cell:
    """The active users. Solves are done once, and shared by the allocators that need them."""

    def __init__(self, rho: Floats, radio: Radio, scenario: Scenario, seed: int) -> None:
        self.rho, self.scenario, self._seed = rho, scenario, seed
        self.problem = radio.problem(rho)
        self.targets: Floats = radio.snir_target + np.zeros(len(rho))
        self.radio = replace(radio, snir_target=self.targets, max_power=self.problem.limits)
        self.unproven = False
        """True once an exact solve has run out of time."""

    @cached_property
    def strongest_first(self) -> Ints:
        return np.argsort(-self.rho.diagonal(), kind="stable")

    @cached_property
    def exact(self) -> lopcc.Result:
        return self.solve_exactly(self.problem)

    @cached_property
    def grasp(self) -> lopcc.Result:
        limit, iterations = self.scenario.time_limit_s, self.scenario.grasp_iterations
        return lopcc.solve(
            self.problem, "grasp", time_limit=limit, seed=self._seed, iterations=iterations
        )

    def solve_exactly(self, problem: lopcc.Problem) -> lopcc.Result:
        scenario = self.scenario
        result = lopcc.solve(
            problem, time_limit=scenario.time_limit_s, memory_mb=scenario.memory_mb
        )
        self.unproven |= result.status in ("feasible", "unknown")
        return result

    def problem_for(self, targets: Floats) -> lopcc.Problem:
        return replace(self.radio, snir_target=targets).problem(self.rho)

    def within_limits(self, powers: Floats) -> bool:
        return bool(np.all(powers <= self.problem.limits * LIMIT_SLACK))

    def meets_targets(self, allocation: Allocation) -> np.ndarray:
        """For each user, with perfect cancellation."""
        snir = self.radio.snir(self.rho, allocation.order, allocation.powers)
        return snir >= self.targets * (1 - 1e-9)

    def is_outage(self) -> bool:
        """True only if it is proven that no order meets the limits."""
        if self.within_limits(self.problem.values(self.strongest_first)):
            return False
        return self.grasp.order is None and self.exact.status == "infeasible"

    def allocation(self, order: Ints, powers: Floats) -> Allocation:
        """These powers, held at the limits."""
        return Allocation(
            order, np.minimum(powers, self.problem.limits), self.within_limits(powers)
        )

    def scaled_back(self, order: Ints, powers_at: Callable[[float], Floats]) -> Allocation:
        """As much of an allowance as the limits let through: `powers_at(0)` has none, 1 has all."""
        fits, fails = 0.0, 1.0
        for _ in range(16):
            middle = (fits + fails) / 2
            fits, fails = (
                (middle, fails) if self.within_limits(powers_at(middle)) else (fits, middle)
            )
        return replace(self.allocation(order, powers_at(fits)), served=False)
