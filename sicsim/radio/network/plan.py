"""An order for every cell, and the linear system that then gives all powers.

Least powers are proportional to the noise. With `needs` those at the thermal noise, cell b's users
send `rise[b] * needs`, and::

    M[b, c] = sum over b's users of needs[u] * leak[u, c]
    rise    = 1 + M.T @ rise
    price   = (each cell's sum of needs) + M @ price

A cell's price is the total power that a unit of noise there costs the network. No finite powers
exist if M's spectral radius is 1 or more.
"""

import copy
from collections.abc import Callable

import numpy as np

from sicbase.arrays import Flags, Floats, Ints
from sicbase.tolerances import LIMIT_SLACK
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import NetworkAllocation
from sicsim.radio.network.system import System

Reorder = Callable[["Plan", int, float], bool]
"""Gives a plan's cell an order that meets the limits at that rise, and says if it found one."""


class Plan:
    """Orders for all cells, with the power that each user then `needs` at the thermal noise.

    That is 0 for a user who is turned away. For one who is admitted, it may be infinite.
    """

    def __init__(self, coupling: Coupling, admitted: Flags) -> None:
        cells = len(coupling.members)
        self.coupling = coupling
        self.admitted = admitted
        self.orders: list[Ints] = [members[:0] for members in coupling.members]
        self.needs = np.zeros(len(admitted))
        self.proven = np.ones(cells, dtype=bool)  # that a cell's order is the best for its purpose
        self._matrix = np.zeros((cells, cells))
        self._totals = np.zeros(cells)
        self._system = System(self._matrix, None)

    def copy(self) -> "Plan":
        twin = copy.copy(self)
        for name in ("admitted", "orders", "needs", "proven", "_matrix", "_totals"):
            setattr(twin, name, getattr(self, name).copy())
        twin._system = System(twin._matrix, self._system.perron_vector)
        return twin

    def users_of(self, cell: int) -> Ints:
        members = self.coupling.members[cell]
        return members[self.admitted[members]]

    def occupied_cells(self) -> list[int]:
        return np.unique(self.coupling.serving[self.admitted]).tolist()

    def adopt(self, cell: int, order: Ints, needs: Floats) -> None:
        """Give a cell a new order.

        `order` and `needs` count only the cell's admitted users, as its receiver does.
        """
        users = self.users_of(cell)
        self.orders[cell] = users[order]
        self.needs[users] = needs
        counted = needs if np.isfinite(needs).all() else np.zeros(len(users))
        self._matrix[cell] = counted @ self.coupling.leak[users]
        self._totals[cell] = counted.sum()
        self._system = System(self._matrix, self._system.perron_vector)

    def turn_away(self, user: int) -> int:
        """Return the user's cell, which needs a new order unless it is now empty."""
        cell = int(self.coupling.serving[user])
        self.admitted[user] = False
        self.needs[user] = 0.0
        if not len(self.users_of(cell)):
            self.adopt(cell, np.zeros(0, dtype=np.int64), np.zeros(0))
            self.proven[cell] = True
        return cell

    def rises(self) -> Floats | None:
        """Each cell's noise over the thermal noise, or None if no finite powers exist."""
        return self._system.rises if np.isfinite(self.needs).all() else None

    def weights(self) -> Floats:
        """What a unit of each user's power costs the network: itself, and the noise it makes.

        Without finite powers, M's Perron vector stands in for the prices. Orders that are better
        by those weights lower the spectral radius.
        """
        if self.rises() is None:
            prices = self._system.perron_direction(self._totals)
        else:
            prices = self._system.prices(self._totals)
        return 1 + self.coupling.leak @ prices.clip(0)

    def powers(self, rises: Floats) -> Floats:
        return self.needs * rises[self.coupling.serving]

    def overshoots(self, rises: Floats) -> Floats:
        """Each user's power over its limit."""
        return self.powers(rises) / self.coupling.limits

    def is_within_limits(self) -> bool:
        rises = self.rises()
        return rises is not None and bool(self.overshoots(rises).max() <= LIMIT_SLACK)

    def mended(self, reorder: Reorder | None) -> "Plan | None":
        """This plan if it meets the limits, or else a copy whose cells are reordered to meet them.

        Return None if that fails.
        """
        plan = self
        coupling = self.coupling
        for _ in range(len(self.orders) + 3):  # a cell may need it again once its noise has risen
            if (rises := plan.rises()) is None:
                return None
            overshoots = plan.overshoots(rises)
            if overshoots.max() <= LIMIT_SLACK:
                return plan
            hopeless = (
                coupling.lone_powers * rises[coupling.serving] > coupling.limits * LIMIT_SLACK
            )
            if reorder is None or hopeless[plan.admitted].any():
                return None
            plan = plan.copy()
            cell = int(coupling.serving[overshoots.argmax()])
            if not reorder(plan, cell, rises[cell]):
                return None
        return None

    def worst_user(self) -> int:
        """Whom to turn away. It is a heuristic, and claims no least number.

        That is the user furthest over its limit. Without finite powers, it is the one who adds the
        most to the spectral radius, or in a cell that has none even alone, its weakest.
        """
        coupling = self.coupling
        if (rises := self.rises()) is not None:
            return int(self.overshoots(rises).argmax())
        if not np.isfinite(self.needs).all():
            users = self.users_of(coupling.serving[np.argmin(np.isfinite(self.needs))])
            return int(users[coupling.unlimited_receiver(users).lone_powers.argmax()])
        ones = np.ones(len(self._totals))
        heard = self._system.perron_direction(ones, transposed=True)
        harmful = self._system.perron_direction(ones)
        return int(np.argmax(self.needs * heard[coupling.serving] * (coupling.leak @ harmful)))

    def allocation(self) -> NetworkAllocation:
        """The plan's orders and powers. It must meet the limits."""
        rises = self.rises()
        assert rises is not None
        powers = np.minimum(self.powers(rises), self.coupling.limits)
        return NetworkAllocation(
            tuple(self.orders), powers, self.admitted, unproven=not self.proven.all()
        )


def hopeful_plan(coupling: Coupling) -> Plan:
    """A plan that has no orders yet, and admits every user who could be served if it were alone."""
    reachable = coupling.lone_powers <= coupling.limits * LIMIT_SLACK
    return Plan(coupling, reachable & np.isfinite(coupling.lone_powers))
