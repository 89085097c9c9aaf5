"""Power control without cancellation: all users' powers depend on each other."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.radio.receiver.base import Receiver

MOST_GROWTH = 1e10
"""Needing this many times one's lone power counts as having no solution.

The noise is then too small a share of the disturbance to be resolved in double precision.
"""

# At worst each step halves the powers, so 40 steps span their whole range.
_MOST_STEPS = 200
_SETTLED = 1e-9  # convergence is quadratic, so what is left after such a step is rounding


class LinearReceiver(Receiver):
    """Solves `powers = min(caps, needed(powers))`, which has one solution (Yates, 1995).

    With the filters held fixed the need is linear, and is solved exactly. Better filters for the
    result then need no more. That is Newton's method on a concave map: it falls to the solution
    from above, where plain iteration from 0 may creep up for thousands of steps. If a user is at
    its cap there and needs more, no powers within the caps meet the targets.
    """

    cancels = False

    @abstractmethod
    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        """w and C, where user u needs `w[u] + C[u] @ powers` with the filters for these powers."""

    def _least_powers(self, order: Ints) -> Floats:
        return self._unlimited.copy()

    def _held_powers(self, order: Ints) -> Floats:
        powers, held = self._capped(self.limits)
        return np.where(held & ((self.limits == np.inf) | (powers == 0)), self.limits, powers)

    @cached_property
    def _unlimited(self) -> Floats:
        powers, held = self._capped(np.full(self.users, np.inf))
        return np.full(self.users, np.inf) if held.any() else powers

    def _capped(self, limits: Floats) -> tuple[Floats, np.ndarray]:
        """The solution, and who is held at a cap. Users with a zero channel are held at 0."""
        heard = self.lone_powers < np.inf
        unit = self.lone_powers[heard]
        among = np.ix_(heard, heard)
        caps = np.minimum(limits[heard] / unit, MOST_GROWTH)
        powers = np.where(heard, self.lone_powers, 0)
        held = ~heard
        history = [np.full(len(unit), np.inf)]
        while heard.any() and len(history) <= _MOST_STEPS:
            weights, costs = self._needs(powers)
            # In multiples of the lone powers, which scales the system well.
            scaled = weights[heard] / unit, costs[among] * unit / unit[:, None]
            growth, held[heard] = solve_capped(*scaled, caps)
            powers[heard] = growth * unit
            if self._has_settled(growth, history, held):
                break
            history.append(growth)
        return powers, held

    def _has_settled(self, growth: Floats, history: list[Floats], held: np.ndarray) -> bool:
        """True once no power falls any more.

        Each step lowers them, so only rounding is then left.
        """
        return bool(np.all(growth >= np.min(history, axis=0) * (1 - _SETTLED)))


def solve_capped(weights: Floats, costs: Floats, caps: Floats) -> tuple[Floats, np.ndarray]:
    """The x with `x = min(caps, weights + costs @ x)`, and where it is held at a cap.

    All start at their caps. Those who need less are set free and solved for, which only lowers
    what the others need. The caps satisfy the free ones, so their system has a positive solution.

    >>> solve_capped(np.ones(2), np.array([[0, 2], [0.5, 0]]), np.full(2, 4.0))[0].tolist()
    [4.0, 3.0]
    """
    values = caps.copy()
    free = np.zeros(len(caps), dtype=bool)
    while (content := ~free & (weights + costs @ values < caps)).any():
        free |= content
        rows = costs[free]
        system = np.eye(len(rows)) - rows[:, free]
        values[free] = np.linalg.solve(system, weights[free] + rows[:, ~free] @ caps[~free])
    return values, ~free
