"""The state of the exact search.

The order is filled from the back. With m items left, what remains is the same kind of problem on
those items, with weights `q[u] = p[u] + sum(c[u, v] * value[v] for v placed)`. That is the node at
level m, and row m of each array below belongs to it. Rows have one lane an item; q is 0 in the
lanes of placed items, which takes them out of every sum.

Rows may be in single precision. They serve only to prune, and all that goes into them is rounded
down by more than the arithmetic can err. Orders are always costed in double precision.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lopcc._problem import Problem
from sicbase.arrays import Floats, Ints, Rows
from sicbase.lanes import empty_rows, padded_rows
from sicbase.tolerances import LIMIT_SLACK

MAX_REMEMBERED_ITEMS = 64
"""A set of items is one machine word. Larger problems are searched without the table."""

LEVEL, EXPANDED, CLOSE_CALLS, LIMITS_DOMINATE = 0, 1, 2, 3  # the entries of `Tree.progress`

CANDIDATE, REST, MOST, SURCHARGE, OVERLAP, FIRST, _SCRATCH_ROWS = range(7)  # of `Tree.scratch`


class Tree(NamedTuple):
    true_weights: Floats
    true_costs: Floats
    true_limits: Floats
    least_limit: float
    safety: float  # times a sum of n rounded terms, gives no more than the true sum
    largest: float  # stands for any bound that overflows
    costs: Rows  # row v: c[v, :], what v pays for each item after it
    costs_t: Rows  # row v: c[:, v], what each item before v pays for it
    limits: Rows  # one row, rounded up
    marks: Rows  # row v: infinite in lane v, else 0
    weights: Rows  # q
    bounds: Rows  # lane x: the node costs at least this if x is placed next, limits or not
    limited: Rows  # the same for orders within the limits, where more is known of those
    placed: Rows  # infinite in the lanes of placed items, else 0
    chains: Rows  # see `bounds.sum_chains`
    scratch: Rows
    values: Floats  # of the placed items, by position
    spent: Floats  # their sum
    sets: NDArray[np.uint64]  # a bit for each item left
    branch: Ints  # the item being tried; the next ones have lower numbers
    items: NDArray[np.uint32]  # the items left, then the placed ones in their order
    positions: NDArray[np.uint32]  # the inverse of `items`
    group: NDArray[np.uint32]  # scratch
    best_order: Ints
    best_cost: Floats  # one number
    progress: Ints  # the level to resume at, two counts, and a switch for `limits.breaks_limits`


def fits_single_precision(problem: Problem, cost_to_beat: float) -> bool:
    """True if underflow is negligible beside every weight, and nothing that matters overflows."""
    return bool(
        problem.n <= MAX_REMEMBERED_ITEMS
        and problem.weights.min() >= 1e-18
        and max(problem.weights.max(), problem.costs.max(), cost_to_beat) <= 1e30
    )


def new_tree(problem: Problem, numbering: Ints, cost_to_beat: float, dtype: type) -> Tree:
    """The root, with `numbering[k]` renamed k. High numbers are tried first for the last places."""
    n = problem.n
    precision: np.finfo[np.floating] = np.finfo(dtype)
    safety, largest = 1.0 - 2.0 * (n + 8) * float(precision.eps), float(precision.max) / 4
    true_weights = problem.weights[numbering]
    true_costs = problem.costs.take(numbering, 0).take(numbering, 1)
    true_limits = problem.limits[numbering] * LIMIT_SLACK
    costs = true_costs * safety
    limits = np.where(true_limits < largest, true_limits, np.inf) / safety
    rows = empty_rows(5 * (n + 1) + _SCRATCH_ROWS, n, dtype)
    weights, bounds, limited, placed, chains = rows[:-_SCRATCH_ROWS].reshape(5, n + 1, -1)
    weights[n], placed[n], bounds[n] = 0.0, np.inf, 0.0
    weights[n, :n], placed[n, :n] = true_weights * safety, 0.0
    return Tree(
        true_weights=true_weights,
        true_costs=true_costs,
        true_limits=true_limits,
        least_limit=float(true_limits.min()),
        safety=safety,
        largest=largest,
        costs=padded_rows(costs, dtype),
        costs_t=padded_rows(costs.T, dtype),
        limits=padded_rows(limits[None], dtype, np.inf),
        marks=padded_rows(np.diag(np.full(n, np.inf)), dtype),
        weights=weights,
        bounds=bounds,
        limited=limited,
        placed=placed,
        chains=chains,
        scratch=rows[-_SCRATCH_ROWS:],
        values=np.zeros(n),
        spent=np.zeros(n + 1),
        sets=np.full(n + 1, 2 ** min(n, MAX_REMEMBERED_ITEMS) - 1, dtype=np.uint64),
        branch=np.zeros(n + 1, dtype=np.int64),
        items=np.arange(n, dtype=np.uint32),
        positions=np.arange(n, dtype=np.uint32),
        group=np.empty(n, dtype=np.uint32),
        best_order=np.full(n, -1, dtype=np.int64),
        best_cost=np.array([cost_to_beat]),
        progress=np.array([n, 0, 0, 0], dtype=np.int64),
    )
