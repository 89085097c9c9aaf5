"""The paper's receiver: a matched filter, with successive cancellation. Its order is a BLOP-CC."""

from functools import cached_property

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicbase.options import Options
from sicsim.receiver.base import Receiver
from sicsim.receiver.radio import matched_snir


class MatchedSic(Receiver):
    cancels = True
    has_budget = False

    @cached_property
    def problem(self) -> lopcc.Problem:
        """A user with a zero channel is in it with no weight, since it disturbs nobody."""
        weights, costs = self.lone_powers, self._costs
        if weights.max() == np.inf:
            heard = weights < np.inf
            weights, costs = np.where(heard, weights, 0), np.where(heard[:, None], costs, 0)
        return lopcc.Problem(weights, costs, self.limits)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        position = order.argsort()
        return matched_snir(self.radio, self.view.rho, powers, position[:, None] > position)

    def _least_powers(self, order: Ints) -> Floats:
        return np.maximum(self.problem.values(order), self.lone_powers)

    def _held_powers(self, order: Ints) -> Floats:
        costs, powers = self.problem.costs, np.zeros(self.users)
        for user in order[::-1]:
            needed = self.lone_powers[user] + np.sum(costs[user] * powers, where=costs[user] > 0)
            powers[user] = min(needed, self.limits[user])
        return powers

    def _best_order(self, method: str, options: Options) -> lopcc.Result:
        return lopcc.solve(self.problem, method, **vars(options))
