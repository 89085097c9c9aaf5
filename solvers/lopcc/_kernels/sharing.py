"""How threads keep out of each other's way.

Each thread walks the whole tree, and the first to finish ends the search. It puts off a child whose
set another thread is expanding. When it comes back, the child is usually marked as finished; if
not, it joins in, and they part again further down. A mark that is overwritten only costs time.

A mark names the exact path. It holds only for the cost that its tree had to beat, so trees share a
board only if they have the same goal; see `_attempt.py`. The table's bounds cannot stand in for
marks: they are rounded down, so they fall just short of the budget that they came from.
"""

import numpy as np

from lopcc._kernels.table import GOLDEN, BoundTable
from lopcc._kernels.tree import EXPANDED, THREAD, THREADS, Tree, set_without
from sicbase.arrays import Ints
from sicbase.jit import as_int, inlined
from sicbase.pointers import read_shared, write_shared

# At most so many items are placed, so that 6 bits for each, after a leading 1, fit into one word.
_DEEPEST = 8
# Further down than this, searching a subtree costs less than telling others about it.
_DEEPEST_ANNOUNCED = 5
# A subtree is marked only if it took at least so many expanded nodes.
_LEAST_MARKED = 30
# Each depth has so many marks, so that the many deep ones do not push out those that matter.
_MARKS = 2**13
# A thread has one word for each depth, in cache lines of its own.
_WORDS_PER_THREAD = 16
_FIRST_THREAD = _MARKS * (_DEEPEST + 1)


def new_board(threads: int) -> Ints:
    """The marks, and then the sets that each thread is expanding."""
    return np.zeros(_FIRST_THREAD + _WORDS_PER_THREAD * threads, dtype=np.int64)


@inlined
def _mark(tree: Tree, m: int) -> tuple[int, int]:
    """The node's place on the board, and its mark, which is never 0."""
    mark = 1
    for position in range(m, tree.n):
        mark = (mark << 6) | tree.items[position]
    hashed = (mark * GOLDEN) >> 40
    return _MARKS * (tree.n - m) + hashed % _MARKS, mark


@inlined
def is_finished(table: BoundTable, tree: Tree, m: int) -> bool:
    if tree.progress[THREADS] == 1 or tree.n - m > _DEEPEST:
        return False
    place, mark = _mark(tree, m)
    return read_shared(table.board, place) == mark


@inlined
def announce_start(table: BoundTable, tree: Tree, m: int) -> None:
    tree.started[m] = tree.progress[EXPANDED]
    _announce(table, tree, m, tree.sets[m])


@inlined
def announce_finish(table: BoundTable, tree: Tree, m: int) -> None:
    large = tree.progress[EXPANDED] - tree.started[m] >= _LEAST_MARKED
    if tree.progress[THREADS] > 1 and tree.n - m <= _DEEPEST and large:
        place, mark = _mark(tree, m)
        write_shared(table.board, place, mark)
    _announce(table, tree, m, as_int(0))


@inlined
def _announce(table: BoundTable, tree: Tree, m: int, items: int) -> None:
    if tree.progress[THREADS] > 1 and tree.n - m <= _DEEPEST_ANNOUNCED:
        own = _FIRST_THREAD + _WORDS_PER_THREAD * tree.progress[THREAD]
        write_shared(table.board, own + tree.n - m, items)


@inlined
def is_taken(table: BoundTable, tree: Tree, m: int, item: int) -> bool:
    """True if another thread is at the set that placing this item would leave."""
    if tree.progress[THREADS] > 1 and m > 1 and tree.n - m < _DEEPEST_ANNOUNCED:
        for thread in range(tree.progress[THREADS]):
            place = _FIRST_THREAD + _WORDS_PER_THREAD * thread + tree.n - m + 1
            if read_shared(table.board, place) == set_without(tree, m, item):
                return True
    return False
