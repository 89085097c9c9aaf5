"""One exact search: its trees, their table, and the best order and bound so far.

Each thread has a tree that must beat the best order. A depth-first search proves nothing until it
ends, so for a lower bound each has a second tree that must beat only a lower *goal*. That ends far
sooner, and proves the goal; then the goal is raised.

A search that proves to be long starts again with the bound over triples and a table to suit it.
"""

import contextlib
import math
import threading
from functools import lru_cache

import numpy as np

from lopcc._kernels.multipliers import LANES, Triples, multiplier_bytes, new_triples
from lopcc._kernels.search import explore
from lopcc._kernels.sharing import new_board
from lopcc._kernels.table import (
    FEW_ENTRIES,
    MANY_ENTRIES,
    STORED,
    Table,
    clear,
    enlarged,
    new_table,
    record_bytes,
)
from lopcc._kernels.tree import (
    BEST_COST,
    CLOSE_CALLS,
    EXPANDED,
    GOAL,
    LEVEL,
    LIMITS_DOMINATE,
    MAX_REMEMBERED_ITEMS,
    OPENED,
    THREAD,
    THREADS,
    UNPLANTED,
    Tree,
    new_tree,
    reset,
)
from lopcc._problem import Problem
from sicbase.arrays import Ints
from sicbase.tolerances import GAP
from sicbase.watch import Watch

HUGE = 1e306  # a limit above this counts as none, so that sums of limits stay finite

_FIRST_CAPACITY = 2**14  # enough for most problems, and quick to clear
_SLICE_WORK = 1_000_000  # nodes times n**2: about a millisecond between looks at the clock
_GOAL_STEP = 1.06  # each goal takes about three times as long as the last
# With larger costs, what underflows in a triple's chain might not be negligible.
_MOST_COST_FOR_TRIPLES = 1e15
# A search of fewer items ends before the triples would be compiled.
_FEWEST_ITEMS_FOR_TRIPLES = 17


def fits_single_precision(problem: Problem, cost_to_beat: float) -> bool:
    """True if underflow is negligible beside every weight, and nothing that matters overflows."""
    weights = problem.weights.tolist()
    return (
        problem.n <= MAX_REMEMBERED_ITEMS
        and min(weights) >= 1e-18
        and max(*weights, float(problem.costs.max()), cost_to_beat) <= 1e30
    )


# Setting these up takes longer than most searches, so each thread keeps those that it has used.
@lru_cache(maxsize=32)
def _kept_tree(thread: int, n: int, dtype: type) -> Tree:
    return new_tree(n, dtype)


@lru_cache(maxsize=8)
def _kept_table(thread: int, row: np.dtype[np.void], capacity: int) -> Table:
    return new_table(row, capacity, FEW_ENTRIES)


class Search:
    def __init__(
        self, problem: Problem, start: Ints | None, memory_mb: float, watch: Watch, gap: float = 0.0
    ) -> None:
        """Without a `start` within the limits, any order within them is wanted.

        With a `gap`, the search looks only for orders that beat the best by more than that share.
        """
        self.problem, self.order, self.slices = problem, start, 0
        self._watch, self._memory_bytes, self._wants_any = watch, memory_mb * 2**20, start is None
        # The small excess keeps the lower bound within the gap in spite of rounding.
        self._share = 1 - GAP if start is None else min(1 - GAP, (1 + 1e-12) / (1 + gap))
        if start is None:
            self._number_by(np.argsort(problem.weights, kind="stable"))
            self._cost = float(problem.limits.sum()) * (1 + 1e-6) + 1e-300
        else:
            self._number_by(start)
            self._cost = min(problem.cost(start), 10 * HUGE)
        self._threads, self._limits_dominate, self._lock = 1, False, threading.Lock()
        self._proven, self._goal, self._goals, self._raising = 0.0, 0.0, 0, False
        self._earlier_bound = 0.0
        self._plant(np.float32 if fits_single_precision(problem, self._cost) else np.float64)

    def _number_by(self, order: Ints) -> None:
        problem, self._numbering = self.problem, order
        costs = problem.costs.take(order, 0).take(order, 1)
        self._given = np.concatenate([costs.ravel(), problem.weights[order], problem.limits[order]])

    def _plant(self, dtype: type) -> None:
        n, caller = self.problem.n, threading.get_ident()
        tree = _kept_tree(caller, n, dtype) if self.slices == 0 else new_tree(n, dtype)
        reset(tree, self._given, self._cost, self._share)
        fitting = int(min(self._memory_bytes / record_bytes(tree, FEW_ENTRIES), 2**30, 2**n))
        usable = max(fitting, 1) if n <= MAX_REMEMBERED_ITEMS else 1
        self._full_capacity = 1 << (usable.bit_length() - 1)
        self.table = _kept_table(
            caller, tree.costs.dtype, min(self._full_capacity, _FIRST_CAPACITY)
        )
        clear(self.table)
        self._dtype, self.trees = dtype, {(0, False): tree}  # by thread, and whether for a goal
        self._triples: dict[tuple[int, bool], Triples] = {}
        self._explore = self._watch.compiled(
            explore, (tree, self.table, None, 0), variant=tree.costs.dtype
        )
        if self._threads > 1:
            self.share(self._threads)

    def suits_triples(self, threads: int) -> bool:
        """True if the bound over triples can be used, and leaves half the memory to the table."""
        return (
            _FEWEST_ITEMS_FOR_TRIPLES <= self.problem.n <= LANES
            and self._dtype == np.float32
            and not (self._wants_any or self._triples)
            and self.problem.costs.max() <= _MOST_COST_FOR_TRIPLES
            and self._multiplier_bytes(threads) <= self._memory_bytes / 2
        )

    def _multiplier_bytes(self, threads: int) -> int:
        trees = threads if self._watch.limit == math.inf else 2 * threads
        return trees * multiplier_bytes(self.problem.n)

    def use_triples(self, threads: int) -> None:
        """Start again with the bound over triples. No other thread may be exploring."""
        assert self.order is not None
        self._earlier_bound = self.lower_bound()
        # The bound is strongest if the items are numbered in a nearly optimal order.
        self._number_by(self.order)
        tree = new_tree(self.problem.n, np.float32, LANES)
        reset(tree, self._given, self._cost, self._share)
        self.trees, self._threads = {(0, False): tree}, 1
        room = self._memory_bytes - self._multiplier_bytes(threads)
        capacity = int(min(room / record_bytes(tree, MANY_ENTRIES), 2**self.problem.n, 2**28))
        try:
            self.table = new_table(tree.costs.dtype, capacity, MANY_ENTRIES)
        except MemoryError:
            self.table = new_table(tree.costs.dtype, min(capacity, _FIRST_CAPACITY), MANY_ENTRIES)
        self._full_capacity = self.table.capacity
        self._triples[0, False] = self._new_triples()
        arguments = tree, self.table, self._triples[0, False], 0
        self._explore = self._watch.compiled(explore, arguments, variant=Triples)

    def _new_triples(self) -> Triples:
        return new_triples(self.problem.values(self._numbering)[self._numbering])

    def share(self, threads: int) -> None:
        """Get ready for so many threads. The table cannot grow under them, so it grows now."""
        self._enlarge()
        self.table, self._threads = self.table._replace(board=new_board(threads)), threads
        self._explore(self.trees[0, False], self.table, self._triples.get((0, False)), 0)

    def explore_slice(self, node_limit: int | None = None, thread: int = 0) -> None:
        """Search on for a moment."""
        with self._lock:
            nodes = max(_SLICE_WORK // self.problem.n**2, 1)
            if thread == 0:
                if self._dtype == np.float32 and self._stuck_on_ties():
                    self._plant(np.float64)
                nodes = min(self._make_room(nodes), int(node_limit or 2**62) - self._watch.nodes)
                self.slices += 1
            explore_on, tree, table = self._explore, self._tree_for(thread), self.table
            triples = self._triples.get((thread, self._raising))
            self._watch.nodes += nodes
        to_beat = tree.numbers[BEST_COST]
        done = explore_on(tree, table, triples, nodes)
        with self._lock:
            self._watch.opened += int(tree.progress[OPENED])
            cost = float(tree.numbers[BEST_COST])
            if cost < to_beat and cost < self._cost:
                self.order, self._cost = self._numbering[tree.best_order[: tree.n]], cost
            if done:
                self._proven = max(self._proven, cost)
                self.trees = {key: each for key, each in self.trees.items() if each is not tree}

    def _tree_for(self, thread: int) -> Tree:
        key = thread, self._raising
        if self._raising and self._goal <= self._proven:
            # From far below: goals under the root's bound take one node each.
            self._goal = _GOAL_STEP * max(self._proven, self._cost / 100)
            self._goals += 1
            self.trees = {key: tree for key, tree in self.trees.items() if not key[1]}
        if key not in self.trees:
            lanes = self.table.rows["lanes"].shape[1]
            self.trees[key] = new_tree(self.problem.n, self._dtype, lanes)
            to_beat = self._goal if self._raising else self._cost
            reset(self.trees[key], self._given, to_beat, self._share)
            self.trees[key].progress[GOAL] = self._goals if self._raising else 0
        if self._triples and key not in self._triples:
            self._triples[key] = self._new_triples()
        tree = self.trees[key]
        tree.numbers[BEST_COST] = min(tree.numbers[BEST_COST], self._cost)
        tree.progress[LIMITS_DOMINATE] = self._limits_dominate
        tree.progress[THREAD], tree.progress[THREADS] = thread, self._threads
        return tree

    def _stuck_on_ties(self) -> bool:
        """True if the search should go on in double precision, which alone can prune ties."""
        tree = self.trees.get((0, False))
        return bool(tree and tree.progress[CLOSE_CALLS] > 2_000 + tree.progress[EXPANDED] // 4)

    def _make_room(self, nodes: int) -> int:
        """Enlarge the table before its ring comes round. Return how many nodes may be opened."""
        if self.table.capacity < self._full_capacity:
            # Open nodes are stored later.
            room = self.table.capacity - int(self.table.counts[STORED]) - self.problem.n
            if room > self.table.capacity // 8:
                return min(nodes, room)
            self._enlarge()
        return nodes

    def _enlarge(self) -> None:
        if self.table.capacity < self._full_capacity:
            with contextlib.suppress(MemoryError):
                self.table = enlarged(self.table, self._full_capacity)
            self._full_capacity = self.table.capacity

    def offer(self, order: Ints | None) -> None:
        """Take an order within the limits as the one to beat, if it is better."""
        with self._lock:
            if order is not None and (cost := self.problem.cost(order)) < self._cost:
                self.order, self._cost = order, cost

    def weigh_limits(self, cost_without_limits: float) -> None:
        """Look harder for broken limits, but only if they add much to the cost.

        A node cut off by the limits teaches the table nothing about smaller weights. Where cost
        alone would soon cut it off too, that loses far more than it saves.
        """
        self._limits_dominate = self._cost > 1.1 * cost_without_limits

    def raise_bound(self, wanted: bool) -> None:
        """Have the next slices work on the lower bound, or again on the proof."""
        self._raising = wanted and not (self._wants_any or self.overflowed())

    def is_proven(self) -> bool:
        return self._proven >= self._cost

    def has_any_wanted(self) -> bool:
        return self._wants_any and self.order is not None

    def overflowed(self) -> bool:
        return self._cost >= 10 * HUGE

    def has_gap(self) -> bool:
        """True if the end of the search proves less than that the best order is optimal."""
        return self._share < 1 - GAP

    def best_cost(self) -> float | None:
        """The cost of the best order so far, unless any order will do or there is none."""
        return None if self._wants_any else self._cost

    def lower_bound(self) -> float:
        """The best lower bound so far, as thread 0 knows it. Only that thread may ask."""
        with self._lock:
            trees = [tree for (thread, _), tree in self.trees.items() if thread == 0]
        return max([self._proven * self._share, self._earlier_bound, *map(_open_bound, trees)])


def _open_bound(tree: Tree) -> float:
    """The root's bound, with what the open nodes have proven so far passed up to it."""
    bound, level = 0.0, int(tree.progress[LEVEL])
    if level == UNPLANTED:
        return bound
    for m in range(level + 1, tree.n + 1):
        bounds, item = tree.bounds["lanes"][m].astype(float), tree.branch[m]
        weight = float(tree.weights["lanes"][m, item])
        bounds[item] = max(bounds[item], (weight + bound) * tree.safety)
        bound = min(float(bounds.min()), tree.largest)
    return bound
