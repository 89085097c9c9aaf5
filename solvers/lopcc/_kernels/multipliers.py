"""The multipliers of the bound over triples, and how a node takes over those of its parent.

A triple is three items i < j < k. It has one multiplier for each of its three pairs, which it is
charged if that pair is reversed. Lane i of a row belongs to the triple (i, j, k). Only the lanes
below j are used, so the rows come in pieces of 8 or 16 lanes, and an empty piece is skipped.
"""

from typing import NamedTuple

import numpy as np

from lopcc._kernels.tree import Tree
from sicbase.arrays import Floats
from sicbase.jit import inlined
from sicbase.lanes import Lanes, kept_where_below, lowest_bit, total
from sicbase.pointers import PIECE_LANES, WholeRows, lanes_of, pieces_of, whole_rows

LANES = 32
"""The bound is for problems with at most so many items."""
PIECES = LANES // PIECE_LANES

# The three multipliers of a triple follow each other, and are named after their pairs.
IJ, IK, JK = 0, 1, 2
_PAIRS = LANES * (LANES - 1) // 2

# `Triples.work` has a block of rows for each of the following, with one row for each item k.

# Lane i is c[i, k] q[k], which is what the pair costs with i before k.
BEFORE = 0
# Lane i is c[k, i] q[i], which is what the pair costs with i after k.
AFTER = LANES
# Lane i is the sum of the pair's multipliers, as they were inherited.
INHERITED = 2 * LANES
# Lane i is what each of the pair's multipliers gets of the regret that is not yet shared out.
SHARE = 3 * LANES
# The lanes add up to what the triples with k cost more if k comes last.
AS_LAST = 4 * LANES
# Single rows follow. Each lane of this one holds its own number.
NUMBERS = 5 * LANES
# This is the same, but infinite in the lanes of placed items.
RANKS = NUMBERS + 1
# Lane i is what the triples whose lowest item is i cost more if it comes last.
LOWEST_AS_LAST = NUMBERS + 2
# Lane k is the total of its row in the block `AS_LAST`.
OTHERS_AS_LAST = NUMBERS + 3
_WORK_ROWS = NUMBERS + 4

# The first items, whose values make up this share of the cost, have little to add to a bound.
_SHARE_LEFT_OUT = 0.15


class Triples(NamedTuple):
    # A triple is left out unless its middle item has at least this number.
    first_middle: int
    # This, times the sizes of all terms, is more than the bound's error from rounding.
    rounding: float
    # These are pieces of rows, which `first_row` finds. The level above the root's stays zero.
    multipliers: WholeRows
    # For each level and item k, lane i is the sum of the multipliers of the pair (i, k).
    sums: WholeRows
    work: WholeRows
    # For each level, this is the sum of the multipliers' absolute values.
    sizes: Floats
    # For each level, these are the weights for which the multipliers were made.
    weights: WholeRows


def multiplier_bytes(n: int) -> int:
    """The memory of one tree's multipliers."""
    return (n + 2) * (3 * _PAIRS + LANES + 1) * LANES * 4


def new_triples(values: Floats) -> Triples:
    """Room for one tree. `values` are those of the items in the order of their numbers."""
    n = len(values)
    first_middle = int(np.searchsorted(np.cumsum(values), _SHARE_LEFT_OUT * values.sum()))
    # docs/proofs.md derives this factor.
    rounding = (3 * n + 32) * float(np.finfo(np.float32).eps)
    multipliers = whole_rows((n + 2) * PIECES * 3 * _PAIRS, PIECE_LANES, np.float32)
    multipliers["lanes"][-PIECES * 3 * _PAIRS :] = 0
    sums, work, weights = (
        whole_rows(count, LANES, np.float32) for count in ((n + 2) * LANES, _WORK_ROWS, n + 2)
    )
    sums["lanes"] = work["lanes"] = weights["lanes"] = 0
    work["lanes"][NUMBERS] = np.arange(LANES)
    return Triples(first_middle, rounding, multipliers, sums, work, np.zeros(n + 2), weights)


@inlined
def first_row(level: int, piece: int, j: int, k: int) -> int:
    """Where this piece of the three rows of the triples (i, j, k) begins."""
    return 3 * ((PIECES * level + piece) * _PAIRS + k * (k - 1) // 2 + j)


@inlined
def items_below(item: int) -> int:
    """The set of all items with lower numbers."""
    return (1 << item) - 1


@inlined
def middle_items(triples: Triples, items: int) -> int:
    """Those of a set's items that may be the middle or the highest of a triple."""
    return items & ~items_below(triples.first_middle)


@inlined
def in_lanes_below(triples: Triples, row: Lanes, ranks: Lanes, item: int) -> Lanes:
    """The row in the lanes of the node's items with lower numbers, and 0 in the others."""
    return kept_where_below(row, ranks, lanes_of(triples.work, NUMBERS)[item])


@inlined
def inherit(triples: Triples, tree: Tree, m: int) -> float:
    """Sum the parent's multipliers for each pair, without the triples of the item just placed.

    Returns the factor by which the weights have grown since the parent.
    """
    left = tree.sets[m]
    while left:
        k = lowest_bit(left)
        left &= left - 1
        triples.work[INHERITED + k] = triples.sums[(m + 1) * LANES + k]
    if m == tree.n:
        return 0.0
    placed = tree.branch[m + 1]
    _drop_as_lowest(triples, tree, m, placed)
    if placed >= triples.first_middle:
        _drop_as_higher(triples, tree, m, placed)
    parents_weights = kept_where_below(triples.weights[m + 1], tree.placed[m], 1.0)
    return total(triples.weights[m]) / total(parents_weights)


@inlined
def _drop_as_lowest(triples: Triples, tree: Tree, m: int, placed: int) -> None:
    """Take out the triples (placed, j, k)."""
    piece, lane = placed // PIECE_LANES, placed % PIECE_LANES
    higher = highest = middle_items(triples, tree.sets[m]) & ~items_below(placed)
    while highest:
        k = lowest_bit(highest)
        highest &= highest - 1
        sums, middles = lanes_of(triples.work, INHERITED + k), higher & items_below(k)
        while middles:
            j = lowest_bit(middles)
            middles &= middles - 1
            sums[j] -= lanes_of(triples.multipliers, first_row(m + 1, piece, j, k) + JK)[lane]


@inlined
def _drop_as_higher(triples: Triples, tree: Tree, m: int, placed: int) -> None:
    """Take out the triples (i, k, placed) and (i, placed, k)."""
    work, left = pieces_of(triples.work), middle_items(triples, tree.sets[m])
    while left:
        k = lowest_bit(left)
        left &= left - 1
        middle, highest, pair = (k, placed, IJ) if k < placed else (placed, k, IK)
        # Only the pieces that have a lane below the middle item are in use.
        for piece in range((middle + PIECE_LANES - 1) // PIECE_LANES):
            row = triples.multipliers[first_row(m + 1, piece, middle, highest) + pair]
            used = in_lanes_below(triples, row, work[PIECES * RANKS + piece], middle)
            of_k = PIECES * (INHERITED + k) + piece
            work[of_k] = work[of_k] - used
