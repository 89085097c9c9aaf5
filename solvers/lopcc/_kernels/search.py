"""The exact search: depth-first branch and bound, run in slices that Python can stop between."""

import math

import numpy as np

from lopcc._kernels.bounds import (
    blocks,
    copy_row,
    fill_row,
    limited_bound,
    node_bound,
    pair_bounds,
    raise_bounds,
    sum_chains,
    within_budget,
)
from lopcc._kernels.limits import breaks_limits
from lopcc._kernels.relays import add_relays
from lopcc._kernels.table import BOUNDS, CHAINS, WEIGHTS, Table, recall, remember
from lopcc._kernels.tree import (
    CANDIDATE,
    CLOSE_CALLS,
    EXPANDED,
    LEVEL,
    MAX_REMEMBERED_ITEMS,
    REST,
    Tree,
)
from sicbase.arrays import Rows
from sicbase.jit import inlined, kernel
from sicbase.lanes import (
    bits_below,
    highest_bit,
    kept_where_below,
    lane_count,
    load,
    maximum,
    minimum,
    store,
)
from sicbase.tolerances import GAP

_CLOSE = 0.9998  # a bound this near its budget might have pruned, but for rounding


@kernel
def explore(tree: Tree, table: Table, nodes: int) -> bool:
    """Open up to `nodes` more nodes. Return True when the whole tree is done."""
    n = len(tree.items)
    m = tree.progress[LEVEL]
    for _ in range(nodes):
        expanded = _open(tree, table, m)
        item = _next_item(tree, m) if expanded else -1
        while item < 0:
            if m == n:
                return True
            bound, limited = node_bound(tree, m), limited_bound(tree, m)
            if expanded and n <= MAX_REMEMBERED_ITEMS:
                remember(table, tree, m, bound, limited)
            m += 1
            _report(tree, tree.bounds, m, bound)
            _report(tree, tree.limited, m, limited)
            expanded, item = True, _next_item(tree, m)
        _place(tree, m, item)
        m -= 1
    tree.progress[LEVEL] = m
    return False


@inlined
def _budget(tree: Tree, m: int) -> float:
    """What the items left may cost, at most, in an order that beats the best one."""
    return tree.best_cost[0] * (1.0 - GAP) - tree.spent[m]


@inlined
def _open(tree: Tree, table: Table, m: int) -> bool:
    """Bound a new node, cheapest test first. Return False if that already prunes it."""
    tree.branch[m] = len(tree.items)
    fill_row(tree, tree.limited, m, 0.0)
    budget = _budget(tree, m)
    if m == 0 or not budget > 0:
        fill_row(tree, tree.bounds, m, 0.0)
        if budget > 0:
            _keep_order(tree)
        return False
    copy_row(tree, tree.placed, m, tree.bounds, m)
    entry, scale, limited = recall(table, tree, m, budget)
    if entry < 0:
        fill_row(tree, tree.chains, m, 0.0)
        if not _bound_by_weights(tree, m, budget):
            return False
    elif not (
        within_budget(tree, m, budget) and _bound_by_entry(tree, table, m, entry, scale, budget)
    ):
        return False
    # No value exceeds the cost, so limits above the budget cannot bind.
    if limited < budget and budget > tree.least_limit and breaks_limits(tree, m):
        limited = math.inf
    if limited >= budget:
        fill_row(tree, tree.limited, m, limited)
        return False
    if entry < 0 and len(tree.items) <= MAX_REMEMBERED_ITEMS:
        sum_chains(tree, m)
        for k in blocks(tree):
            chains = load(tree.weights, m, k) * load(tree.chains, m, k)
            store(tree.scratch, CANDIDATE, k, load(tree.scratch, CANDIDATE, k) + chains)
        raise_bounds(tree, m)
    tree.progress[EXPANDED] += 1
    tree.progress[CLOSE_CALLS] += _CLOSE * budget <= node_bound(tree, m) < budget
    return True


@inlined
def _bound_by_weights(tree: Tree, m: int, budget: float) -> bool:
    """Bound the node by its own weights alone. Return True if it is still within the budget."""
    pair_bounds(tree, m, tree.weights, m)
    return _raise_with_relays(tree, m, tree.weights, m, budget)


@inlined
def _bound_by_entry(
    tree: Tree, table: Table, m: int, entry: int, scale: float, budget: float
) -> bool:
    """Split the weights into `scale` times the entry's and a rest, and add up their bounds."""
    copy_row(tree, table.rows, entry + CHAINS, tree.chains, m)
    for k in blocks(tree):
        covered = load(table.rows, entry + WEIGHTS, k) * scale
        store(tree.scratch, REST, k, load(tree.weights, m, k) - covered)
    pair_bounds(tree, m, tree.scratch, REST)
    for k in blocks(tree):
        proven = load(table.rows, entry + BOUNDS, k) * scale
        store(tree.scratch, CANDIDATE, k, load(tree.scratch, CANDIDATE, k) + proven)
    return _raise_with_relays(tree, m, tree.scratch, REST, budget)


@inlined
def _raise_with_relays(tree: Tree, m: int, weights: Rows, row: int, budget: float) -> bool:
    """Relays take three times as long as pairs, so they are added only if those do not prune."""
    raise_bounds(tree, m)
    if not within_budget(tree, m, budget):
        return False
    add_relays(tree, m, weights, row)
    raise_bounds(tree, m)
    return within_budget(tree, m, budget)


@inlined
def _keep_order(tree: Tree) -> None:
    tree.best_cost[0] = tree.spent[0]
    for i in range(len(tree.items)):
        tree.best_order[i] = tree.items[i]


@inlined
def _next_item(tree: Tree, m: int) -> int:
    """The highest item not yet tried whose bound is within the budget, or -1."""
    budget, lanes = _budget(tree, m), lane_count(tree.bounds)
    untried = tree.branch[m]
    while untried > 0:
        k = (untried - 1) & -lanes
        bits = bits_below(load(tree.bounds, m, k), budget) & ((1 << (untried - k)) - 1)
        if bits != 0:
            return k + highest_bit(bits)
        untried = k
    return -1


@inlined
def _place(tree: Tree, m: int, item: int) -> None:
    """Put `item` last of the m items left, which makes the node at level m - 1."""
    tree.branch[m] = item
    position, displaced = tree.positions[item], tree.items[m - 1]
    tree.items[position], tree.positions[displaced] = displaced, position
    tree.items[m - 1], tree.positions[item] = item, m - 1
    tree.sets[m - 1] = tree.sets[m] ^ (np.uint64(1) << np.uint64(item & 63))

    value = tree.true_weights[item]
    for i in range(m, len(tree.items)):
        value += tree.true_costs[item, tree.items[i]] * tree.values[i]
    tree.values[m - 1] = value
    # An item over its limit leaves its node no budget.
    tree.spent[m - 1] = tree.spent[m] + value if value <= tree.true_limits[item] else math.inf

    for k in blocks(tree):
        placed = load(tree.placed, m, k) + load(tree.marks, item, k)
        weights = load(tree.weights, m, k) + load(tree.costs_t, item, k) * tree.weights[m, item]
        store(tree.placed, m - 1, k, placed)
        store(tree.weights, m - 1, k, kept_where_below(weights * tree.safety, placed, 1.0))


@inlined
def _report(tree: Tree, bounds: Rows, m: int, child_bound: float) -> None:
    """Raise the lane of the item just tried to its weight plus its node's bound."""
    item = tree.branch[m]
    bound = (tree.weights[m, item] + child_bound) * tree.safety
    for k in blocks(tree):
        only_item = minimum(load(tree.marks, item, k), bound)
        store(bounds, m, k, maximum(only_item, load(bounds, m, k)))
