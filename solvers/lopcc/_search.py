"""One exact search: the best order so far, and what is proven about all the others.

Two numbers hold all that the search knows, and they close in on the optimum from both sides:

- `_cost` is the cost of the best order so far. It only falls.
- `_bound` is proven: no order within the limits costs less. It only rises.

The search is done when `_bound` reaches the *wanted share* of `_cost`. That share is 1 / (1 + gap).
Without a gap it is just under 1, so that ties are pruned. An order is called optimal only if
`_bound` reaches that higher share, whatever the gap.

`_bound` rises in two ways, and neither depends on what any other thread or attempt is doing.

1. An *attempt* ends. Its trees have dropped only nodes that cannot cost less than the wanted share
   of their cost to beat, so the bound is that share of the least of those costs. One attempt must
   beat the best order, and ends the search. A depth-first search proves little until then, so a
   second attempt must beat only a lower *goal*. It ends far sooner, and then the goal is raised.
2. The search starts again in a new *workspace*: in double precision if it meets many ties, or with
   the bound over triples if it proves to be long. It keeps its two numbers, and what the open nodes
   have proven. Trees, marks and remembered bounds stay behind.

Threads explore in slices. They take the lock before and after each, and never during one.
"""

import math
import threading

import numpy as np

from lopcc._attempt import Attempt, open_bound
from lopcc._kernels.multipliers import LANES, multiplier_bytes
from lopcc._kernels.orders import evaluate
from lopcc._kernels.tree import BEST_COST, LIMITS_DOMINATE, MAX_REMEMBERED_ITEMS, OPENED
from lopcc._problem import Finding, Problem
from lopcc._workspace import Workspace
from sicbase.arrays import Ints
from sicbase.options import Options
from sicbase.tolerances import GAP
from sicbase.watch import Watch

HUGE = 1e306  # a limit above this counts as none, so that sums of limits stay finite

_SLICE_WORK = 1_000_000  # nodes times n**2: about a millisecond between looks at the clock
_GOAL_STEP = 1.06  # each goal takes about three times as long as the last
# With larger costs, what underflows in a triple's chain might not be negligible.
_MOST_COST_FOR_TRIPLES = 1e15
# A search of fewer items ends before the triples would be compiled.
_FEWEST_ITEMS_FOR_TRIPLES = 17


def fits_single_precision(problem: Problem, cost_to_beat: float) -> bool:
    """True if underflow is negligible beside every weight, and nothing that matters overflows."""
    weights = problem.weights.tolist()
    most_cost = problem.costs.item(problem.costs.argmax())  # `max` takes far longer to set up
    return (
        problem.n <= MAX_REMEMBERED_ITEMS
        and min(weights) >= 1e-18
        and max(*weights, most_cost, cost_to_beat) <= 1e30
    )


def _cost_of(problem: Problem, order: Ints) -> float:
    """As `Problem.cost`, but without its checks, which take a tenth of a small solve's time."""
    values = np.empty(problem.n)
    evaluate(problem.weights, problem.costs, order, values)
    return sum(values.tolist())


class BranchAndBound:
    """Other threads may call `explore_slice` and `is_done`. All else is for thread 0."""

    def __init__(
        self, problem: Problem, start: Ints | None, watch: Watch, options: Options
    ) -> None:
        """Without a `start` within the limits, any order within them is wanted."""
        # These never change.
        self.problem, self._watch, self._lock = problem, watch, threading.RLock()
        self.threads = options.threads if problem.n <= MAX_REMEMBERED_ITEMS else 1
        self._memory_bytes, self._node_limit = options.memory_mb * 2**20, options.node_limit
        self._wants_any = start is None
        gap = 0.0 if self._wants_any else options.gap
        # The small excess keeps the lower bound within the gap in spite of rounding.
        self._wanted_share = min(1 - GAP, (1 + 1e-12) / (1 + gap))

        # This is what is known. Until there is an order, `_cost` is more than the limits allow.
        self.order, self._bound = start, 0.0
        if start is None:
            numbering = np.argsort(problem.weights, kind="stable")
            self._cost = float(problem.limits.sum()) * (1 + 1e-6) + 1e-300
        else:
            numbering = start
            self._cost = min(_cost_of(problem, start), 10 * HUGE)

        # These steer the work. No proof rests on them.
        self.slices, self._has_goal, self._limits_dominate = 0, False, False
        dtype = np.float32 if fits_single_precision(problem, self._cost) else np.float64
        self.space = Workspace(
            problem, numbering, dtype, self._wanted_share, self._memory_bytes, watch
        )

    def explore_slice(self, thread: int = 0) -> None:
        """Search on for a moment."""
        with self._lock:
            if thread == 0:
                self.slices += 1
                if self.space.is_stuck_on_ties():
                    self._use_double_precision()
            space, attempt, nodes = self.space, self._attempt(), self._allow_nodes()
            tree, table, triples = space.arguments_for(attempt, thread)
            tree.numbers[BEST_COST] = to_beat = min(tree.numbers[BEST_COST], self._cost)
            tree.progress[LIMITS_DOMINATE] = self._limits_dominate
        is_done = space.explore(tree, table, triples, nodes)
        with self._lock:
            self._watch.opened += int(tree.progress[OPENED])
            cost = float(tree.numbers[BEST_COST])
            has_found_an_order = cost < to_beat
            if has_found_an_order and cost < self._cost:
                self.order, self._cost = space.numbering[tree.best_order[: tree.n]], cost
            if is_done:
                self._bound = max(self._bound, self._wanted_share * attempt.least_to_beat())
                space.end(attempt)

    def _attempt(self) -> Attempt:
        """The attempt whose turn it is. If the last one of its kind has ended, it is a new one."""
        if self._has_goal not in self.space.attempts:
            # Goals start from far below, since those under the root's bound take one node each.
            reached = max(self._bound / self._wanted_share, self._cost / 100)
            goal = _GOAL_STEP * reached if self._has_goal else math.inf
            self.space.attempts[self._has_goal] = Attempt(goal)
        return self.space.attempts[self._has_goal]

    def _allow_nodes(self) -> int:
        """The nodes of one slice. All threads draw them from the one `node_limit`."""
        nodes = self.space.make_room(max(_SLICE_WORK // self.problem.n**2, 1))
        if self._node_limit is not None:
            nodes = min(nodes, int(self._node_limit) - self._watch.nodes)
        self._watch.nodes += nodes
        return nodes

    def share(self) -> None:
        """Get ready for the other threads."""
        self.space.share(self.threads)

    def suits_triples(self) -> bool:
        """True if the bound over triples can be used, and leaves half the memory to the table."""
        return (
            _FEWEST_ITEMS_FOR_TRIPLES <= self.problem.n <= LANES
            and self.space.dtype == np.float32
            and not (self._wants_any or self.space.has_triples)
            and self.problem.costs.max() <= _MOST_COST_FOR_TRIPLES
            and self._multiplier_bytes() <= self._memory_bytes / 2
        )

    def _multiplier_bytes(self) -> int:
        """Each tree has multipliers. With a time limit, each thread has a second tree for goals."""
        trees = self.threads if self._watch.limit == math.inf else 2 * self.threads
        return trees * multiplier_bytes(self.problem.n)

    def use_triples(self) -> None:
        """Start again with the bound over triples. No other thread may be exploring."""
        assert self.order is not None
        # The bound is strongest if the items are numbered in a nearly optimal order.
        table_bytes = self._memory_bytes - self._multiplier_bytes()
        self._start_again(self.order, np.float32, table_bytes, has_triples=True)

    def _use_double_precision(self) -> None:
        is_shared = self.space.threads > 1
        self._start_again(self.space.numbering, np.float64, self._memory_bytes, has_triples=False)
        if is_shared:
            self.share()

    def _start_again(
        self, numbering: Ints, dtype: type, table_bytes: float, *, has_triples: bool
    ) -> None:
        self._bound = self.lower_bound()
        if self.space.threads == 1:
            self.space.give_back()
        arguments = self.problem, numbering, dtype, self._wanted_share, table_bytes, self._watch
        self.space = Workspace(*arguments, has_triples=has_triples)

    def offer(self, order: Ints | None) -> None:
        """Take an order within the limits as the one to beat, if it is better."""
        with self._lock:
            if order is not None and (cost := _cost_of(self.problem, order)) < self._cost:
                self.order, self._cost = order, cost

    def weigh_limits(self, cost_without_limits: float) -> None:
        """Look harder for broken limits, but only if they add much to the cost.

        A node cut off by the limits teaches the table nothing about smaller weights. Where cost
        alone would soon cut it off too, that loses far more than it saves.
        """
        self._limits_dominate = self._cost > 1.1 * cost_without_limits

    def raise_bound(self, wanted: bool) -> None:
        """Have the next slices work on a goal, or again on the proof."""
        with self._lock:
            self._has_goal = wanted and not (self._wants_any or self.overflowed())

    def is_proven(self) -> bool:
        """True if the best order is within the gap, or if there is none and none can be."""
        return self._bound >= self._wanted_share * self._cost

    def is_done(self) -> bool:
        """True if there is nothing left to search for, or no node left to do it with."""
        return (
            self.is_proven()
            or (self._wants_any and self.order is not None)
            or self._watch.nodes >= (self._node_limit or math.inf)
        )

    def overflowed(self) -> bool:
        """True if the best order's cost is too large to use, so that `_cost` is below it."""
        return self._cost >= 10 * HUGE

    def best_cost(self) -> float | None:
        """The cost of the best order so far, unless any order will do or there is none."""
        order = self.order
        return None if self._wants_any or order is None else _cost_of(self.problem, order)

    def lower_bound(self) -> float:
        """`_bound`, or what the open nodes prove. Only thread 0's trees are sure to be at rest."""
        with self._lock:
            trees = [each.trees[0] for each in self.space.attempts.values() if 0 in each.trees]
            return max([self._bound, *map(open_bound, trees)])

    def finish(self) -> Finding:
        """What was found and proven. The other threads must have ended, and so have reported."""
        is_optimal = self._bound >= (1 - GAP) * self._cost and not self.overflowed()
        finding = Finding(self.order, is_optimal, self.lower_bound())
        self.space.give_back()
        return finding
