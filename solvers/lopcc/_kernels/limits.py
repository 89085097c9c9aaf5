"""Seeing early that no order of the items left keeps within the limits."""

from lopcc._kernels.tree import FIRST, LIMITS, LIMITS_DOMINATE, MAX_REMEMBERED_ITEMS, Tree
from sicbase.jit import inlined
from sicbase.lanes import Lanes, any_below, filled, minimum
from sicbase.pointers import lanes_of

# If a value is below this share of its limit, chains seldom lift it over the limit.
_NEAR = 0.4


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
        tree.scratch[FIRST] = _values_as_first(tree, m, size)
        staying = 0
        for i in range(size):
            item = tree.group[i]
            tree.group[staying] = item
            staying += lanes_of(tree.scratch, FIRST)[item] > lanes_of(tree.scratch, LIMITS)[item]
        if staying == size:
            return True
        size = staying
    return False


@inlined
def _values_as_first(tree: Tree, m: int, size: int) -> Lanes:
    """Bound each item's value in front of the group's others."""
    values, weights = tree.weights[m], lanes_of(tree.weights, m)
    for i in range(size):
        values = values + tree.costs_t[tree.group[i]] * weights[tree.group[i]]
    near = any_below(tree.scratch[LIMITS] * _NEAR, values)
    if near and tree.progress[LIMITS_DOMINATE] and size <= MAX_REMEMBERED_ITEMS:
        return values + _through_pairs(tree, m, size)
    return values


@inlined
def _through_pairs(tree: Tree, m: int, size: int) -> Lanes:
    """Of two others the first pays for the second, and the item in front pays for that again."""
    paid, weights = filled(tree.costs[0], 0.0), lanes_of(tree.weights, m)
    for i in range(1, size):
        u = tree.group[i]
        with_u = filled(paid, 0.0)
        for j in range(i):
            v = tree.group[j]
            u_first = tree.costs_t[u] * (lanes_of(tree.costs, u)[v] * weights[v])
            v_first = tree.costs_t[v] * (lanes_of(tree.costs_t, u)[v] * weights[u])
            with_u = with_u + minimum(u_first, v_first)
        paid = paid + with_u
    return paid * tree.safety
