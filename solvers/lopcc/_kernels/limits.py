"""Seeing early that no order of the items left keeps within the limits."""

from lopcc._kernels.bounds import blocks
from lopcc._kernels.tree import FIRST, LIMITS_DOMINATE, MAX_REMEMBERED_ITEMS, Tree
from sicbase.jit import inlined
from sicbase.lanes import Lanes, bits_below, filled, load, minimum, store

_NEAR = 0.4  # chains seldom lift a value over its limit from below this share of it


@inlined
def breaks_limits(tree: Tree, m: int) -> bool:
    """True only if every order of the items left breaks a limit.

    In any group of items one comes first, and pays for all the others. Items that might afford
    that leave the group; if some stay and none can, all orders fail.
    """
    size = m
    for i in range(m):
        tree.group[i] = tree.items[i]
    while size > 0:
        _bound_values_as_first(tree, m, size)
        staying = 0
        for i in range(size):
            item = tree.group[i]
            tree.group[staying] = item
            staying += tree.scratch[FIRST, item] > tree.limits[0, item]
        if staying == size:
            return True
        size = staying
    return False


@inlined
def _bound_values_as_first(tree: Tree, m: int, size: int) -> None:
    """Bound each item's value in front of the group's others, into a scratch row."""
    for k in blocks(tree):
        value = load(tree.weights, m, k)
        for i in range(size):
            v = tree.group[i]
            value = value + load(tree.costs_t, v, k) * tree.weights[m, v]
        near = bits_below(load(tree.limits, 0, k) * _NEAR, value) != 0
        if near and tree.progress[LIMITS_DOMINATE] and size <= MAX_REMEMBERED_ITEMS:
            value = value + _through_pairs(tree, m, size, k)
        store(tree.scratch, FIRST, k, value)


@inlined
def _through_pairs(tree: Tree, m: int, size: int, k: int) -> Lanes:
    """Of two others the first pays for the second, and the item in front pays for that again."""
    paid = filled(tree.costs, 0.0)
    for i in range(1, size):
        u = tree.group[i]
        for_u = load(tree.costs_t, u, k)
        with_u = filled(tree.costs, 0.0)
        for j in range(i):
            v = tree.group[j]
            u_first = for_u * (tree.costs[u, v] * tree.weights[m, v])
            v_first = load(tree.costs_t, v, k) * (tree.costs_t[u, v] * tree.weights[m, u])
            with_u = with_u + minimum(u_first, v_first)
        paid = paid + with_u
    return paid * tree.safety
