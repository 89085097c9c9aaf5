"""The memory in which an exact search works: the numbered problem, the table and the trees."""

import contextlib
import math
from functools import partial

import numpy as np

from lopcc._attempt import Attempt
from lopcc._kernels.multipliers import LANES, Triples, new_triples
from lopcc._kernels.search import explore
from lopcc._kernels.sharing import new_board
from lopcc._kernels.table import (
    FEW_ENTRIES,
    MANY_ENTRIES,
    STORED,
    BoundTable,
    clear,
    enlarged,
    new_table,
    record_bytes,
)
from lopcc._kernels.tree import (
    CLOSE_CALLS,
    EXPANDED,
    FEWEST_LANES,
    MAX_REMEMBERED_ITEMS,
    THREAD,
    THREADS,
    Tree,
    new_tree,
    reset,
)
from lopcc._problem import Problem
from lopcc._spares import Spares
from sicbase.arrays import Ints
from sicbase.watch import Watch

_FIRST_CAPACITY = 2**14  # enough for most problems, and quick to clear

_spare_trees = Spares(new_tree, kinds=32)
_spare_tables = Spares(partial(new_table, entries=FEW_ENTRIES), kinds=8)


class Workspace:
    """All that depends on the precision, on the items' numbers, or on the use of triples.

    A search that changes one of those takes a new workspace. A thread that is still in the old one
    ends its slice there, and what it finds or proves is as valid as before.

    Attributes:
        numbering: the problem's items, by the numbers that the trees give them.
        table: the remembered bounds. They hold for any cost to beat, so all trees share them.
        attempts: at most two are under way. The key is True for the one with a goal.
        threads: how many may be exploring at once.
    """

    def __init__(
        self,
        problem: Problem,
        numbering: Ints,
        dtype: type,
        wanted_share: float,
        table_bytes: float,
        watch: Watch,
        *,
        has_triples: bool = False,
    ) -> None:
        self._problem, self._wanted_share = problem, wanted_share
        self.numbering, self.dtype, self.has_triples = numbering, dtype, has_triples
        costs = problem.costs.take(numbering, 0).take(numbering, 1)
        self._given = np.concatenate(
            [costs.ravel(), problem.weights[numbering], problem.limits[numbering]]
        )
        self._tree_kind = problem.n, dtype, LANES if has_triples else FEWEST_LANES
        self._first_tree = tree = _spare_trees.take(*self._tree_kind)
        reset(tree, self._given, math.inf, wanted_share)
        self.attempts, self.threads = {False: Attempt(math.inf, {0: tree})}, 1
        self._triples: dict[tuple[int, bool], Triples] = {}
        self._first_table: BoundTable | None = None
        if has_triples:
            self.table = _long_table(tree, table_bytes)
            self._full_capacity = self.table.capacity
        else:
            self._full_capacity = _short_capacity(tree, table_bytes)
            capacity = min(self._full_capacity, _FIRST_CAPACITY)
            self.table = self._first_table = _spare_tables.take(tree.costs.dtype, capacity)
            clear(self.table)
        arguments = tree, self.table, self._triples_for(0, has_goal=False), 0
        self.explore = watch.compiled(explore, arguments, variant=(tree.costs.dtype, has_triples))

    def give_back(self) -> None:
        """Leave the first tree and table to later solves. Nobody may explore here any more."""
        _spare_trees.give_back(self._first_tree, *self._tree_kind)
        if (table := self._first_table) is not None:
            _spare_tables.give_back(table, table.rows.dtype, table.capacity)

    def share(self, threads: int) -> None:
        """Get ready for so many threads. The table cannot grow under them, so it grows now."""
        self._enlarge()
        # This opens no node, but links the records that the larger table has taken over.
        self.explore(self._first_tree, self.table, self._triples_for(0, has_goal=False), 0)
        self.threads = threads

    def end(self, attempt: Attempt) -> None:
        """Give out no more slices of this attempt. Several threads may each say so."""
        self.attempts = {key: each for key, each in self.attempts.items() if each is not attempt}

    def arguments_for(
        self, attempt: Attempt, thread: int
    ) -> tuple[Tree, BoundTable, Triples | None]:
        """What `explore` needs for this thread's part in an attempt."""
        if thread not in attempt.trees:
            attempt.trees[thread] = new_tree(*self._tree_kind)
            reset(attempt.trees[thread], self._given, attempt.goal, self._wanted_share)
        tree, table = attempt.trees[thread], self.table
        tree.progress[THREAD], tree.progress[THREADS] = thread, self.threads
        if self.threads > 1:
            if attempt.board is None:
                attempt.board = new_board(self.threads)
            table = table._replace(board=attempt.board)
        return tree, table, self._triples_for(thread, has_goal=attempt.goal < math.inf)

    def _triples_for(self, thread: int, *, has_goal: bool) -> Triples | None:
        """A thread's trees for one goal after another use the same multipliers."""
        if self.has_triples and (thread, has_goal) not in self._triples:
            values = self._problem.values(self.numbering)[self.numbering]
            self._triples[thread, has_goal] = new_triples(values)
        return self._triples.get((thread, has_goal))

    def is_stuck_on_ties(self) -> bool:
        """True if the search should go on in double precision, which alone can prune ties."""
        progress = self._first_tree.progress
        return self.dtype == np.float32 and progress[CLOSE_CALLS] > 2_000 + progress[EXPANDED] // 4

    def make_room(self, nodes: int) -> int:
        """Enlarge the table before its ring comes round. Return how many nodes may be opened."""
        if self.table.capacity < self._full_capacity:
            # Open nodes are stored later.
            room = self.table.capacity - int(self.table.counts[STORED]) - self._problem.n
            if room > self.table.capacity // 8:
                return min(nodes, room)
            self._enlarge()
        return nodes

    def _enlarge(self) -> None:
        if self.table.capacity < self._full_capacity:
            with contextlib.suppress(MemoryError):
                self.table = enlarged(self.table, self._full_capacity)
            self._full_capacity = self.table.capacity


def _short_capacity(tree: Tree, table_bytes: float) -> int:
    """The most records that the table of a search without triples may grow to: a power of two."""
    if tree.n > MAX_REMEMBERED_ITEMS:
        return 1
    fitting = int(min(table_bytes / record_bytes(tree, FEW_ENTRIES), 2**30, 2**tree.n))
    return 1 << (max(fitting, 1).bit_length() - 1)


def _long_table(tree: Tree, table_bytes: float) -> BoundTable:
    """The table of a search with triples, which has its full size from the start."""
    capacity = int(min(table_bytes / record_bytes(tree, MANY_ENTRIES), 2**tree.n, 2**28))
    try:
        return new_table(tree.costs.dtype, capacity, MANY_ENTRIES)
    except MemoryError:
        return new_table(tree.costs.dtype, min(capacity, _FIRST_CAPACITY), MANY_ENTRIES)
