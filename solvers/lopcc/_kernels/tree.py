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

FEWEST_LANES = 16
MAX_ITEMS = 256
"""The widest row. Kernels are compiled for rows of 16, 32, 64, 128 and 256 lanes, as needed."""

# The slots of `Tree.progress` follow.

# The next slice of the search carries on at this level.
LEVEL = 0
# This counts the nodes that were not pruned at once.
EXPANDED = 1
# This counts those of them that rounding alone may have saved.
CLOSE_CALLS = 2
# This is 1 if it pays to look harder for broken limits, as `limits` describes.
LIMITS_DOMINATE = 3
# This is the number of the thread that walks this tree, as `sharing` describes.
THREAD = 4
# So many threads share the search.
THREADS = 5
# This counts the nodes that were opened in the last slice.
OPENED = 6

# The slots of `Tree.numbers` follow.

# An order must cost less than this to be of interest.
BEST_COST = 0
# This is the least of all items' limits.
LEAST_LIMIT = 1
# A node is dropped unless it might cost less than this share of `BEST_COST`.
WANTED_SHARE = 2

# The rows of `Tree.scratch` follow.

# This is the part of a node's weights that no bound in `table` covers.
REST = 0
# This is what each item's pairs cost the cheaper way round, for `relays`.
MOST = 1
# This is the surcharge on all that each item pays, for `relays`.
SURCHARGE = 2
# This is each item's least value in front of a group, for `limits`.
FIRST = 3
# This is each item's limit, rounded up.
LIMITS = 4
# This is the part of a node's weights that is left for `triples` to bound.
SPLIT_REST = 5
# These are the bounds for the other part, from `table`.
SPLIT_BOUND = 6
_SCRATCH_ROWS = 7

# A tree has this level until its search begins.
UNPLANTED = -1


class Tree(NamedTuple):
    n: int
    # A sum of n rounded terms, times this factor, is no more than the true sum.
    safety: float
    # This stands for any bound that overflows.
    largest: float
    # Row v is c[v, :], which is what v pays for each item after it.
    costs: WholeRows
    # Row v is c[:, v], which is what each item before v pays for it.
    costs_t: WholeRows
    # Row v is infinite in lane v, and 0 in the others.
    marks: WholeRows
    # These are the weights q of each node.
    weights: WholeRows
    # Lane x is the least that the node costs if x is placed next, whatever the limits.
    bounds: WholeRows
    # This is the same for orders within the limits, where more is known of those.
    limited: WholeRows
    # This is infinite in the lanes of placed items, and 0 in the others.
    placed: WholeRows
    # These are the sums that `bounds.sum_chains` describes.
    chains: WholeRows
    scratch: WholeRows
    # This is the problem in one flat array: n rows of costs, the weights, and the limits.
    given: Floats
    # These are the values of the placed items, by position.
    values: Floats
    # This is the sum of those values.
    spent: Floats
    # In a long search, this is each node's bound before any of its children was tried.
    first_bounds: Floats
    # Its slots are named above.
    numbers: Floats
    # Each node's set has a bit for each item that is left.
    sets: Ints
    # This is the item that each node is trying.
    branch: Ints
    # The items with lower numbers than this have not had their turn.
    untried: Ints
    # This has a bit for each item that was passed over because another thread was there.
    deferred: Ints
    # So many nodes had been expanded when this one was.
    started: Ints
    # These are the items that are left, and then the placed ones in their order.
    items: Ints
    # This is each item's place in `items`.
    positions: Ints
    # This is working space.
    group: Ints
    best_order: Ints
    # Its slots are named above.
    progress: Ints


def new_tree(n: int, dtype: type, least_lanes: int = FEWEST_LANES) -> Tree:
    """Room for a search. `reset` gives it a problem, and it may be used again for another."""
    precision: np.finfo[np.floating] = np.finfo(dtype)
    safety, largest = 1.0 - 2.0 * (n + 8) * float(precision.eps), float(precision.max) / 4
    lanes = max(least_lanes, 1 << (n - 1).bit_length())
    rows = whole_rows(8 * (n + 1) + _SCRATCH_ROWS, lanes, dtype)
    # These are the fields from `costs` to `scratch`.
    row_fields = np.split(rows, (n + 1) * np.arange(1, 9))
    # These are the sizes of `given`, `values`, `spent`, `first_bounds` and `numbers`.
    sizes = n * (n + 2), n, n + 1, n + 1, 3
    real_fields = [np.zeros(size) for size in sizes]
    # These are the fields from `sets` to `progress`.
    word_fields = np.zeros((10, n + 8), dtype=np.int64)
    return Tree(n, safety, largest, *row_fields, *real_fields, *word_fields)


def reset(tree: Tree, given: Floats, cost_to_beat: float, wanted_share: float) -> None:
    """High numbers are tried first for the last places, so number the items in a good order."""
    tree.given[:] = given
    tree.numbers[BEST_COST] = cost_to_beat
    tree.numbers[WANTED_SHARE] = wanted_share
    tree.progress[:] = 0
    tree.progress[LEVEL] = UNPLANTED
    tree.progress[THREADS] = 1


@helper
def plant(tree: Tree) -> None:
    """Make the root."""
    n, zeros = tree.n, filled(tree.costs[0], 0.0)
    tree.weights[n] = tree.bounds[n] = zeros
    # The spare lanes count as placed.
    tree.placed[n] = tree.scratch[LIMITS] = zeros + math.inf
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
