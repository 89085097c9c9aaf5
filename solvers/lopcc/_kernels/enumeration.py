"""Figure 6 of Bertacco, Brunetta and Fischetti (2004), with the test of the limits added.

Orders are built from the last position to the first. The bound starts at the sum of the weights,
and placing an item adds what the unplaced ones must pay for it. The unplaced items wait in a FIFO
queue, so the first order reached is the one that the queue starts in.
"""

import math
from typing import NamedTuple

from sicbase.arrays import Floats, Ints
from sicbase.jit import kernel
from sicbase.lanes import is_set


class Enumeration(NamedTuple):
    weights: Floats
    costs: Floats
    limits: Floats
    queue: Ints  # a ring, whose length is a power of two; at first the start order, reversed
    order: Ints
    values: Floats  # by position
    bounds: Floats  # by position: the bound before it is filled
    untried: Ints  # by position: how many items of the queue have not had it yet
    best_order: Ints
    stop: Ints


@kernel
def enumerate_orders(state: Enumeration) -> tuple[float, int, bool, bool]:
    """Return the best cost, the node count, whether it finished and whether a bound overflowed."""
    weights, costs, limits, queue, order, values, bounds, untried, best_order, stop = state
    n, ring = len(weights), len(queue) - 1
    head, tail, nodes = 0, n, 0
    best_cost, overflowed = math.inf, False
    i = n - 1
    untried[i] = n
    while not is_set(stop):
        if untried[i] == 0:  # back up, and return that position's item to the queue
            i += 1
            if i == n:
                return best_cost, nodes, True, overflowed
        else:
            untried[i] -= 1
            item = order[i] = queue[head & ring]
            head += 1
            nodes += 1
            value = weights[item]
            for j in range(i + 1, n):
                value += costs[item, order[j]] * values[j]
            values[i] = value
            if value <= limits[item] and i == 0:
                best_cost = bounds[0]
                for j in range(n):
                    best_order[j] = order[j]
            elif value <= limits[item]:
                column = 0.0
                for waiting in range(head, tail):
                    column += costs[queue[waiting & ring], item]
                bound = bounds[i] + value * column
                overflowed |= not bound < math.inf
                if bound < best_cost:
                    i -= 1
                    bounds[i], untried[i] = bound, i + 1
                    continue
        queue[tail & ring] = order[i]
        tail += 1
    return best_cost, nodes, False, overflowed
