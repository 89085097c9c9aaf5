"""The bound over triples of items, which long searches add. docs/proofs.md has its proof.

A pair's *regret* is what it costs more if it is reversed, so that its higher item comes first.
The regret is split into multipliers, one for each triple that holds the pair. Each triple then
takes the cheapest of its six orders, counting its chain of three items and the multipliers of the
pairs that this order reverses. Any split gives a valid bound, and each *pass* improves the split.
"""

from lopcc._kernels.multipliers import (
    AFTER,
    AS_LAST,
    BEFORE,
    IJ,
    IK,
    INHERITED,
    JK,
    LANES,
    LOWEST_AS_LAST,
    NUMBERS,
    OTHERS_AS_LAST,
    PIECES,
    RANKS,
    SHARE,
    Triples,
    first_row,
    in_lanes_below,
    inherit,
    items_below,
    middle_items,
)
from lopcc._kernels.tree import BEST_COST, SPLIT_BOUND, SPLIT_REST, Tree
from sicbase.jit import helper, inlined
from sicbase.lanes import (
    Lanes,
    absolute,
    any_below,
    count_bits,
    filled,
    kept_where_below,
    lowest_bit,
    maximum,
    minimum,
    total,
)
from sicbase.pointers import PIECE_LANES, lanes_of, pieces_of

# The top levels have few nodes, and all others inherit from them, so they get many passes.
# Further down, a second pass costs more time than the nodes that it saves.
_TOP_LEVELS = 3
_PASSES_AT_THE_TOP = 20


@helper
def raise_by_triples(triples: Triples, tree: Tree, m: int, budget: float) -> None:
    """Raise the node's bounds. The triples bound the weights in the scratch row `SPLIT_REST`."""
    if count_bits(middle_items(triples, tree.sets[m])) < 3:
        return
    triples.weights[m] = tree.scratch[SPLIT_REST]
    triples.work[RANKS] = triples.work[NUMBERS] + tree.placed[m]
    source, growth = m + 1, inherit(triples, tree, m)
    in_order, pair_sizes = _price_pairs(triples, tree, m)
    passes = _PASSES_AT_THE_TOP if tree.n - m < _TOP_LEVELS else 1
    for _ in range(passes):
        sizes = pair_sizes + growth * triples.sizes[source]
        _share_regrets(triples, tree, m, source, growth)
        found = _improve(triples, tree, m, source, growth) + in_order
        # If anything has overflowed, this difference is NaN, and `maximum` passes over it.
        safe = found - (found + 4 * sizes) * triples.rounding
        candidate = (safe + tree.scratch[SPLIT_BOUND]) * tree.safety
        tree.bounds[m] = bounds = maximum(candidate, tree.bounds[m])
        if not any_below(bounds, budget):
            return
        source, growth = m, 1.0


@inlined
def _price_pairs(triples: Triples, tree: Tree, m: int) -> tuple[float, float]:
    """Find what each pair costs either way round.

    Returns what the items and pairs cost if no pair is reversed, and the sum of both ways' costs.
    """
    own, weights = triples.weights[m], lanes_of(triples.weights, m)
    # Lowering a cost keeps the bound valid, and one huge cost would spoil the margin for rounding.
    most = tree.numbers[BEST_COST]
    in_order, sizes, left = own, filled(own, 0.0), tree.sets[m]
    while left:
        k = lowest_bit(left)
        left &= left - 1
        triples.work[BEFORE + k] = before = minimum(tree.costs_t[k] * weights[k], most)
        triples.work[AFTER + k] = after = minimum(tree.costs[k] * own, most)
        # A pair that is in no triple costs the cheaper way round.
        paid = before if k >= triples.first_middle else minimum(before, after)
        in_order = in_order + in_lanes_below(triples, paid, triples.work[RANKS], k)
        sizes = sizes + after
    return total(in_order), total(sizes)


@inlined
def _share_regrets(triples: Triples, tree: Tree, m: int, source: int, growth: float) -> None:
    """Give each of a pair's triples an equal share of what their multipliers lack of its regret."""
    work, zeros = triples.work, filled(tree.costs[0], 0.0)
    left = middle_items(triples, tree.sets[m])
    # Two middle items make a triple with any third item. A lower item needs two middle ones.
    in_triples = zeros + (m - 2)
    fewer = zeros + (m - 1 - count_bits(left))
    in_triples = in_triples - kept_where_below(fewer, work[NUMBERS], triples.first_middle)
    fraction = filled(zeros, 1.0) / in_triples
    while left:
        k = lowest_bit(left)
        left &= left - 1
        shared = triples.sums[m * LANES + k] if source == m else work[INHERITED + k]
        work[SHARE + k] = (work[AFTER + k] - work[BEFORE + k] - shared * growth) * fraction
        triples.sums[m * LANES + k] = work[AS_LAST + k] = zeros


@inlined
def _improve(triples: Triples, tree: Tree, m: int, source: int, growth: float) -> Lanes:
    """Make one pass. Lane x of the result is what the triples cost at least with x placed next."""
    work, middles = pieces_of(triples.work), middle_items(triples, tree.sets[m])
    cheapest = sizes = zeros = filled(work[0], 0.0)
    for piece in range(PIECES):
        # Each piece has a sum of its own, so that no term goes through many additions.
        in_piece = lowest_as_last = zeros
        first = PIECE_LANES * piece
        lowest = (tree.sets[m] >> first) & items_below(PIECE_LANES)
        # A middle item needs a lower one in this piece, and the highest item needs a middle one.
        above = middles & ~items_below(first + lowest_bit(lowest) + 1) if lowest else 0
        highest = above & (above - 1)
        while highest:
            k = lowest_bit(highest)
            highest &= highest - 1
            between = above & items_below(k)
            sums = _with_highest(triples, tree, m, source, growth, piece, between, k)
            in_piece, lowest_as_last = in_piece + sums[0], lowest_as_last + sums[1]
            sizes = sizes + sums[2]
        cheapest = cheapest + in_piece
        work[PIECES * LOWEST_AS_LAST + piece] = lowest_as_last
    triples.sizes[m] = total(sizes)
    triples.work[OTHERS_AS_LAST] = filled(tree.costs[0], 0.0)
    while middles:
        k = lowest_bit(middles)
        middles &= middles - 1
        lanes_of(triples.work, OTHERS_AS_LAST)[k] = total(work[PIECES * (AS_LAST + k)])
    return triples.work[LOWEST_AS_LAST] + triples.work[OTHERS_AS_LAST] + total(cheapest)


@inlined
def _with_highest(
    triples: Triples,
    tree: Tree,
    m: int,
    source: int,
    growth: float,
    piece: int,
    middles: int,
    k: int,
) -> tuple[Lanes, Lanes, Lanes]:
    """Price the triples (i, j, k) for one k and one piece of the lanes, and move their multipliers.

    Returns three sums over j: their least costs, what they cost more with i last, and the
    absolute values of their new multipliers.
    """
    work, sums, old = pieces_of(triples.work), pieces_of(triples.sums), triples.multipliers
    costs, costs_t = pieces_of(tree.costs), pieces_of(tree.costs_t)
    ranks, zeros = work[PIECES * RANKS + piece], filled(work[0], 0.0)
    i_pays_k, k_pays_i = costs_t[PIECES * k + piece], costs[PIECES * k + piece]
    i_before_k = work[PIECES * (BEFORE + k) + piece]
    k_before_i = work[PIECES * (AFTER + k) + piece]
    share_ik, scale = work[PIECES * (SHARE + k) + piece], filled(zeros, growth)
    cheapest = i_as_last = k_as_last = sum_ik = sizes = zeros
    while middles:
        j = lowest_bit(middles)
        middles &= middles - 1
        row = first_row(source, piece, j, k)
        ij = old[row + IJ] * scale + work[PIECES * (SHARE + j) + piece]
        ik = old[row + IK] * scale + share_ik
        jk = old[row + JK] * scale + lanes_of(triples.work, SHARE + k)[j]

        # Each of the six orders costs its chain, and the multipliers of the pairs that it reverses.
        i_j_k = costs_t[PIECES * j + piece] * lanes_of(triples.work, BEFORE + k)[j]
        i_k_j = i_pays_k * lanes_of(triples.work, AFTER + k)[j] + jk
        j_i_k = costs[PIECES * j + piece] * i_before_k + ij
        j_k_i = k_before_i * lanes_of(tree.costs_t, k)[j] + (ij + ik)
        k_i_j = k_pays_i * work[PIECES * (BEFORE + j) + piece] + (ik + jk)
        k_j_i = work[PIECES * (AFTER + j) + piece] * lanes_of(tree.costs, k)[j] + (ij + ik + jk)
        i_last, j_last, k_last = minimum(j_k_i, k_j_i), minimum(i_k_j, k_i_j), minimum(i_j_k, j_i_k)
        ij_kept, ij_reversed = minimum(i_j_k, j_last), minimum(j_i_k, i_last)
        least = minimum(ij_kept, ij_reversed)
        cheapest = cheapest + in_lanes_below(triples, least, ranks, j)
        i_as_last = i_as_last + in_lanes_below(triples, i_last - least, ranks, j)
        k_as_last = k_as_last + in_lanes_below(triples, k_last - least, ranks, j)
        j_as_last = in_lanes_below(triples, j_last - least, ranks, j)
        work[PIECES * (AS_LAST + j)] = work[PIECES * (AS_LAST + j)] + j_as_last

        # A triple that prefers one way round for a pair can spare half of that for the others.
        ij = ij - (ij_reversed - ij_kept) * 0.5
        ik = ik - (minimum(i_last, k_i_j) - minimum(k_last, i_k_j)) * 0.5
        jk = jk - (minimum(j_last, k_j_i) - minimum(k_last, j_k_i)) * 0.5
        row = first_row(m, piece, j, k)
        triples.multipliers[row + IJ] = ij = in_lanes_below(triples, ij, ranks, j)
        triples.multipliers[row + IK] = ik = in_lanes_below(triples, ik, ranks, j)
        triples.multipliers[row + JK] = jk = in_lanes_below(triples, jk, ranks, j)
        of_j = PIECES * (m * LANES + j) + piece
        sums[of_j] = sums[of_j] + ij
        sum_ik = sum_ik + ik
        lanes_of(triples.sums, m * LANES + k)[j] += total(jk)
        sizes = sizes + (absolute(ij) + absolute(ik) + absolute(jk))
    of_k = PIECES * (m * LANES + k) + piece
    sums[of_k] = sums[of_k] + sum_ik
    work[PIECES * (AS_LAST + k)] = work[PIECES * (AS_LAST + k)] + k_as_last
    return cheapest, i_as_last, sizes
