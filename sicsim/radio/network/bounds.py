"""Lower bounds on a network's total power, from bounds on its cells.

The least prices solve `price = T(price)`, where T takes each cell's least weighted sum of powers.
T is monotone. So from prices that are no higher than those, such as 0, anything that is no higher
than T's value gives such prices again. Their sum is a bound at every step.
"""

from collections.abc import Callable

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.receiver.linear import MOST_GROWTH

_MOST_STEPS, _SETTLED = 300, 1e-11
_MOST_SHANNON_ROUNDS, _WORTHWHILE = 12, 1e-3
_LARGEST_PRICE = 1e100  # the steps end here, long before a number overflows


def least_prices(coupling: Coupling, admitted: Flags, weights: Floats, bounds: Floats) -> Floats:
    """A lower bound on each cell's price.

    It needs a bound on each cell's least weighted sum of powers, at any one set of `weights`.

    Other weights are some share of those, plus a rest that is not negative. The first part costs
    at least that share of the bound, and the rest at least what each user needs alone. The prices
    are infinite if it is proven that they rise for ever.
    """
    serving = coupling.serving[admitted]
    leak = coupling.leak[admitted]
    weights = weights[admitted]
    lone = coupling.lone_powers[admitted]
    cells = len(bounds)
    occupied = np.bincount(serving, minlength=cells) > 0
    beyond_lone = np.maximum(bounds - np.bincount(serving, weights * lone, cells), 0) * occupied

    def least_sums(other_weights: Floats) -> Floats:
        shares = np.where(occupied, np.inf, 0)
        np.minimum.at(shares, serving, other_weights / weights)
        return shares * beyond_lone + np.bincount(serving, other_weights * lone, cells)

    prices = np.zeros(cells)
    for _ in range(_MOST_STEPS):
        before = prices
        prices = np.maximum(prices, least_sums(1 + leak @ prices))
        if prices.sum() <= before.sum() * (1 + _SETTLED):
            return prices
        if prices.sum() > _LARGEST_PRICE:
            break
    if _feeds_itself(prices, lambda each: least_sums(leak @ each)):
        return np.full(cells, np.inf)
    return prices


def _feeds_itself(prices: Floats, caused_by: Callable[[Floats], Floats]) -> bool:
    """True if some cells raise each other's prices without end, even without thermal noise.

    That proves that no finite prices exist. Cells that fall short are left out, until none does.
    """
    while (falls_short := caused_by(prices) < prices).any():
        prices = np.where(falls_short, 0.0, prices)
    return bool(prices.any())


def shannon_bound(coupling: Coupling, admitted: Flags) -> float:
    """No receivers that take other cells as noise serve the admitted users with less power.

    It is infinite where no finite powers serve them.
    """
    if not np.isfinite(coupling.lone_powers[admitted]).all():
        return np.inf
    weights = np.ones(len(admitted))
    best = 0.0
    for _ in range(_MOST_SHANNON_ROUNDS if coupling.leak.any() else 1):
        bounds = np.zeros(len(coupling.members))
        for cell, members in enumerate(coupling.members):
            if len(users := members[admitted[members]]):
                no_limits = np.full(len(users), np.inf)
                receiver = coupling.weighted_receiver(users, weights[users], no_limits)
                bounds[cell] = receiver.shannon_bound()
        prices = least_prices(coupling, admitted, weights, bounds)
        if prices.max() == np.inf:
            return np.inf
        gained = prices.sum() > best * (1 + _WORTHWHILE)
        best = max(best, float(prices.sum()))
        weights = 1 + coupling.leak @ prices
        if weights[admitted].max(initial=1) > MOST_GROWTH:
            return np.inf
        if not gained:
            break
    return best
