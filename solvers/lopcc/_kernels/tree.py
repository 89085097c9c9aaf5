"""The state of the exact search.

The order is filled from the back. With m items left, what remains is the same kind of problem on
those items, with weights `q[u] = p[u] + sum(c[u, v] * value[v] for v placed)`. That is the node at
level m, and row m of each array below belongs to it. Rows have one lane an item; q is 0 in the
lanes of placed items, which takes them out of every sum.

Rows may be in single precision. They serve only to prune, and all that goes into them is rounded
down by more than the arithmetic can err. Orders are always costed in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.jit import helper, inlined
from sicbase.lanes import filled
from sicbase.pointers import WholeRows, lanes_of, whole_rows
from sicbase.tolerances import LIMIT_SLACK

MAX_REMEMBERED_ITEMS = 64
"""A set of items is one machine word. Larger problems are searched without the table."""

MAX_ITEMS = 256
"""The widest row. Kernels are compiled for rows of 16, 32, 64, 128 and 256 lanes, as needed."""

# The slots of `Tree.progress`.
LEVEL = 0  # where the next slice of the search carries on
EXPANDED = 1  # the nodes that were not pruned at once
CLOSE_CALLS = 2  # those of them that rounding alone may have saved
LIMITS_DOMINATE = 3  # 1 if it pays to look harder for broken limits; see `limits`
THREAD = 4  # the number of the thread that walks this tree; see `sharing`
THREADS = 5  # how many threads share the search
GOAL = 6  # the number of the goal that this tree must beat, or 0 if that is the best order

# The slots of `Tree.numbers`.
BEST_COST = 0  # what an order must beat
LEAST_LIMIT = 1  # of all items

# The rows of `Tree.scratch`.
REST = 0  # the part of a node's weights that no remembered bound covers; see `table`
MOST = 1  # what each item's pairs cost the cheaper way round; see `relays`
SURCHARGE = 2  # on all that each item pays; see `relays`
FIRST = 3  # each item's least value in front of a group; see `limits`
LIMITS = 4  # each item's limit, rounded up
_SCRATCH_ROWS = 5

UNPLANTED = -1  # as the level


class Tree(NamedTuple):
    n: int
    safety: float  # times a sum of n rounded terms, gives no more than the true sum
    largest: float  # stands for any bound that overflows
    costs: WholeRows  # row v: c[v, :], what v pays for each item after it
    costs_t: WholeRows  # row v: c[:, v], what each item before v pays for it
    marks: WholeRows  # row v: infinite in lane v, else 0
    weights: WholeRows  # q
    bounds: WholeRows  # lane x: the node costs at least this if x is placed next, limits or not
    limited: WholeRows  # the same for orders within the limits, where more is known of those
    placed: WholeRows  # infinite in the lanes of placed items, else 0
    chains: WholeRows  # see `bounds.sum_chains`
    scratch: WholeRows
    given: Floats  # flat: n rows of costs, then the weights, then the limits
    values: Floats  # of the placed items, by position
    spent: Floats  # their sum
    numbers: Floats  # its slots are named above
    sets: Ints  # a bit for each item left
    branch: Ints  # the item being tried
    untried: Ints  # the items below this one have not had their turn
    deferred: Ints  # a bit for each that was passed over because another thread was there
    started: Ints  # the count of expanded nodes when this one was
    items: Ints  # the items left, then the placed ones in their order
    positions: Ints  # the inverse of `items`
    group: Ints  # scratch
    best_order: Ints
    progress: Ints  # its slots are named above


def new_tree(n: int, dtype: type) -> Tree:
    """Room for a search. `reset` gives it a problem, and it may be used again for another."""
    precision: np.finfo[np.floating] = np.finfo(dtype)
    safety, largest = 1.0 - 2.0 * (n + 8) * float(precision.eps), float(precision.max) / 4
    lanes = max(16, 1 << (n - 1).bit_length())
    rows = whole_rows(8 * (n + 1) + _SCRATCH_ROWS, lanes, dtype)
    row_fields = np.split(rows, (n + 1) * np.arange(1, 9))  # from `costs` to `scratch`
    sizes = n * (n + 2), n, n + 1, 2  # of `given`, `values`, `spent` and `numbers`
    real_fields = [np.zeros(size) for size in sizes]
    word_fields = np.zeros((10, n + 8), dtype=np.int64)  # from `sets` to `progress`
    return Tree(n, safety, largest, *row_fields, *real_fields, *word_fields)


def reset(tree: Tree, given: Floats, cost_to_beat: float) -> None:
    """High numbers are tried first for the last places, so number the items in a good order."""
    tree.given[:] = given
    tree.numbers[BEST_COST] = cost_to_beat
    tree.progress[:] = 0
    tree.progress[LEVEL] = UNPLANTED
    tree.progress[THREADS] = 1


@helper
def plant(tree: Tree) -> None:
    """Make the root."""
    n, zeros = tree.n, filled(tree.costs[0], 0.0)
    tree.weights[n] = tree.bounds[n] = zeros
    tree.placed[n] = tree.scratch[LIMITS] = zeros + math.inf  # spare lanes count as placed
    tree.sets[n], tree.spent[n] = 0, 0.0
    tree.numbers[LEAST_LIMIT] = math.inf
    for u in range(n):
        tree.costs[u] = tree.costs_t[u] = tree.marks[u] = zeros
        for v in range(n):
            lanes_of(tree.costs, u)[v] = tree.given[u * n + v] * tree.safety
            lanes_of(tree.costs_t, u)[v] = tree.given[v * n + u] * tree.safety
        lanes_of(tree.marks, u)[u], lanes_of(tree.placed, n)[u] = math.inf, 0.0
        lanes_of(tree.weights, n)[u] = tree.given[n * n + u] * tree.safety
        limit = limit_of(tree, u)
        if limit < tree.largest:
            lanes_of(tree.scratch, LIMITS)[u] = limit / tree.safety
        if limit < tree.numbers[LEAST_LIMIT]:
            tree.numbers[LEAST_LIMIT] = limit
        tree.items[u] = tree.positions[u] = u
        tree.sets[n] |= bit_of(u)
    tree.progress[LEVEL] = n


@inlined
def bit_of(item: int) -> int:
    """An item's bit in a set of items. Past 64 items the bits repeat, and sets are not used."""
    return 1 << (item & 63)


@inlined
def set_without(tree: Tree, m: int, item: int) -> int:
    """The items that are left once this one is placed at level m."""
    return tree.sets[m] ^ bit_of(item)


@inlined
def limit_of(tree: Tree, item: int) -> float:
    return tree.given[tree.n * (tree.n + 1) + item] * LIMIT_SLACK
