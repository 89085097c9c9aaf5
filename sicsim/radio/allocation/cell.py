"""What allocators work on and what they return."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import lopcc
from sicbase.arrays import Flags, Floats, Ints
from sicbase.tolerances import AT_TARGET, LIMIT_SLACK
from sicsim.radio.receiver.base import Receiver


@dataclass(frozen=True, eq=False)
class Allocation:
    """An allocator's answer for one cell: a detection order and the transmit powers.

    Attributes:
        order: (users,), the users' numbers from the first detected to the last.
        powers: (users,), each user's transmit power, in the same unit as the noise. No power is
            above its limit.
        served: False if the power limit held some user back. For a built-in allocator, this means
            that its rule asked for more than the limit. For `equal` and your own allocators, it
            means that a user is at its limit and still under its SNIR target.
        admitted: (users,), True for each user who may send. The others were turned away: their
            power is 0, and they stand last in the order. It is None unless the scenario has
            `outages = "per-user"`.

    >>> import sicsim
    >>> allocation = sicsim.allocate("ap", [[1.0, 0.1], [0.1, 4.0]])
    >>> allocation.order.tolist(), allocation.powers.round(3).tolist(), allocation.served
    ([1, 0], [0.315, 0.256], True)
    """

    order: Ints
    powers: Floats
    served: bool
    admitted: Flags | None = None


@dataclass(frozen=True)
class Tuning:
    """The allocators' own parameters, as the scenario keys of the same names."""

    margin_db: float
    residual_fraction: float
    equal_power: float | None
    grasp_iterations: int | None
    time_limit_s: float
    node_limit: int | None
    memory_mb: float


class Cell:
    """A receiver with its active users. Solves are done once, and shared by the allocators.

    Attributes:
        spreading_ratios: (users,), each user's own spreading factor over the receiver's. A user's
            true SNIR is so many times the one that the receiver works out from rho.
    """

    def __init__(
        self, receiver: Receiver, tuning: Tuning, seed: int, spreading_ratios: Floats | None = None
    ) -> None:
        self.receiver = receiver
        self.spreading_ratios = (
            np.ones(receiver.users) if spreading_ratios is None else spreading_ratios
        )
        self.tuning = tuning
        self._seed = seed
        self._exact: lopcc.Result | None = None
        self.unproven = False
        """True once an exact solve has run out of time or nodes."""

    @cached_property
    def sorted_powers(self) -> Floats:
        """The least powers with the strongest user first."""
        return self.receiver.least_powers(self.receiver.strongest_first)

    @property
    def exact(self) -> lopcc.Result:
        """It is solved once, but whoever uses it is told each time if it lacks a proof."""
        self._exact = self._exact or self.solve_exactly(self.receiver)
        self.unproven |= _lacks_proof(self._exact)
        return self._exact

    @cached_property
    def grasp(self) -> lopcc.Result:
        limit = self.tuning.time_limit_s
        iterations = self.tuning.grasp_iterations
        return self.receiver.best_order(
            "grasp", time_limit=limit, seed=self._seed, iterations=iterations
        )

    def solve_exactly(self, receiver: Receiver) -> lopcc.Result:
        tuning = self.tuning
        result = receiver.best_order(
            time_limit=tuning.time_limit_s, node_limit=tuning.node_limit, memory_mb=tuning.memory_mb
        )
        self.unproven |= _lacks_proof(result)
        return result

    def meets_targets(self, allocation: Allocation) -> np.ndarray:
        """For each user, whether it reaches its SNIR target with perfect cancellation."""
        snir = self.receiver.snir(allocation.order, allocation.powers)
        return snir >= self.receiver.targets * AT_TARGET

    def at_limits(self, allocation: Allocation) -> np.ndarray:
        """For each user, whether it sends at its limit, allowing for rounding."""
        return allocation.powers * LIMIT_SLACK >= self.receiver.limits

    def is_outage(self) -> bool:
        """True only if it is proven that no order meets the limits."""
        if self.receiver.within_limits(self.sorted_powers):
            return False
        return self.grasp.order is None and self.exact.status == "infeasible"

    def allocation(self, order: Ints, powers: Floats) -> Allocation:
        """An allocation with these powers, each lowered to its limit if it is above it."""
        receiver = self.receiver
        return Allocation(
            order, np.minimum(powers, receiver.limits), receiver.within_limits(powers)
        )

    def as_given(self, order: Ints, powers: Floats) -> Allocation:
        """An allocation with powers that were not worked out from the targets.

        It counts as served unless a user is at its limit and still under its target.
        """
        allocation = Allocation(order, np.minimum(powers, self.receiver.limits), served=True)
        held_back = self.at_limits(allocation) & ~self.meets_targets(allocation)
        return replace(allocation, served=not held_back.any())

    def scaled_back(self, order: Ints, powers_at: Callable[[float], Floats]) -> Allocation:
        """Allocate with as much of an extra margin as the power limits allow.

        `powers_at(0)` gives the powers without the margin, and `powers_at(1)` with all of it.
        """
        fits = 0.0
        fails = 1.0
        for _ in range(16):
            middle = (fits + fails) / 2
            within = self.receiver.within_limits(powers_at(middle))
            fits, fails = (middle, fails) if within else (fits, middle)
        return replace(self.allocation(order, powers_at(fits)), served=False)


def _lacks_proof(result: lopcc.Result) -> bool:
    return result.status in ("feasible", "unknown")
