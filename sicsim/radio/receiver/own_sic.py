"""A filter of the user's own with successive cancellation. Its search for the order proves nothing.

>>> import sicsim
>>> scenario = sicsim.Scenario(filter="mine", noise_density=1, snir_target_db=0)
>>> drop = sicsim.make_drop(scenario, "channels", 0, channels=[[1, 2j]])
>>> receiver = sicsim.make_receiver(drop, scenario, filters={"mine": lambda wanted, *_: wanted})
>>> best = receiver.best_order()
>>> best.status, best.order.tolist(), round(best.cost, 9)
('feasible', [1, 0], 1.5)
"""

import itertools
import math

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicbase.options import Options
from sicbase.tolerances import GAP
from sicbase.watch import Watch
from sicsim.radio.receiver.linear import MOST_GROWTH
from sicsim.radio.receiver.own_filter import OwnReceiver

_MOST_STEPS, _SETTLED = 60, 1e-11
# A search may work out one user's power so many times, which takes a second or so.
_USUAL_PLACEMENTS = 3_000
_START_NOISE_DB = 6.0

_Score = tuple[float, float]
"""Least is best: the excess over the limits, from 0 to 1 a user, and then the total power."""


class OwnSic(OwnReceiver):
    cancels = True

    def _least_powers(self, order: Ints) -> Floats:
        return self._powers(order.tolist(), np.zeros(self.users), np.full(self.users, np.inf))

    def _held_powers(self, order: Ints) -> Floats:
        return self._powers(order.tolist(), np.zeros(self.users), self.limits)

    def _powers(self, users: list[int], behind: Floats, caps: Floats) -> Floats:
        """From the back: add these users in front of those whose powers are `behind`."""
        powers = behind.copy()
        for user in reversed(users):
            needed = self._needed(user, powers.copy()) if np.isfinite(powers).all() else math.inf
            powers[user] = min(needed, caps[user])
        return powers

    def _needed(self, user: int, present: Floats) -> float:
        """The power that a user needs.

        It is found by iterating, since its echoes grow with its power and its filter may change
        with them.
        """
        target = self.targets[user]
        lone = self.lone_powers[user]
        has_echoes = np.count_nonzero(self._copies[user].any(axis=1)) > 1
        behind = present.copy()
        present[user] = lone
        for step in range(_MOST_STEPS if lone < math.inf else 0):
            signal, noise, leaks = self._response(user, present)
            room = signal - target * leaks[user]
            if room > 0:
                power = target * (noise + leaks @ behind) / room
                # In the end, take what the filter's own rounding allows.
                tolerance = _SETTLED if step < _MOST_STEPS // 2 else 1e-6
                if not has_echoes or math.isclose(power, present[user], rel_tol=tolerance):
                    return power
            elif has_echoes and present[user] < MOST_GROWTH * lone:
                power = 10 * present[user]  # a filter may suppress louder echoes better
            else:
                break
            present[user] = power
        return math.inf

    def _best_order(self, method: str, options: Options) -> lopcc.Result:
        """Descend from strongest first, and from randomised versions of that if asked to."""
        self._check_method(method)
        watch = Watch(options.time_limit)
        generator = np.random.default_rng(options.seed)
        starts = [self.strongest_first]
        for _ in range((options.iterations or 1) - 1):
            needs_db = generator.normal(10 * np.log10(self.lone_powers), _START_NOISE_DB)
            starts.append(np.argsort(needs_db))
        budget = options.node_limit or _USUAL_PLACEMENTS
        found = [self._descend(start.tolist(), budget, watch) for start in starts]
        order, powers = min(found, key=lambda each: self._score(each[1]))
        return self._unproven(np.array(order), powers, watch.elapsed())

    def _descend(self, order: list[int], budget: int, watch: Watch) -> tuple[list[int], Floats]:
        """Move one user at a time while that helps, short moves first, within the budget."""
        no_caps = np.full(self.users, np.inf)
        powers = self._powers(order, np.zeros(self.users), no_caps)
        moves = [(a, b) for a, b in itertools.permutations(range(self.users), 2) if b != a - 1]
        moves.sort(key=lambda move: abs(move[0] - move[1]))
        failures = 0
        for source, target in itertools.cycle(moves):
            changed = max(source, target) + 1  # the users behind these keep their powers
            budget -= changed
            if failures == len(moves) or budget < 0 or watch.expired():
                break
            trial = order.copy()
            behind = powers.copy()
            trial.insert(target, trial.pop(source))
            behind[trial[:changed]] = 0
            found = self._powers(trial[:changed], behind, no_caps)
            failures += 1
            if self._score(found) < self._score(powers * (1 - GAP)):
                order = trial
                powers = found
                failures = 0
        return order, powers

    def _score(self, powers: Floats) -> _Score:
        over = powers > self._ceilings
        return float(np.sum(1 - self._ceilings[over] / powers[over])), float(powers.sum())
