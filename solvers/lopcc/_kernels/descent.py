"""Local search by insertion moves, and the repair of an order that breaks the limits."""

import math

import numpy as np

from lopcc._kernels.insertion import (
    COST,
    EXCESS,
    LEAST_COST,
    RANDOM,
    Walk,
    changed,
    measure,
    move,
    price_positions,
    row,
    spot_far_targets,
)
from sicbase.arrays import Ints
from sicbase.jit import as_bool, as_int, helper, inlined, pasted
from sicbase.lanes import is_set

# A move must gain this share, which is more than rounding, so moves cannot go round in circles.
_LEAST_GAIN = 1e-12
# With negative costs they still might, so the number of sweeps is bounded.
_MOST_SWEEPS = 1_000
_REPAIR_ROUNDS = 30


@helper
def random_below(walk: Walk, count: int) -> int:
    """A random integer from 0 to `count - 1`, by SplitMix64."""
    z = np.uint64(walk.state[RANDOM]) + np.uint64(0x9E3779B97F4A7C15)
    walk.state[RANDOM] = np.int64(z)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(((z >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inlined
def copy_order(walk: Walk, source: Ints, target: Ints) -> None:
    for i in range(walk.n):
        target[i] = source[i]


@pasted
def improve(walk: Walk, cost_to_beat: float) -> tuple[float, float]:
    """Search locally. Return the excess and the cost.

    The limits seldom bind, so they are ignored at first. An order that then breaks them is
    repaired, unless it already costs `cost_to_beat`: repair is slow and tends to add cost.
    """
    _descend(walk, as_bool(False))
    excess, cost = measure(walk)
    walk.best[LEAST_COST] = min(walk.best[LEAST_COST], cost)
    if excess > 0 and not cost_to_beat <= cost < math.inf:
        _repair(walk)
        if measure(walk)[0] == 0:
            _descend(walk, as_bool(True))
        excess, cost = measure(walk)
    keep_if_best(walk, excess, cost)
    return excess, cost


@helper
def keep_if_best(walk: Walk, excess: float, cost: float) -> None:
    if excess < walk.best[EXCESS] or (excess == walk.best[EXCESS] and cost < walk.best[COST]):
        walk.best[EXCESS], walk.best[COST] = excess, cost
        copy_order(walk, walk.order, walk.best_order)


@pasted
def best_feasible_cost(walk: Walk) -> float:
    return walk.best[COST] if walk.best[EXCESS] == 0 else math.inf


@helper
def _descend(walk: Walk, within_limits: bool) -> None:
    """Sweep back and forth, moving each item to its best place, until none moves."""
    n = walk.n
    source, step = n - 1, -1
    for _sweep in range(_MOST_SWEEPS):
        moved = False
        if walk.window < n:
            spot_far_targets(walk)
        for _ in range(n):
            first, last = _reach(walk, source)
            price_positions(walk, source, first, last)
            if _take_best_move(walk, source, first, last, within_limits):
                moved = True
            source += step
            if is_set(walk.stop):
                return
        if not moved:
            return
        step = -step
        source += step


@pasted
def _reach(walk: Walk, source: int) -> tuple[int, int]:
    """The first and last position to price for the item at `source`."""
    first, last = source - walk.window, source + walk.window
    target = walk.far_target[walk.order[source]]
    # The window leaves some room, since other items have moved since the target was spotted.
    if target >= 0:
        first, last = min(first, target - 3), max(last, target + 3)
    return max(first, 0), min(last, walk.n - 1)


@pasted
def _take_best_move(walk: Walk, source: int, first: int, last: int, within_limits: bool) -> bool:
    while True:
        target = source
        least_added = walk.added[source] - _LEAST_GAIN * abs(walk.added[source])
        for position in range(first, last + 1):
            if walk.added[position] < least_added:
                target, least_added = position, walk.added[position]
        if target == source:
            return False
        move(walk, source, target)
        if not within_limits or measure(walk)[0] == 0:
            return True
        move(walk, target, source)
        walk.added[target] = math.inf
        if is_set(walk.stop):
            return False


@pasted
def _price_rise(walk: Walk) -> float:
    """A random factor from 1.05 to 2, so that an order is not always repaired the same way."""
    return 1.05 + 0.05 * random_below(walk, as_int(20))


@pasted
def _repair(walk: Walk) -> None:
    """Raise the price of the items that are over their limits, and search again, until none is."""
    n = walk.n
    for _ in range(_REPAIR_ROUNDS):
        excess, cost = measure(walk)
        if excess == 0 or is_set(walk.stop):
            break
        for back in range(n):
            item = walk.order[n - 1 - back]
            value = row(walk, walk.alphas, back)[item]
            if value > walk.limits[item]:
                # However small its value, the item must come to weigh like an average one.
                row(walk, walk.betas, 0)[item] = _price_rise(walk) * max(
                    row(walk, walk.betas, 0)[item], cost / (n * value)
                )
        changed(walk, 0, n)
        _descend(walk, as_bool(False))
    for item in range(n):
        row(walk, walk.betas, 0)[item] = 1.0
    changed(walk, 0, n)
