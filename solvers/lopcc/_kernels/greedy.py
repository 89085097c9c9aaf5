"""Iterated greedy: take some items out, put them back where they cost least, search locally."""

import math

from lopcc._kernels.descent import copy_order, improve, random_below
from lopcc._kernels.insertion import Walk, changed, insert_at_best
from sicbase.jit import helper, kernel
from sicbase.lanes import is_set
from sicbase.pointers import as_pointers


@kernel
def iterate(arrays: Walk, rounds: int) -> tuple[float, float]:
    """Improve the walk's `member` in place. Return its excess over the limits and its cost."""
    walk = as_pointers(arrays)
    order = walk.member
    copy_order(walk, order, walk.order)
    changed(walk, 0, 0)
    score = improve(walk, math.inf)
    copy_order(walk, walk.order, order)
    for _ in range(rounds):
        if not _rebuild(walk, 1 + random_below(walk, (walk.n + 2) // 3)):
            break
        trial = improve(walk, score[1] if score[0] == 0 else math.inf)
        if trial < score:
            score = trial
            copy_order(walk, walk.order, order)
        else:
            copy_order(walk, order, walk.order)
    return score


@helper
def _rebuild(walk: Walk, count: int) -> bool:
    """Remove `count` random items and insert each again. Return False if stopped."""
    removed, size = walk.waiting, walk.n
    for k in range(count):
        position = random_below(walk, size)
        removed[k] = walk.order[position]
        size -= 1
        for i in range(position, size):
            walk.order[i] = walk.order[i + 1]
    changed(walk, 0, 0)
    for k in range(count):
        insert_at_best(walk, size + k, removed[k])
        if is_set(walk.stop):
            return False
    return True
