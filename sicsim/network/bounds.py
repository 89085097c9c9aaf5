"""Lower bounds on a network's total power, from bounds on its cells.

The least prices solve `price = T(price)`, where T takes each cell's least weighted sum of powers.
T is monotone. So from prices that are no higher than those, such as 0, anything that is no higher
than T's value gives such prices again. Their sum is a bound at every step.
"""

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.network.coupling import Coupling

_MOST_STEPS, _SETTLED = 300, 1e-11
_MOST_SHANNON_ROUNDS, _WORTHWHILE = 12, 1e-3
_HOPELESS = 1e100  # prices that have risen this far show that no finite powers exist


def least_prices(coupling: Coupling, admitted: Flags, weights: Floats, bounds: Floats) -> Floats:
    """From a bound on each cell's least sum of powers at any one set of `weights`, (users,).

    Other weights are some share of those, plus a rest that is not negative. The first part costs
    at least that share of the bound, and the rest at least what each user needs alone.
    """
    serving, leak = coupling.serving[admitted], coupling.leak[admitted]
    weights, lone, cells = weights[admitted], coupling.lone_powers[admitted], len(bounds)
    occupied = np.bincount(serving, minlength=cells) > 0
    beyond_lone = np.maximum(bounds - np.bincount(serving, weights * lone, cells), 0) * occupied
    prices = np.zeros(cells)
    for _ in range(_MOST_STEPS):
        now, shares = 1 + leak @ prices, np.where(occupied, np.inf, 0)
        np.minimum.at(shares, serving, now / weights)
        before = prices.sum()
        prices = np.maximum(prices, shares * beyond_lone + np.bincount(serving, now * lone, cells))
        if not before * (1 + _SETTLED) < prices.sum() < _HOPELESS:
            break
    return prices


def shannon_bound(coupling: Coupling, admitted: Flags) -> float:
    """No receivers that take other cells as noise serve the admitted users with less power."""
    if not np.isfinite(coupling.lone_powers[admitted]).all():
        return np.inf
    weights, best = np.ones(len(admitted)), 0.0
    for _ in range(_MOST_SHANNON_ROUNDS if coupling.leak.any() else 1):
        bounds = np.zeros(len(coupling.members))
        for cell, members in enumerate(coupling.members):
            if len(users := members[admitted[members]]):
                no_limits = np.full(len(users), np.inf)
                receiver = coupling.weighted_receiver(users, weights[users], no_limits)
                bounds[cell] = receiver.shannon_bound()
        prices = least_prices(coupling, admitted, weights, bounds)
        gained, best = prices.sum() > best * (1 + _WORTHWHILE), max(best, float(prices.sum()))
        weights = 1 + coupling.leak @ prices
        if not gained or weights.max() > 1e12:
            break
    return best
