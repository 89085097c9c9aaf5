"""The best orders of all cells together, by Howard's policy iteration.

A cell's row of the linear system depends on its own order alone. So the least prices solve::

    price[b] = min over b's orders of the sum over its users of (1 + leak[u] @ price) * needs[u]

That is the cell's own problem with a weight for each user. Each round solves every cell at the
present prices, and then the system for new ones. When no cell can do better, and each was solved
exactly, no orders need less total power. The limits play no part in that, so an answer that meets
them is the optimum with them too.

Users are turned away with a quick search, and only the last few sets of users get the thorough one.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicbase.tolerances import GAP, SAME_COST
from sicsim.radio.network.bounds import least_prices
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import NetworkAllocation
from sicsim.radio.network.plan import Plan, hopeful_plan

_MOST_ROUNDS = 30  # 3 to 5 are usual
_ROUNDING = 1e-12  # a share of a cell's cost; a smaller gain could go round in circles
_QUICK_TOLERANCE = 0.2  # the quick search leaves a cell alone until its weights shift by this share


class _Search:
    """One way to search a cell, with what it last found in each."""

    def __init__(self, coupling: Coupling, method: str, iterations: int | None, tolerance: float):
        self._coupling = coupling
        self._method = method
        self._iterations = iterations
        self._tolerance = tolerance
        self.weights = np.full(len(coupling.serving), np.nan)  # at each cell's last search
        self.bounds = np.zeros(len(coupling.members))  # on its weighted sum at those weights

    def forget(self, cell: int) -> None:
        self.weights[self._coupling.members[cell]] = np.nan

    def improve(self, plan: Plan) -> bool:
        """Go round until no cell finds a better order. Return False if the rounds ran out."""
        for _ in range(_MOST_ROUNDS):
            weights = plan.weights()
            changed = False
            for cell in self._stale_cells(plan, weights):
                changed |= self._search(plan, cell, weights)
            if not changed:
                return True
        return False

    def _stale_cells(self, plan: Plan, weights: Floats) -> list[int]:
        """The cells whose weights have changed enough since their last search.

        Scaling all of a cell's weights alike leaves its best order as it is, so that does not
        count.
        """
        serving = self._coupling.serving[plan.admitted]
        shifts = (weights / self.weights)[plan.admitted]  # NaN in a cell that was not searched
        most = np.zeros(len(self.bounds))
        least = np.full(len(self.bounds), np.inf)
        with np.errstate(invalid="ignore"):
            np.maximum.at(most, serving, shifts)
            np.minimum.at(least, serving, shifts)
        return np.flatnonzero(~(most <= least * (1 + self._tolerance))).tolist()

    def _search(self, plan: Plan, cell: int, all_weights: Floats) -> bool:
        users = plan.users_of(cell)
        weights = self.weights[users] = all_weights[users]
        found = self._solve(users, weights, np.full(len(users), np.inf))
        self.bounds[cell] = found.lower_bound or 0.0
        plan.proven[cell] = found.status == "optimal"
        if found.order is None or found.values is None:
            return False
        needs = found.values / weights
        is_better = weights @ needs < weights @ plan.needs[users] * (1 - _ROUNDING)
        if is_better:
            plan.adopt(cell, found.order, needs)
        return bool(is_better)

    def reorder(self, plan: Plan, cell: int, rise: float) -> bool:
        users = plan.users_of(cell)
        weights = self.weights[users]
        found = self._solve(users, weights, self._coupling.limits[users] / rise)
        if found.order is None or found.values is None:
            return False
        plan.adopt(cell, found.order, found.values / weights)
        return True

    def heed_limits(self, plan: Plan) -> None:
        """Raise the cells' bounds with the help of the power limits.

        No cell's noise is under the thermal noise, so an order that breaks a limit there never
        fits.
        """
        limits = self._coupling.limits
        for cell in np.unique(self._coupling.serving[plan.needs > limits]):
            users = plan.users_of(cell)
            found = self._solve(users, self.weights[users], limits[users])
            self.bounds[cell] = max(self.bounds[cell], found.lower_bound or 0.0)

    def _solve(self, users: Ints, weights: Floats, limits: Floats) -> lopcc.Result:
        coupling = self._coupling
        tuning = self._coupling.tuning
        receiver = coupling.unlimited_receiver(users)
        effort: dict[str, Any] = {"seed": coupling.seed, "iterations": self._iterations}
        if self._method == "exact":
            effort = {"node_limit": coupling.node_limit(receiver), "memory_mb": tuning.memory_mb}
        effort["time_limit"] = tuning.time_limit_s
        if problem := receiver.weighted_problem(weights, limits):
            return lopcc.solve(problem, self._method, **effort)
        weighted = coupling.weighted_receiver(users, weights, limits)
        found = weighted.best_order(self._method, **effort)
        if receiver.proves or found.order is None:
            return found
        # A user's own filter may depend on the signatures' scale, so it is given the real ones.
        return replace(found, values=weights * receiver.least_powers(found.order))


def jointly(coupling: Coupling, method: str) -> NetworkAllocation:
    """Choose all cells' orders together. `method`, `exact` or `grasp`, is the thorough search."""
    plan = hopeful_plan(coupling)
    quick = _Search(coupling, "grasp", 1, _QUICK_TOLERANCE)
    for cell in plan.occupied_cells():
        _strongest_first(plan, cell)
    turned_away = []
    while True:
        quick.improve(plan)
        if (served := plan.mended(quick.reorder)) is not None:
            break
        turned_away.append(plan.worst_user())
        cell = plan.turn_away(turned_away[-1])
        quick.forget(cell)
        _strongest_first(plan, cell)

    # The thorough search may serve those who were turned away last, and so all if that can be done.
    best = None
    for user in reversed(turned_away):
        larger = plan.copy()
        larger.admitted[user] = True
        _strongest_first(larger, coupling.serving[user])
        if (found := _thoroughly(larger, method, None)) is None:
            break
        plan = larger
        best = found
    best = best or _thoroughly(plan.copy(), method, served)
    assert best is not None
    return best


def joint_orders(coupling: Coupling, method: str) -> tuple[list[Ints], bool]:
    """The best orders with nobody turned away and no limits, and whether they lack a proof.

    Where no finite powers exist, they are those that bring the network nearest to having some.
    """
    plan = Plan(coupling, np.isfinite(coupling.lone_powers))
    for cell in plan.occupied_cells():
        _strongest_first(plan, cell)
    _Search(coupling, "grasp", 1, _QUICK_TOLERANCE).improve(plan)
    search = _Search(coupling, method, coupling.tuning.grasp_iterations, _ROUNDING)
    is_optimal = search.improve(plan) and bool(plan.proven.all())
    return plan.orders, method == "exact" and not is_optimal


def _strongest_first(plan: Plan, cell: int) -> None:
    if len(users := plan.users_of(cell)):
        receiver = plan.coupling.unlimited_receiver(users)
        plan.adopt(cell, receiver.strongest_first, receiver.least_powers(receiver.strongest_first))


def _thoroughly(plan: Plan, method: str, known: Plan | None) -> NetworkAllocation | None:
    """The best allocation for the plan's users within the limits, or None if none is found.

    `known` is a plan for the same users that is known to meet the limits.
    """
    coupling = plan.coupling
    search = _Search(coupling, method, coupling.tuning.grasp_iterations, _ROUNDING)
    is_optimal = search.improve(plan) and bool(plan.proven.all())
    mended = plan.mended(search.reorder)
    candidates = [each.allocation() for each in (mended, known) if each is not None]
    if not candidates:
        return None
    best = min(candidates, key=lambda each: each.powers.sum())
    total = float(best.powers.sum())
    if is_optimal and mended is plan:
        return replace(best, lower_bound=total * (1 - GAP), unproven=False)
    search.heed_limits(plan)
    prices = least_prices(coupling, plan.admitted, search.weights, search.bounds)
    bound = min(float(prices.sum()), total) * (1 - GAP)
    unproven = method == "exact" and bound < total * (1 - SAME_COST)
    return replace(best, lower_bound=bound, unproven=unproven)
