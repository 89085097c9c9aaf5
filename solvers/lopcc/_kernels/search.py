"""The exact search: depth-first branch and bound, run in slices that Python can stop between."""

import math
from collections.abc import Callable
from typing import Any

from numba import types

from lopcc._kernels.bounds import pair_bounds, sum_chains
from lopcc._kernels.limits import breaks_limits
from lopcc._kernels.multipliers import Triples
from lopcc._kernels.relays import relays
from lopcc._kernels.sharing import announce_finish, announce_start, is_finished, is_taken
from lopcc._kernels.table import (
    FEW_ENTRIES,
    MANY_ENTRIES,
    BoundTable,
    fetch_children,
    link_copied,
    recall,
    remember,
)
from lopcc._kernels.tree import (
    BEST_COST,
    CLOSE_CALLS,
    EXPANDED,
    LEAST_LIMIT,
    LEVEL,
    MAX_REMEMBERED_ITEMS,
    OPENED,
    UNPLANTED,
    WANTED_SHARE,
    Tree,
    limit_of,
    plant,
    set_without,
)
from lopcc._kernels.triples import raise_by_triples
from sicbase.jit import as_int, by_kind_of_first, inlined, kernel, pasted
from sicbase.lanes import (
    any_below,
    bits_below,
    filled,
    highest_bit,
    kept_where_below,
    last_below,
    least,
    maximum,
)
from sicbase.pointers import WholeRows, as_pointers, lanes_of

# A bound that is this near its budget might have pruned, were it not for rounding.
_CLOSE = 0.9998
# Up to so many records, fetching ahead costs more than the waits that it saves.
_CACHED_RECORDS = 2**16


@kernel
def explore(
    tree_arrays: Tree, table_arrays: BoundTable, triples: Triples | None, nodes: int
) -> bool:
    """Open up to `nodes` more nodes. Return True when the whole tree is done.

    A short search has no `triples`, and its kernel is compiled without them.
    """
    tree, table = as_pointers(tree_arrays), as_pointers(table_arrays)
    entries = _entries(triples)
    if tree.progress[LEVEL] == UNPLANTED:
        plant(tree)
    link_copied(table, entries)
    m = tree.progress[LEVEL]
    for opened in range(1, nodes + 1):
        expanded = _open(tree, table, entries, triples, m)
        item = _next_item(tree, table, m) if expanded else -1
        while item < 0:
            if m == tree.n:
                tree.progress[OPENED] = opened
                return True
            _close(tree, table, entries, m, expanded)
            m += 1
            expanded, item = True, _next_item(tree, table, m)
        _place(tree, m, item)
        m -= 1
    tree.progress[LEVEL], tree.progress[OPENED] = m, nodes
    return False


@by_kind_of_first
def _entries(kind: Any) -> Callable[..., int]:
    """The number of entries in a record of the table, as a constant of the compiled code."""
    count = FEW_ENTRIES if kind == types.none else MANY_ENTRIES
    return inlined(lambda triples: as_int(count))


@by_kind_of_first
def _try_triples(kind: Any) -> Callable[..., None]:
    return _without_triples if kind == types.none else _with_triples


@inlined
def _without_triples(triples: None, tree: Tree, m: int, budget: float) -> None:
    """A short search has nothing to add."""


@inlined
def _with_triples(triples: Triples, tree: Tree, m: int, budget: float) -> None:
    if any_below(tree.bounds[m], budget):
        raise_by_triples(as_pointers(triples), tree, m, budget)
    tree.first_bounds[m] = least(tree.bounds[m])


@inlined
def _budget(tree: Tree, m: int) -> float:
    """What the items left may cost, at most, in an order that beats the best one."""
    return tree.numbers[BEST_COST] * tree.numbers[WANTED_SHARE] - tree.spent[m]


@pasted
def _open(tree: Tree, table: BoundTable, entries: int, triples: Triples | None, m: int) -> bool:
    """Bound a new node, cheapest test first. Return False if that already prunes it."""
    budget, zeros = _budget(tree, m), filled(tree.costs[0], 0.0)
    tree.limited[m] = zeros
    if m == 0 or not budget > 0:
        tree.bounds[m] = zeros
        if budget > 0:
            _keep_order(tree)
        return False
    known, bounds, candidate, limited = recall(table, entries, tree, m)
    # The remembered entries alone seldom prune, so the pairs' bounds are added at once.
    candidate = candidate + pair_bounds(tree, m)
    bounds = maximum(candidate * tree.safety, bounds)
    # Relays take three times as long as pairs, so they are used only if pairs do not prune.
    if any_below(bounds, budget):
        candidate = candidate + relays(tree, m)
        bounds = maximum(candidate * tree.safety, bounds)
    tree.bounds[m] = bounds
    if not any_below(bounds, budget) or is_finished(table, tree, m):
        return False
    # No value exceeds the cost, so limits above the budget cannot bind.
    if limited < budget and budget > tree.numbers[LEAST_LIMIT] and breaks_limits(tree, m):
        limited = math.inf
    if limited >= budget:
        tree.limited[m] = zeros + limited
        return False
    if not known and tree.n <= MAX_REMEMBERED_ITEMS:
        tree.chains[m] = sum_chains(tree, m)
        candidate = candidate + tree.weights[m] * tree.chains[m]
        tree.bounds[m] = maximum(candidate * tree.safety, bounds)
    # Triples take longest, so their bounds are remembered even if they prune the node.
    _try_triples(triples, tree, m, budget)
    bounds = tree.bounds[m]
    tree.untried[m], tree.deferred[m] = tree.n, 0
    tree.progress[EXPANDED] += 1
    if any_below(bounds, budget) and not any_below(bounds, _CLOSE * budget):
        tree.progress[CLOSE_CALLS] += 1
    announce_start(table, tree, m)
    if table.capacity > _CACHED_RECORDS:
        fetch_children(table, entries, tree, m, bits_below(bounds, budget))
    return True


@inlined
def _keep_order(tree: Tree) -> None:
    tree.numbers[BEST_COST] = tree.spent[0]
    for i in range(tree.n):
        tree.best_order[i] = tree.items[i]


@inlined
def _next_item(tree: Tree, table: BoundTable, m: int) -> int:
    """The highest untried item whose bound is within the budget, then deferred ones, then -1."""
    while True:
        item = last_below(tree.bounds[m], _budget(tree, m), tree.untried[m])
        if item < 0:
            break
        tree.untried[m] = item
        if not is_taken(table, tree, m, item):
            return item
        tree.deferred[m] |= 1 << item
    if not tree.deferred[m]:
        return -1
    item = highest_bit(tree.deferred[m])
    tree.deferred[m] ^= 1 << item
    return item


@inlined
def _place(tree: Tree, m: int, item: int) -> None:
    """Put `item` last of the m items left, which makes the node at level m - 1."""
    n, position, displaced = tree.n, tree.positions[item], tree.items[m - 1]
    tree.items[position], tree.positions[displaced] = displaced, position
    tree.items[m - 1], tree.positions[item] = item, m - 1
    tree.branch[m], tree.sets[m - 1] = item, set_without(tree, m, item)

    value = tree.given[n * n + item]
    for i in range(m, n):
        value += tree.given[item * n + tree.items[i]] * tree.values[i]
    tree.values[m - 1] = value
    # An item over its limit leaves its node no budget.
    tree.spent[m - 1] = tree.spent[m] + value if value <= limit_of(tree, item) else math.inf

    tree.placed[m - 1] = placed = tree.placed[m] + tree.marks[item]
    weights = tree.weights[m] + tree.costs_t[item] * lanes_of(tree.weights, m)[item]
    tree.weights[m - 1] = kept_where_below(weights * tree.safety, placed, 1.0)


@pasted
def _close(tree: Tree, table: BoundTable, entries: int, m: int, expanded: bool) -> None:
    """Some item is placed next, so the least of their bounds holds for the node. Pass it up."""
    limited = bound = least(tree.bounds[m])
    if tree.numbers[LEAST_LIMIT] < math.inf:
        limited = least(maximum(tree.limited[m], tree.bounds[m]))
        _report(tree, tree.limited, m + 1, limited)
    _report(tree, tree.bounds, m + 1, bound)
    if expanded and tree.n <= MAX_REMEMBERED_ITEMS:
        remember(table, entries, tree, m, bound, limited)
        announce_finish(table, tree, m)


@inlined
def _report(tree: Tree, bounds: WholeRows, m: int, child_bound: float) -> None:
    """Raise the lane of the item just tried to its weight plus its node's bound."""
    item = tree.branch[m]
    bound = (lanes_of(tree.weights, m)[item] + child_bound) * tree.safety
    if bound > lanes_of(bounds, m)[item]:
        lanes_of(bounds, m)[item] = bound
