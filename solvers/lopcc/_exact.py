"""The exact method: a heuristic's order, then a search that proves it best or finds better."""

import contextlib
import math

import numpy as np

from lopcc._heuristics import Population, run_grasp
from lopcc._kernels.search import explore
from lopcc._kernels.table import Table, enlarged, entry_bytes, new_table
from lopcc._kernels.tree import (
    CLOSE_CALLS,
    EXPANDED,
    LEVEL,
    LIMITS_DOMINATE,
    MAX_REMEMBERED_ITEMS,
    Tree,
    fits_single_precision,
    new_tree,
)
from lopcc._problem import Finding, Problem
from sicbase.arrays import Ints
from sicbase.options import Options
from sicbase.tolerances import LIMIT_SLACK
from sicbase.watch import Watch

_HUGE = 1e306  # a limit above this counts as none, so that sums of limits stay finite
_FIRST_CAPACITY = 2**15  # enough for most problems, and quick to set up
_SLICE_WORK = 500_000  # nodes times n**2: about half a millisecond between looks at the clock
_SLICES_ALONE = 20  # a search that needs more is worth the help of a stronger heuristic
_SLICES_ON_OVERFLOW = 2_000  # then give up on finding an order whose cost fits a double


def exact(problem: Problem, watch: Watch, options: Options) -> Finding:
    order, within_limits = _start(problem, watch, options)
    if not within_limits:
        found = _first_feasible(problem, order, watch, options)
        if found.order is None:
            return found
        order = found.order
    return search(problem, order, watch, options)


def _start(problem: Problem, watch: Watch, options: Options) -> tuple[Ints, bool]:
    return run_grasp(problem, watch, options.seed, iterations=min(1 + problem.n**2 // 40, 20))


def _first_feasible(problem: Problem, near_miss: Ints, watch: Watch, options: Options) -> Finding:
    """Find any order within the limits, or prove that there is none.

    Removing items only lowers the values of the others, so if a few items cannot be ordered, all
    cannot. The tightest m are tried for growing m, which usually gives a proof at a small one.
    Items without a limit need no search: in front of the others they harm none of them.
    """
    limited = np.flatnonzero(problem.limits <= _HUGE / problem.n)
    with np.errstate(all="ignore"):
        tightness = problem.weights[limited] / problem.limits[limited]
    limited = limited[np.argsort(-tightness, kind="stable")]
    order = limited[:0]
    for m in range(1, len(limited) + 1):
        if watch.expired():
            return Finding(None)
        order = near_miss[np.isin(near_miss, limited[:m])]
        part = problem.subset(order)
        if np.all(part.values(np.arange(m)) <= part.limits * LIMIT_SLACK):
            continue
        within, found = _start(part, watch, options)
        if not found:
            searched = search(part, None, watch, options)
            if searched.order is None:
                return searched
            within = searched.order
        order = order[within]
    return Finding(np.concatenate([near_miss[~np.isin(near_miss, limited)], order]))


def search(problem: Problem, start: Ints | None, watch: Watch, options: Options) -> Finding:
    """Better the feasible order `start` or prove it best. Without one, stop at the first found."""
    run = _Search(problem, start, options.memory_mb)
    population = None
    slices = 0
    while not watch.expired():
        done = run.explore_slice()
        if done or (start is None and run.order is not None):
            return Finding(run.order, proven=done and not run.overflowed())
        slices += 1
        if run.overflowed() and slices > _SLICES_ON_OVERFLOW:
            break
        # Up to 32 items the search will end, and the heuristic gets a small share of the time.
        if slices > _SLICES_ALONE and (problem.n > 32 or slices % 10 == 0):
            population = population or Population(problem, watch, options.seed)
            population.breed()
            run.offer(population.best())
            run.weigh_limits(population.least_cost())
    return Finding(run.order, lower_bound=run.lower_bound())


class _Search:
    """A search tree with its table, and the best order so far."""

    def __init__(self, problem: Problem, start: Ints | None, memory_mb: float) -> None:
        self._problem, self._memory_bytes = problem, memory_mb * 2**20
        self.order = start
        if start is None:
            self._numbering = np.argsort(problem.weights, kind="stable")
            cost_to_beat = float(problem.limits.sum()) * (1 + 1e-6) + 1e-300
        else:
            self._numbering = start
            cost_to_beat = min(problem.cost(start), 10 * _HUGE)
        single = fits_single_precision(problem, cost_to_beat)
        self._tree, self._table = self._plant(cost_to_beat, np.float32 if single else np.float64)

    def _plant(self, cost_to_beat: float, dtype: type) -> tuple[Tree, Table]:
        n = self._problem.n
        tree = new_tree(self._problem, self._numbering, cost_to_beat, dtype)
        fitting = int(min(self._memory_bytes / entry_bytes(tree), 2**31))
        usable = max(fitting, 1) if n <= MAX_REMEMBERED_ITEMS else 1
        self._full_capacity = 1 << (usable.bit_length() - 1)
        return tree, new_table(tree, min(self._full_capacity, _FIRST_CAPACITY, 4 << n))

    def explore_slice(self) -> bool:
        """Search on for a moment. Return True when the search is over."""
        if self._tree.costs.dtype == np.float32 and self._stuck_on_ties():
            self._tree, self._table = self._plant(float(self._tree.best_cost[0]), np.float64)
        nodes = self._make_room(max(_SLICE_WORK // self._problem.n**2, 1))
        cost = self._tree.best_cost[0]
        done = explore(self._tree, self._table, nodes)
        if self._tree.best_cost[0] < cost:
            self.order = self._numbering[self._tree.best_order]
        return done

    def _stuck_on_ties(self) -> bool:
        """Single precision cannot prune an order that ties with the best; double can."""
        progress = self._tree.progress
        return bool(progress[CLOSE_CALLS] > 2_000 + progress[EXPANDED] // 4)

    def _make_room(self, nodes: int) -> int:
        """Enlarge the table before its ring comes round. Return how many nodes may be opened."""
        capacity = len(self._table.headers)
        if capacity == self._full_capacity:
            return nodes
        room = (
            capacity - int(self._table.stored[0]) - self._problem.n
        )  # open nodes are stored later
        if room > 0:
            return min(nodes, room)
        with contextlib.suppress(MemoryError):
            self._table = enlarged(self._table, self._tree, self._full_capacity)
        self._full_capacity = len(self._table.headers)
        return nodes

    def offer(self, order: Ints | None) -> None:
        """Take an order within the limits as the one to beat, if it is better."""
        if order is not None and (cost := self._problem.cost(order)) < self._tree.best_cost[0]:
            self.order, self._tree.best_cost[0] = order, cost

    def weigh_limits(self, cost_without_limits: float) -> None:
        """Look harder for broken limits, but only if they add much to the cost.

        A node cut off by the limits teaches the table nothing about smaller weights. Where cost
        alone would soon cut it off too, that loses far more than it saves.
        """
        self._tree.progress[LIMITS_DOMINATE] = self._tree.best_cost[0] > 1.1 * cost_without_limits

    def overflowed(self) -> bool:
        return bool(self._tree.best_cost[0] >= 10 * _HUGE)

    def lower_bound(self) -> float:
        """The root's bound, with what the open nodes have proven so far passed up to it."""
        tree, bound = self._tree, 0.0
        for m in range(int(tree.progress[LEVEL]) + 1, self._problem.n + 1):
            bounds, item = tree.bounds[m].astype(float), tree.branch[m]
            bounds[item] = max(bounds[item], (float(tree.weights[m, item]) + bound) * tree.safety)
            bound = min(float(bounds.min()), tree.largest)
        return bound


def compile_kernels() -> None:
    """Compile the parts of the search that a small problem does not reach."""
    problem = Problem([1.0], [[0.0]])
    for dtype in (np.float32, np.float64):
        tree = new_tree(problem, np.zeros(1, dtype=np.int64), math.inf, dtype)
        explore(tree, enlarged(new_table(tree, 1), tree, 2), 1)
    Population(problem, Watch(None), seed=0).breed()
