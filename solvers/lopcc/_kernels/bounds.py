"""Bounds on a node of the exact search, from its own weights. docs/proofs.md has the proofs.

A node keeps a bound for each item that could be placed next. Products may overflow and turn into
NaN; `maximum` ignores those, which only leaves a bound weaker.
"""

from lopcc._kernels.tree import MOST, REST, Tree
from sicbase.jit import inlined
from sicbase.lanes import Lanes, filled, minimum, total
from sicbase.pointers import lanes_of


@inlined
def pair_bounds(tree: Tree, m: int) -> Lanes:
    """Bound the node as if its weights were the scratch row `REST`.

    Of any two items one comes first and pays for at least the other's weight, so each pair costs
    the cheaper way round. The item placed next has no such choice: all the others pay for it.
    """
    own, weights = tree.scratch[REST], lanes_of(tree.scratch, REST)
    as_last = at_best = filled(own, 0.0)
    for i in range(m):
        v = tree.items[i]
        paid_by_v = tree.costs[v] * own
        as_last = as_last + paid_by_v
        at_best = at_best + minimum(tree.costs_t[v] * weights[v], paid_by_v)
    tree.scratch[MOST] = at_best
    # Each pair shows in two lanes, so it counts half in each.
    common = total(own + at_best * 0.5)
    return as_last - at_best + own * tree.chains[m] + common


@inlined
def sum_chains(tree: Tree, m: int) -> Lanes:
    """What a unit of x's value costs through chains of two more items, if x is placed next.

    Of any other two items u and v, the first pays for what the second pays for x. The sum depends
    on the set of items alone, so it is computed once for a set and then taken from the table.
    """
    chains = filled(tree.costs[0], 0.0)
    for i in range(1, m):
        u = tree.items[i]
        u_pays = tree.costs[u]
        u_first, u_second = lanes_of(tree.costs, u), lanes_of(tree.costs_t, u)
        with_u = filled(chains, 0.0)
        for j in range(i):
            v = tree.items[j]
            with_u = with_u + minimum(tree.costs[v] * u_first[v], u_pays * u_second[v])
        chains = chains + with_u
    # An overflowed sum is not infinite: times a small weight, it may be small.
    return minimum(chains * tree.safety, tree.largest)
