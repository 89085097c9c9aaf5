"""Figure 6 of Bertacco, Brunetta and Fischetti (2004), with the test of the limits added.

Orders are built from the last position to the first. The bound starts at the sum of the weights,
and placing an item adds what the unplaced ones must pay for it. The unplaced items wait in a FIFO
queue, so the first order reached is the one that the queue starts in.
"""

import math

from sicbase.arrays import Floats, Ints
from sicbase.jit import inlined, kernel
from sicbase.lanes import highest_bit, is_set
from sicbase.tolerances import LIMIT_SLACK


@kernel
def enumerate_orders(
    weights: Floats,
    costs: Floats,
    limits: Floats,
    reals: Floats,
    words: Ints,
    best_order: Ints,
    stop: Ints,
) -> tuple[float, int, bool, bool]:
    """Return the best cost, the node count, whether it finished and whether a bound overflowed.

    `reals` and `words` are one scratch array of 6 n + 2, since a small problem takes less time to
    solve than more arrays would to make.
    """
    n = len(weights)
    # Taking `& ring` gives the remainder after a division by the queue's length.
    ring = (2 << highest_bit(n)) - 1
    # Both are by position. A position's bound is the one from before it is filled.
    values, bounds = reals[:n], reals[n : 2 * n]
    # `untried` counts the items that have not yet been tried in each position.
    order, untried = words[2 * n : 3 * n], words[3 * n : 4 * n]
    # The queue is a ring, whose length is a power of two.
    queue = words[4 * n :]
    bounds[n - 1] = _queue_by_weight(weights, queue)
    head, tail, nodes = 0, n, 0
    best_cost, overflowed = math.inf, False
    i = n - 1
    untried[i] = n
    while not is_set(stop):
        if untried[i] == 0:
            # The search backs up, and returns that position's item to the queue.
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
            if value <= limits[item] * LIMIT_SLACK and i == 0:
                best_cost = bounds[0]
                for j in range(n):
                    best_order[j] = order[j]
            elif value <= limits[item] * LIMIT_SLACK:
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


@inlined
def _queue_by_weight(weights: Floats, queue: Ints) -> float:
    """The start order, of increasing weight, reversed. Returns the sum of the weights."""
    total = 0.0
    for item in range(len(weights)):
        place = item
        while place > 0 and weights[queue[place - 1]] <= weights[item]:
            queue[place], place = queue[place - 1], place - 1
        queue[place] = item
        total += weights[item]
    return total
