"""A bound beyond pairs: what an item pays is paid again by the items in front of it.

Let `least[u, v]` be what the pair costs the cheaper way round, and `most[v]` its sum over u. For
the items after it, v pays at least some Y between 0 and `most[v]`. If a comes before v, it pays
`c[a, v] * Y` more than the pair bound counts. If it comes after v, the pair may cost a *regret*
over `least[a, v]`. Either way the order pays at least

    Y * min(c[a, v], regret[a, v] / most[v])

more. Summed over a, that is a surcharge on all that v pays. Whichever item of a pair comes first,
the pair then costs its `least` times the smaller of their surcharges on top.
"""

from lopcc._kernels.tree import MOST, REST, SURCHARGE, Tree
from sicbase.jit import inlined
from sicbase.lanes import Lanes, filled, maximum, minimum, total
from sicbase.pointers import lanes_of


@inlined
def relays(tree: Tree, m: int) -> Lanes:
    """What may be added to the bounds that `pair_bounds` has just made."""
    given = _find_surcharges(tree, m)
    own, weights = tree.scratch[REST], lanes_of(tree.scratch, REST)
    surcharge, surcharges = tree.scratch[SURCHARGE], lanes_of(tree.scratch, SURCHARGE)
    in_pairs = filled(own, 0.0)
    for i in range(m):
        v = tree.items[i]
        least = minimum(tree.costs_t[v] * weights[v], tree.costs[v] * own)
        in_pairs = in_pairs + least * minimum(surcharge, surcharges[v])
    # Each pair shows in two lanes, so it counts half in each.
    shared = minimum(filled(own, tree.largest), total(in_pairs * 0.5))
    # Lane x already counts x's regrets and the chains that end in x, so its share is taken out.
    return maximum(shared * tree.safety - (given + in_pairs), 0.0)


@inlined
def _find_surcharges(tree: Tree, m: int) -> Lanes:
    """Store each item's surcharge. Return the most that it adds through those of others."""
    own, weights = tree.scratch[REST], lanes_of(tree.scratch, REST)
    most, mosts = tree.scratch[MOST], lanes_of(tree.scratch, MOST)
    received = given = filled(own, 0.0)
    for i in range(m):
        v = tree.items[i]
        v_first, v_second = tree.costs[v], tree.costs_t[v]
        # The regret is how much more a pair costs if v comes second.
        regret = v_second * weights[v] - v_first * own
        clipped = maximum(regret, 0.0)
        received = received + minimum(v_first * most, clipped)
        given = given + minimum(v_second * mosts[v], clipped - regret)
    tree.scratch[SURCHARGE] = received / (most + 1 / tree.largest)
    return given
