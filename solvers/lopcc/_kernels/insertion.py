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

from lopcc._problem import Problem
from sicbase.arrays import Floats, Ints
from sicbase.jit import as_int, helper, inlined
from sicbase.lanes import empty_rows, lane_count, load, padded_rows, store
from sicbase.tolerances import LIMIT_SLACK

_ALPHAS, _BETAS = 0, 1


class Walk(NamedTuple):
    """An order under change, with the best one seen. The first `size` entries are in use."""

    costs: Floats
    costs_t: Floats
    limits: Floats
    alphas: Floats
    betas: Floats  # row 0 is each item's price in the objective: 1, except during repair
    fresh: Ints  # the last valid row of `alphas` and of `betas`
    order: Ints
    added: Floats  # by position: what the item in hand would add there
    scratch: Floats
    spare: Ints  # two rows of items
    far_target: Ints  # by item: a distant position that may be worth pricing, or -1
    best_order: Ints
    best: Floats  # its excess over the limits, its cost, and the least cost of any order seen
    random: Ints  # the generator's state
    window: int  # moves up to so many places are always priced, longer ones if they look good
    stop: Ints


def new_walk(problem: Problem, seed: int, stop: Ints) -> Walk:
    """A walk from the order of increasing weight."""
    n = problem.n
    alphas, betas = empty_rows(2 * (n + 1), n).reshape(2, n + 1, -1)
    alphas[0], betas[0] = 0.0, 1.0
    alphas[0, :n] = problem.weights
    order = np.argsort(problem.weights, kind="stable").astype(np.int64)
    return Walk(
        costs=padded_rows(problem.costs),
        costs_t=padded_rows(problem.costs.T),
        limits=problem.limits * LIMIT_SLACK,
        alphas=alphas,
        betas=betas,
        fresh=np.zeros(2, dtype=np.int64),
        order=order,
        added=np.empty(n + 1),
        scratch=np.empty(n),
        spare=np.empty((2, n), dtype=np.int64),
        far_target=np.full(n, -1, dtype=np.int64),
        best_order=order.copy(),
        best=np.full(3, np.inf),
        random=np.array([int(seed) % 2**63], dtype=np.int64),
        window=n if n <= 64 else 8,
        stop=stop,
    )


@inlined
def changed(walk: Walk, same_at_front: int, same_at_back: int) -> None:
    """Note that the order has changed, but for so many items at each end."""
    walk.fresh[_BETAS] = min(walk.fresh[_BETAS], same_at_front)
    walk.fresh[_ALPHAS] = min(walk.fresh[_ALPHAS], same_at_back)


@inlined
def _extend(rows: Floats, row: int, costs: Floats, item: int) -> None:
    factor = rows[row, item]
    for k in range(0, rows.shape[1], lane_count(rows)):
        store(rows, row + 1, k, load(rows, row, k) + load(costs, item, k) * factor)


@helper
def refresh(walk: Walk, size: int, front: int, back: int) -> None:
    """Make `betas` valid up to row `front`, and `alphas` up to row `back`."""
    for row in range(walk.fresh[_BETAS], front):
        _extend(walk.betas, row, walk.costs, walk.order[row])
    for row in range(walk.fresh[_ALPHAS], back):
        _extend(walk.alphas, row, walk.costs_t, walk.order[size - 1 - row])
    walk.fresh[_BETAS] = max(walk.fresh[_BETAS], front)
    walk.fresh[_ALPHAS] = max(walk.fresh[_ALPHAS], back)


@helper
def measure(walk: Walk) -> tuple[float, float]:
    """The whole order's excess (0 within the limits, else from 0 to 1 an item) and its cost."""
    n = len(walk.order)
    refresh(walk, n, as_int(0), n)
    excess, cost = 0.0, 0.0
    for back in range(n):
        item = walk.order[n - 1 - back]
        value = walk.alphas[back, item]
        if math.isnan(value):  # 0 * overflow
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
    changed(walk, min(source, target), len(walk.order) - 1 - max(source, target))


@helper
def insert_at_best(walk: Walk, size: int, item: int) -> None:
    """Add `item` to the first `size` entries of the order, where it costs least."""
    refresh(walk, size, size, size)
    best, least_added = 0, math.inf
    for position in range(size + 1):
        added = walk.alphas[size - position, item] * walk.betas[position, item]
        if added < least_added:
            best, least_added = position, added
    for i in range(size, best, -1):
        walk.order[i] = walk.order[i - 1]
    walk.order[best] = item
    changed(walk, best, size - best)


@inlined
def price_positions(walk: Walk, source: int, first: int, last: int) -> None:
    """Fill `added[first : last + 1]` for the item at `source`, in O((last - first)**2)."""
    order, n = walk.order, len(walk.order)
    item, back = order[source], n - 1 - source
    refresh(walk, n, source, back)
    alpha, beta = walk.alphas[back, item], walk.betas[source, item]
    walk.added[source] = alpha * beta
    for position in range(source - 1, first - 1, -1):
        passed = order[position]
        value = walk.alphas[back, passed]
        for j in range(source - 1, position, -1):
            value += _at(walk.costs, passed, order, j) * walk.scratch[np.uint64(j)]
        walk.scratch[position] = value
        alpha += walk.costs[item, passed] * value
        walk.added[position] = alpha * walk.betas[position, item]
    for position in range(source + 1, last + 1):
        passed = order[position]
        reach = walk.betas[source, passed]
        for j in range(source + 1, position):
            reach += _at(walk.costs_t, passed, order, j) * walk.scratch[np.uint64(j)]
        walk.scratch[position] = reach
        beta += walk.costs_t[item, passed] * reach
        walk.added[position] = beta * walk.alphas[n - 1 - position, item]


@inlined
def _at(costs: Floats, item: int, order: Ints, position: int) -> float:
    """`costs[item, order[position]]`. Unsigned indices spare Numba's test for negative ones."""
    return costs[np.uint64(item), np.uint64(order[np.uint64(position)])]


@helper
def spot_far_targets(walk: Walk) -> None:
    """Guess for each item, in O(n), whether a move beyond the window would pay.

    Pricing such a move exactly takes O(n**2), and most do not pay. The rows with the item still in
    the order overstate what it meets on its way, on average by its own share of the cost.
    """
    n, window = len(walk.order), walk.window
    cost = measure(walk)[1]
    refresh(walk, n, n, n)
    for source in range(n):
        item = walk.order[source]
        alpha, beta = walk.alphas[n - 1 - source, item], walk.betas[source, item]
        kept = max(1.0 - alpha * beta / cost, 0.0)
        target, least_added = -1, alpha * beta
        for position in range(source - window):
            guess = alpha + (walk.alphas[n - position, item] - alpha) * kept
            if guess * walk.betas[position, item] < least_added:
                target, least_added = position, guess * walk.betas[position, item]
        for position in range(source + window + 1, n):
            guess = beta + (walk.betas[position + 1, item] - beta) * kept
            if guess * walk.alphas[n - 1 - position, item] < least_added:
                target, least_added = position, guess * walk.alphas[n - 1 - position, item]
        walk.far_target[item] = target
