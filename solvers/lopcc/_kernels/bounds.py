"""Bounds on a node of the exact search, from its own weights. docs/solvers.md has the proofs.

A node keeps a bound for each item that could be placed next. Products may overflow and turn into
NaN; `maximum` ignores those, which only leaves a bound weaker.
"""

import math

from lopcc._kernels.tree import CANDIDATE, MOST, Tree
from sicbase.arrays import Rows
from sicbase.jit import inlined
from sicbase.lanes import (
    bits_below,
    filled,
    lane_count,
    least,
    load,
    maximum,
    minimum,
    store,
    total,
)


@inlined
def blocks(tree: Tree) -> range:
    """The first lane of each block of a row."""
    return range(0, tree.costs.shape[1], lane_count(tree.costs))


@inlined
def copy_row(tree: Tree, source: Rows, row: int, target: Rows, target_row: int) -> None:
    for k in blocks(tree):
        store(target, target_row, k, load(source, row, k))


@inlined
def fill_row(tree: Tree, rows: Rows, row: int, value: float) -> None:
    for k in blocks(tree):
        store(rows, row, k, value)


@inlined
def node_bound(tree: Tree, m: int) -> float:
    """Some item is placed next, so the least of their bounds holds for the node."""
    low = filled(tree.bounds, math.inf)
    for k in blocks(tree):
        low = minimum(load(tree.bounds, m, k), low)
    return least(low)


@inlined
def limited_bound(tree: Tree, m: int) -> float:
    """The node's bound for orders within the limits."""
    low = filled(tree.bounds, math.inf)
    for k in blocks(tree):
        low = minimum(maximum(load(tree.limited, m, k), load(tree.bounds, m, k)), low)
    return least(low)


@inlined
def within_budget(tree: Tree, m: int, budget: float) -> bool:
    """`node_bound(tree, m) < budget`, but quicker."""
    bits = 0
    for k in blocks(tree):
        bits |= bits_below(load(tree.bounds, m, k), budget)
    return bits != 0


@inlined
def pair_bounds(tree: Tree, m: int, weights: Rows, row: int) -> None:
    """Bound the node as if its weights were `weights[row]`, into the candidate row.

    Of any two items one comes first and pays for at least the other's weight, so each pair costs
    the cheaper way round. The item placed next has no such choice: all the others pay for it.
    """
    common = filled(weights, 0.0)
    for k in blocks(tree):
        own = load(weights, row, k)
        as_last, at_best = filled(weights, 0.0), filled(weights, 0.0)
        for i in range(m):
            v = tree.items[i]
            paid_by_v = load(tree.costs, v, k) * own
            as_last = as_last + paid_by_v
            at_best = at_best + minimum(load(tree.costs_t, v, k) * weights[row, v], paid_by_v)
        store(tree.scratch, MOST, k, at_best)
        common = common + own + at_best * 0.5  # each pair shows in two lanes
        store(tree.scratch, CANDIDATE, k, as_last - at_best + own * load(tree.chains, m, k))
    shared = total(common)
    for k in blocks(tree):
        store(tree.scratch, CANDIDATE, k, load(tree.scratch, CANDIDATE, k) + shared)


@inlined
def raise_bounds(tree: Tree, m: int) -> None:
    """Raise the node's bounds to those in the candidate row."""
    for k in blocks(tree):
        new = load(tree.scratch, CANDIDATE, k) * tree.safety
        store(tree.bounds, m, k, maximum(new, load(tree.bounds, m, k)))


@inlined
def sum_chains(tree: Tree, m: int) -> None:
    """What a unit of x's value costs through chains of two more items, if x is placed next.

    Of any other two items u and v, the first pays for what the second pays for x. The sum depends
    on the set of items alone, so it is computed once for a set and then taken from the table.
    """
    for k in blocks(tree):
        chains = filled(tree.costs, 0.0)
        for i in range(1, m):
            u = tree.items[i]
            u_pays = load(tree.costs, u, k)
            with_u = filled(tree.costs, 0.0)
            for j in range(i):
                v = tree.items[j]
                u_first = load(tree.costs, v, k) * tree.costs[u, v]
                with_u = with_u + minimum(u_first, u_pays * tree.costs_t[u, v])
            chains = chains + with_u
        # An overflowed sum is not infinite: times a small weight, it may be small.
        store(tree.chains, m, k, minimum(chains * tree.safety, tree.largest))
