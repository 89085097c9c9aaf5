"""The paper's receiver: a matched filter, with successive cancellation. Its order is a BLOP-CC.

Three users on two antennas need this much power in all, for 0 dB each:

>>> import sicsim
>>> keys = sicsim.Scenario(filter="matched", snir_target_db=0, noise_density=0.1)
>>> H = [[1, 0.8 + 0.3j, 0.2j], [0.1j, 0.6, 0.5 - 0.4j]]
>>> drop = sicsim.make_drop(keys, "channels", 0, channels=H)
>>> best = sicsim.make_receiver(drop, keys).best_order()
>>> round(best.cost, 4), best.order.tolist()
(0.5049, [1, 0, 2])
"""

from functools import cached_property

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicbase.options import Options
from sicsim.radio.receiver.base import Receiver
from sicsim.radio.receiver.radio import matched_snir


class MatchedSic(Receiver):
    cancels = True
    has_budget = False
    _solves_lopcc = True

    @cached_property
    def problem(self) -> lopcc.Problem:
        """The ordering problem.

        A user whom no power can serve is in it with no weight and no costs.
        """
        weights = self.lone_powers
        costs = self._costs
        if weights.max() == np.inf:
            heard = weights < np.inf
            weights = np.where(heard, weights, 0)
            costs = np.where(heard[:, None], costs, 0)
        return lopcc.Problem(weights, costs, self.limits)

    def weighted_problem(self, weights: Floats, limits: Floats) -> lopcc.Problem | None:
        if self.lone_powers.max() == np.inf:
            return None
        costs = self._costs * (weights[:, None] / weights)
        return lopcc.Problem(self.lone_powers * weights, costs, limits * weights)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        position = order.argsort()
        return matched_snir(
            self.radio, self.view.rho, powers, position[:, None] > position, self.view.echoes
        )

    def _least_powers(self, order: Ints) -> Floats:
        return np.maximum(self.problem.values(order), self.lone_powers)

    def _held_powers(self, order: Ints) -> Floats:
        costs = self.problem.costs
        powers = np.zeros(self.users)
        for user in order[::-1]:
            # A power may be infinite, and must add nothing where it has no cost.
            disturbing_powers = np.where(costs[user] > 0, powers, 0)
            needed = self.lone_powers[user] + np.sum(costs[user] * disturbing_powers)
            powers[user] = min(needed, self.limits[user])
        return powers

    def _best_order(self, method: str, options: Options) -> lopcc.Result:
        return lopcc.solve(self.problem, method, **vars(options))
