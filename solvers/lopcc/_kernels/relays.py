"""A bound beyond pairs: what an item pays is paid again by the items in front of it.

Let `least[u, v]` be what the pair costs the cheaper way round, and `most[v]` its sum over u. For
the items after it, v pays at least some Y between 0 and `most[v]`. If a comes before v, it pays
`c[a, v] * Y` more than the pair bound counts. If it comes after v, the pair may cost a *regret*
over `least[a, v]`. Either way the order pays at least

    Y * min(c[a, v], regret[a, v] / most[v])

more. Summed over a, that is a surcharge on all that v pays. Whichever item of a pair comes first,
the pair then costs its `least` times the smaller of their surcharges on top.
"""

from lopcc._kernels.bounds import blocks
from lopcc._kernels.tree import CANDIDATE, MOST, OVERLAP, SURCHARGE, Tree
from sicbase.arrays import Rows
from sicbase.jit import inlined
from sicbase.lanes import filled, load, maximum, minimum, store, total


@inlined
def add_relays(tree: Tree, m: int, weights: Rows, row: int) -> None:
    """Add to the candidate bounds that `pair_bounds` has just made for these weights."""
    _find_surcharges(tree, m, weights, row)
    scratch, extra = tree.scratch, filled(weights, 0.0)
    for k in blocks(tree):
        own, surcharge = load(weights, row, k), load(scratch, SURCHARGE, k)
        in_pairs = filled(weights, 0.0)
        for i in range(m):
            v = tree.items[i]
            least = minimum(
                load(tree.costs_t, v, k) * weights[row, v], load(tree.costs, v, k) * own
            )
            in_pairs = in_pairs + least * minimum(surcharge, scratch[SURCHARGE, v])
        extra = extra + in_pairs * 0.5  # each pair shows in two lanes
        store(scratch, OVERLAP, k, load(scratch, OVERLAP, k) + in_pairs)
    # Lane x already counts x's regrets and the chains that end in x, so its share is taken out.
    shared = minimum(filled(weights, tree.largest), total(extra)) * tree.safety
    for k in blocks(tree):
        others = maximum(shared - load(scratch, OVERLAP, k), 0.0)
        store(scratch, CANDIDATE, k, load(scratch, CANDIDATE, k) + others)


@inlined
def _find_surcharges(tree: Tree, m: int, weights: Rows, row: int) -> None:
    """Each item's surcharge, and the most that it adds through the surcharges of others."""
    scratch = tree.scratch
    for k in blocks(tree):
        own, most = load(weights, row, k), load(scratch, MOST, k)
        received, given = filled(weights, 0.0), filled(weights, 0.0)
        for i in range(m):
            v = tree.items[i]
            v_first, v_second = load(tree.costs, v, k), load(tree.costs_t, v, k)
            regret = v_second * weights[row, v] - v_first * own  # of v coming second
            clipped = maximum(regret, 0.0)
            received = received + minimum(v_first * most, clipped)
            given = given + minimum(v_second * scratch[MOST, v], clipped - regret)
        store(scratch, SURCHARGE, k, received / (most + 1 / tree.largest))
        store(scratch, OVERLAP, k, given)
