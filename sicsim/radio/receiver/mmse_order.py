"""The search for the order under MMSE-SIC. It is no LOP-CC, since filters change with the order.

Default efforts are counted in work, never in time, so that the answer is the same each time.
"""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

import lopcc
from sicbase.arrays import Complexes, Floats, Ints
from sicbase.options import Options
from sicbase.watch import Watch
from sicsim.radio.receiver.kernels import branching, insertion
from sicsim.radio.receiver.kernels.whitening import new_vectors

# In operations on a vector of lanes, of which a core does about 1e9 a second.
# The most work for trying all moves once. Beyond it, the moves get shorter.
_SWEEP_WORK = 3e7
# The most work for one descent, which begins with the users who need the most power.
_DESCENT_WORK = 3e8
_RESTART_WORK = 4e6
_TREE_WORK = 2e9
# With the plain bound, a search that needs more work than this seldom ends at all.
_OVERLAP_TREE_WORK = 3e8
# Nor does a search over more users than this, so it gets only a tenth of the work.
_OVERLAP_USERS = 10
_MOST_RESTARTS = 16
_START_NOISE_DB = 6.0

_Found = tuple[insertion.Score, Ints]


class OrderSearch:
    def __init__(self, copies: Complexes, demands: insertion.Demands, lone_powers: Floats) -> None:
        self._copies = copies
        self._demands = demands
        self._lone_powers = lone_powers
        self._vectors = new_vectors(copies[None], insertion.SLOTS)
        n, count, dimensions = copies.shape
        self._order_work = (n * count) ** 2 / 2 * (dimensions + 32)
        self._reach = int(np.clip(_SWEEP_WORK / (n * self._order_work), 1, n))
        self._sweep_work = n * self._reach * self._order_work
        self._first: _Found | None = None

    def run(
        self, method: str, options: Options, least_powers: Callable[[Ints], Floats]
    ) -> lopcc.Result:
        """Search.

        `least_powers` is not stored, since the receiver and the search would then keep each other
        in memory.
        """
        watch = Watch(options.time_limit)
        bound = float(self._lone_powers.sum())
        proven = False
        if np.any(self._lone_powers > self._demands.limits):
            return lopcc.Result("infeasible", None, None, None, None, watch.elapsed())
        (excess, cost), sequence = self._grasp(watch, options, restarts=method == "grasp")
        cost = math.inf if excess else cost
        if method == "exact" and self._tree_bytes() <= max(options.memory_mb, 1) * 2**20:
            tree = branching.new_branches(sequence, cost)
            proven = self._explore(tree, watch, options)
            cost = tree.best_cost[0]
            sequence = tree.best_sequence
            bound = float(tree.bounds[0])
        if cost == math.inf:
            status: Literal["infeasible", "unknown"] = "infeasible" if proven else "unknown"
            return lopcc.Result(
                status, None, None if proven else bound, None, None, watch.elapsed()
            )
        order = sequence[::-1].copy()
        powers = least_powers(order)
        cost = float(powers.sum())
        if proven:
            return lopcc.Result("optimal", cost, cost, order, powers, watch.elapsed())
        return lopcc.Result("feasible", cost, min(bound, cost), order, powers, watch.elapsed())

    def _grasp(self, watch: Watch, options: Options, *, restarts: bool) -> _Found:
        """Search locally from the order with the neediest user last, then from variants of it."""
        needs_db = 10 * np.log10(self._lone_powers / self._demands.targets)
        best = self._first or self._descend(needs_db, watch)
        self._first = None if watch.expired() else best
        usual = int(np.clip(_RESTART_WORK / self._sweep_work, 1, _MOST_RESTARTS))
        generator = np.random.default_rng(options.seed)
        for _ in range((options.iterations or usual) - 1 if restarts else 0):
            if watch.expired():
                break
            found = self._descend(generator.normal(needs_db, _START_NOISE_DB), watch)
            best = min(best, found, key=lambda each: each[0])
        return best

    def _descend(self, needs_db: Floats, watch: Watch) -> _Found:
        sequence = np.argsort(needs_db, kind="stable")[::-1].copy()
        trials = math.ceil(_DESCENT_WORK / self._order_work)
        arguments = self._vectors, self._demands, sequence, self._reach, trials, watch.stop
        return watch.call(insertion.descend, arguments, 4 * self._sweep_work), sequence

    def _tree_bytes(self) -> int:
        return (
            self._vectors.rows.nbytes // insertion.SLOTS * branching.slots_needed(len(self._copies))
        )

    def _explore(self, tree: branching.Branches, watch: Watch, options: Options) -> bool:
        n, count, _ = self._copies.shape
        # A node of plain vectors goes through a few whole orders; another places one user.
        node_work = self._order_work * (3 if count == 1 else 2 / n)
        budget = (
            _TREE_WORK if count == 1 else _OVERLAP_TREE_WORK / (1 if n <= _OVERLAP_USERS else 10)
        )
        nodes = int(options.node_limit or budget / node_work)
        vectors = new_vectors(self._copies[None], branching.slots_needed(n))
        work = min(nodes, 3 * math.factorial(min(n, 20))) * node_work
        return watch.call(
            branching.explore, (vectors, self._demands, tree, nodes, watch.stop), work
        )
