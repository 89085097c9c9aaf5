"""The values of one order, and the bound that holds for all orders."""

from sicbase.arrays import Floats, Ints
from sicbase.jit import kernel


@kernel
def evaluate(weights: Floats, costs: Floats, order: Ints, values: Floats) -> float:
    """Fill `values`, indexed by item, and return their sum."""
    cost = 0.0
    for i in range(len(order) - 1, -1, -1):
        u = order[i]
        value = weights[u]
        for j in range(i + 1, len(order)):
            # A cost of 0 is skipped, since 0 times an overflowed value must be 0 and not NaN.
            if costs[u, order[j]] != 0:
                value += costs[u, order[j]] * values[order[j]]
        values[u] = value
        cost += value
    return cost


@kernel
def pair_bound(weights: Floats, costs: Floats) -> float:
    """No order costs less: of any two items one comes first, and pays for the other's weight."""
    bound = 0.0
    for u in range(len(weights)):
        bound += weights[u]
        for v in range(u):
            bound += min(costs[u, v] * weights[v], costs[v, u] * weights[u])
    return bound
