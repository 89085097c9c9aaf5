"""The insertion move that both heuristics are built on.

Take x out of an order. At any position, x would have a value alpha (its weight plus what it pays
for the items after it) and a reach beta (1 plus what the items before it pay, in the end, for each
unit of its value). Putting it there adds exactly `alpha * beta` to the cost.

Row t of `alphas` holds every item's alpha in front of the last t items, and row k of `betas` its
beta behind the first k. Rows are refreshed only when they are needed. Nothing is ever subtracted,
so no digits are lost however badly the costs are scaled.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.jit import as_int, helper, inlined, kernel, pasted
from sicbase.pointers import WholeRows, as_pointers, lanes_of, whole_rows
from sicbase.tolerances import LIMIT_SLACK

# The slots of `Walk.state` follow.

# This slot holds the number of the last valid row of `alphas`.
_ALPHAS = 0
# This slot holds the number of the last valid row of `betas`.
_BETAS = 1
# This slot holds the state of the random generator.
RANDOM = 2

# The slots of `Walk.best` follow.

# This slot says how far the best order is over the limits.
EXCESS = 0
# This slot holds the cost of the best order.
COST = 1
# This slot holds the least cost of any order seen, whether or not it met the limits.
LEAST_COST = 2

_LANES = 8


class Walk(NamedTuple):
    """An order under change, with the best one seen. Kernels use it through pointers."""

    n: int
    # A row of costs, alphas or betas has so many vectors of lanes.
    vectors: int
    # Moves of up to so many places are always priced, and longer ones only if they look good.
    window: int
    costs: WholeRows
    costs_t: WholeRows
    alphas: WholeRows
    # Row 0 is each item's price in the objective, which is 1 except during repair.
    betas: WholeRows
    limits: Floats
    # For each position, this is the cost that the item in hand would add there.
    added: Floats
    scratch: Floats
    # Its slots are named above.
    best: Floats
    order: Ints
    best_order: Ints
    # This is working space for the items that are out of the order.
    waiting: Ints
    # GRASP keeps its first order here, and iterated greedy the one that it improves.
    member: Ints
    # For each item, this is a distant position that may be worth pricing, or else -1.
    far_target: Ints
    # Its slots are named above.
    state: Ints
    # This is the flag with which the watch stops the search.
    stop: Ints


def new_walk(n: int, stop: Ints) -> Walk:
    """Room for a walk. `start` gives it a problem, and it may be used again for another."""
    vectors = math.ceil(n / _LANES)
    rows = whole_rows(4 * (n + 1) * vectors, _LANES, np.float64).reshape(4, -1)
    rows.view(np.float64).fill(0.0)
    reals, words = np.empty((4, n + 3)), np.empty((6, n + 3), dtype=np.int64)
    return Walk._make((n, vectors, n if n <= 64 else 8, *rows, *reals, *words, stop))


@kernel
def start(arrays: Walk, weights: Floats, costs: Floats, limits: Floats, seed: int) -> None:
    """Start the walk at the order of increasing weight, with ties broken by number."""
    walk = as_pointers(arrays)
    for u in range(walk.n):
        rank = 0
        for v in range(walk.n):
            row(walk, walk.costs, u)[v] = row(walk, walk.costs_t, v)[u] = costs[u, v]
            rank += (weights[v] < weights[u]) | ((weights[v] == weights[u]) & (v < u))
        walk.order[rank] = walk.best_order[rank] = walk.member[rank] = u
        row(walk, walk.alphas, 0)[u], row(walk, walk.betas, 0)[u] = weights[u], 1.0
        walk.limits[u], walk.far_target[u] = limits[u] * LIMIT_SLACK, -1
    walk.best[EXCESS] = walk.best[COST] = walk.best[LEAST_COST] = math.inf
    walk.state[_ALPHAS], walk.state[_BETAS], walk.state[RANDOM] = 0, 0, seed


@inlined
def row(walk: Walk, rows: WholeRows, index: int) -> Floats:
    """A row of costs, alphas or betas, by item."""
    return lanes_of(rows, index * walk.vectors)


@pasted
def changed(walk: Walk, same_at_front: int, same_at_back: int) -> None:
    """Note that the order has changed, except for so many items at each end."""
    walk.state[_BETAS] = min(walk.state[_BETAS], same_at_front)
    walk.state[_ALPHAS] = min(walk.state[_ALPHAS], same_at_back)


@pasted
def _extend(walk: Walk, rows: WholeRows, index: int, costs: WholeRows, item: int) -> None:
    factor, start = row(walk, rows, index)[item], index * walk.vectors
    for k in range(walk.vectors):
        rows[start + walk.vectors + k] = rows[start + k] + costs[item * walk.vectors + k] * factor


@inlined
def refresh(walk: Walk, size: int, front: int, back: int) -> None:
    """Make `betas` valid up to row `front`, and `alphas` up to row `back`."""
    for index in range(walk.state[_BETAS], front):
        _extend(walk, walk.betas, index, walk.costs, walk.order[index])
    for index in range(walk.state[_ALPHAS], back):
        _extend(walk, walk.alphas, index, walk.costs_t, walk.order[size - 1 - index])
    walk.state[_BETAS] = max(walk.state[_BETAS], front)
    walk.state[_ALPHAS] = max(walk.state[_ALPHAS], back)


@helper
def measure(walk: Walk) -> tuple[float, float]:
    """The whole order's excess (0 within the limits, else from 0 to 1 an item) and its cost."""
    n = walk.n
    refresh(walk, n, as_int(0), n)
    excess, cost = 0.0, 0.0
    for back in range(n):
        item = walk.order[n - 1 - back]
        value = row(walk, walk.alphas, back)[item]
        if math.isnan(value):
            # The NaN comes from multiplying 0 by a value that has overflowed.
            value = math.inf
        cost += value
        if value > walk.limits[item]:
            excess += 1.0 - walk.limits[item] / value
    return excess, cost


@helper
def move(walk: Walk, source: int, target: int) -> None:
    item = walk.order[source]
    step = 1 if target > source else -1
    for i in range(source, target, step):
        walk.order[i] = walk.order[i + step]
    walk.order[target] = item
    changed(walk, min(source, target), walk.n - 1 - max(source, target))


@pasted
def insert_at_best(walk: Walk, size: int, item: int) -> None:
    """Add `item` to the first `size` entries of the order, where it costs least."""
    refresh(walk, size, size, size)
    best, least_added = 0, math.inf
    for position in range(size + 1):
        added = (
            row(walk, walk.alphas, size - position)[item] * row(walk, walk.betas, position)[item]
        )
        if added < least_added:
            best, least_added = position, added
    for i in range(size, best, -1):
        walk.order[i] = walk.order[i - 1]
    walk.order[best] = item
    changed(walk, best, size - best)


@pasted
def price_positions(walk: Walk, source: int, first: int, last: int) -> None:
    """Fill `added[first : last + 1]` for the item at `source`, in O((last - first)**2)."""
    order, n = walk.order, walk.n
    item, back = order[source], n - 1 - source
    refresh(walk, n, source, back)
    alpha, beta = row(walk, walk.alphas, back)[item], row(walk, walk.betas, source)[item]
    walk.added[source] = alpha * beta
    for position in range(source - 1, first - 1, -1):
        passed = order[position]
        value = row(walk, walk.alphas, back)[passed]
        for j in range(source - 1, position, -1):
            value += row(walk, walk.costs, passed)[order[j]] * walk.scratch[j]
        walk.scratch[position] = value
        alpha += row(walk, walk.costs, item)[passed] * value
        walk.added[position] = alpha * row(walk, walk.betas, position)[item]
    for position in range(source + 1, last + 1):
        passed = order[position]
        reach = row(walk, walk.betas, source)[passed]
        for j in range(source + 1, position):
            reach += row(walk, walk.costs_t, passed)[order[j]] * walk.scratch[j]
        walk.scratch[position] = reach
        beta += row(walk, walk.costs_t, item)[passed] * reach
        walk.added[position] = beta * row(walk, walk.alphas, n - 1 - position)[item]


@pasted
def spot_far_targets(walk: Walk) -> None:
    """Guess for each item, in O(n), whether a move beyond the window would pay.

    Pricing such a move exactly takes O(n**2), and most do not pay. The rows with the item still in
    the order overstate what it meets on its way, on average by its own share of the cost.
    """
    n, window = walk.n, walk.window
    cost = measure(walk)[1]
    refresh(walk, n, n, n)
    for source in range(n):
        item = walk.order[source]
        alpha = row(walk, walk.alphas, n - 1 - source)[item]
        beta = row(walk, walk.betas, source)[item]
        kept = max(1.0 - alpha * beta / cost, 0.0)
        target, least_added = -1, alpha * beta
        for position in range(source - window):
            guess = alpha + (row(walk, walk.alphas, n - position)[item] - alpha) * kept
            added = guess * row(walk, walk.betas, position)[item]
            if added < least_added:
                target, least_added = position, added
        for position in range(source + window + 1, n):
            guess = beta + (row(walk, walk.betas, position + 1)[item] - beta) * kept
            added = guess * row(walk, walk.alphas, n - 1 - position)[item]
            if added < least_added:
                target, least_added = position, added
        walk.far_target[item] = target
