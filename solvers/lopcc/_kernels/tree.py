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

LEVEL, EXPANDED, CLOSE_CALLS, LIMITS_DOMINATE, THREAD, THREADS, GOAL = range(
    7
)  # of `Tree.progress`
BEST_COST, LEAST_LIMIT = 0, 1  # of `Tree.numbers`
REST, MOST, SURCHARGE, FIRST, LIMITS, _SCRATCH_ROWS = range(6)  # of `Tree.scratch`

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
    numbers: Floats
    sets: Ints  # a bit for each item left
    branch: Ints  # the item being tried
    untried: Ints  # the items below this one have not had their turn
    deferred: Ints  # a bit for each that was passed over because another thread was there
    started: Ints  # the count of expanded nodes when this one was
    items: Ints  # the items left, then the placed ones in their order
    positions: Ints  # the inverse of `items`
    group: Ints  # scratch
    best_order: Ints
    progress: Ints  # the level to resume at, two counts, a switch for `limits`, three for `sharing`


def new_tree(n: int, dtype: type) -> Tree:
    """Room for a search. `reset` gives it a problem, and it may be used again for another."""
    precision: np.finfo[np.floating] = np.finfo(dtype)
    safety, largest = 1.0 - 2.0 * (n + 8) * float(precision.eps), float(precision.max) / 4
    lanes = max(16, 1 << (n - 1).bit_length())
    rows = whole_rows(8 * (n + 1) + _SCRATCH_ROWS, lanes, dtype)
    floats = (np.zeros(size) for size in (n * (n + 2), n, n + 1, 2))
    words = np.zeros((10, n + 8), dtype=np.int64)
    return Tree(n, safety, largest, *np.split(rows, (n + 1) * np.arange(1, 9)), *floats, *words)


def reset(tree: Tree, given: Floats, cost_to_beat: float) -> None:
    """High numbers are tried first for the last places, so number the items in a good order."""
    tree.given[:], tree.numbers[BEST_COST], tree.progress[:] = given, cost_to_beat, 0
    tree.progress[LEVEL], tree.progress[THREADS] = UNPLANTED, 1


@helper
def plant(tree: Tree) -> None:
    """Make the root."""
    n, zeros = tree.n, filled(tree.costs[0], 0.0)
    tree.weights[n], tree.placed[n], tree.scratch[LIMITS] = (
        zeros,
        zeros + math.inf,
        zeros + math.inf,
    )
    tree.bounds[n], tree.sets[n], tree.spent[n], tree.numbers[LEAST_LIMIT] = zeros, 0, 0.0, math.inf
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
        tree.sets[n] |= 1 << (u & 63)
    tree.progress[LEVEL] = n


@inlined
def limit_of(tree: Tree, item: int) -> float:
    return tree.given[tree.n * (tree.n + 1) + item] * LIMIT_SLACK
