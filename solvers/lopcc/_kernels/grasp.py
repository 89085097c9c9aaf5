"""GRASP: greedy randomised construction, then local search, repeated."""

from lopcc._kernels.descent import (
    best_feasible_cost,
    copy_order,
    improve,
    keep_if_best,
    random_below,
)
from lopcc._kernels.insertion import Walk, changed, insert_at_best, measure
from sicbase.jit import kernel, pasted
from sicbase.lanes import is_set
from sicbase.pointers import as_pointers


@kernel
def grasp(arrays: Walk, iterations: int) -> None:
    """Run from a new walk. Its order, by increasing weight, stands for the first construction."""
    walk = as_pointers(arrays)
    excess, cost = measure(walk)
    keep_if_best(walk, excess, cost)
    for iteration in range(iterations):
        if iteration > 0 and not _construct(walk):
            return
        improve(walk, best_feasible_cost(walk))


@pasted
def _construct(walk: Walk) -> bool:
    """Insert the items one by one where they cost least. Return False if stopped.

    Each is drawn from the restricted candidate list: the n / 2 heaviest of the items left.
    """
    n = walk.n
    waiting = walk.waiting
    copy_order(walk, walk.member, waiting)
    changed(walk, 0, 0)
    for size in range(n):
        left = n - size
        drawn = left - 1 - random_below(walk, min(n // 2 + 1, left))
        item = waiting[drawn]
        for i in range(drawn, left - 1):
            waiting[i] = waiting[i + 1]
        insert_at_best(walk, size, item)
        if is_set(walk.stop):
            return False
    return True
