"""The exact search for the order under MMSE-SIC: depth-first branch and bound.

The node at depth d has its first d users of the sequence placed, and its vectors in a slot of its
own. More interference never lowers a user's need, so each user left needs at least what it would
if placed next. That is the plain bound.

Without overlap between symbols there is a far stronger one. For any set S of the users left,
`f(S) = log det(I + sum of p y y^H)` is at least `sum of log(1 + target)` in every completion, and
equals it where S comes next. f is concave in the powers, so it lies below its tangent plane at the
powers q of any one completion. With S a start of that completion and `g = df/dp`, all others have

    sum over u in S of g[u] (p[u] - q[u]) >= 0

Adding these up with multipliers that give each user a weight w of at most 1, and taking the plain
bound for the rest of each, gives `sum(p) >= sum(w q + (1 - w) least)`.

Among users of like strength, the best point of the capacity region is no order at all, and planes
at an order's powers are poor. There the set of all users left is bounded again, with q moved
towards that point by water-filling.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.jit import as_int, helper, kernel
from sicbase.lanes import is_set
from sicbase.tolerances import GAP
from sicsim.radio.receiver.kernels.insertion import Demands
from sicsim.radio.receiver.kernels.whitening import (
    Vectors,
    copy_slot,
    energy,
    needed_power,
    place,
    row_of,
)

# These are the numbers of two slots. Slot 0 holds the vectors before any user is placed.
_SCRATCH, _ROOT = 1, 2
_FILLINGS = 5


class Branches(NamedTuple):
    # Each depth has its placed users, and then the others in the best sequence's order.
    sequences: Ints
    # For each depth and user, this is the power that the user needs if it is placed next.
    least: Floats
    # For each depth, this is the total power of the users who are placed.
    spent: Floats
    # For each depth, this is a lower bound on the total power.
    bounds: Floats
    # For each depth, this is the position of the next user to try.
    tried: Ints
    # This is q above, by user.
    completion: Floats
    # This is g above, by the position at which S ends and by user.
    slopes: Floats
    # This is w above, by user.
    weights: Floats
    best_sequence: Ints
    # It holds one number, which is infinite until a sequence within the limits is known.
    best_cost: Floats


def slots_needed(users: int) -> int:
    return _ROOT + users + 1


def new_branches(start: Ints, cost: float) -> Branches:
    n = len(start)
    return Branches(
        sequences=np.tile(start, (n + 1, 1)),
        least=np.zeros((n + 1, n)),
        spent=np.zeros(n + 1),
        bounds=np.zeros(n + 1),
        tried=np.zeros(n + 1, dtype=np.int64),
        completion=np.zeros(n),
        slopes=np.zeros((n, n)),
        weights=np.zeros(n),
        best_sequence=start.copy(),
        best_cost=np.array([cost]),
    )


@kernel
def explore(vectors: Vectors, demands: Demands, tree: Branches, nodes: int, stop: Ints) -> bool:
    """Open the root and up to `nodes` more. Return True if that settles it."""
    n = len(tree.best_sequence)
    depth = as_int(0)
    copy_slot(vectors, depth, as_int(_ROOT), tree.sequences[0], depth)
    while True:
        tree.bounds[depth] = _bound(vectors, demands, tree, depth)
        tree.tried[depth] = depth
        while tree.tried[depth] == n or tree.bounds[depth] >= tree.best_cost[0] * (1 - GAP):
            if depth == 0:
                return True
            depth -= 1
        if nodes == 0 or is_set(stop):
            return False
        _place_next(vectors, tree, depth)
        depth = depth + 1
        nodes = nodes - 1


@helper
def _place_next(vectors: Vectors, tree: Branches, depth: int) -> None:
    parent = tree.sequences[depth]
    child = tree.sequences[depth + 1]
    user = parent[tree.tried[depth]]
    tree.tried[depth] += 1
    for position in range(depth):
        child[position] = parent[position]
    child[depth] = user
    end = depth + 1
    for other in tree.best_sequence:
        if other != user and tree.least[depth, other] >= 0:
            child[end] = other
            end = end + 1
    power = tree.least[depth, user]
    slot = _ROOT + depth + 1
    tree.spent[depth + 1] = tree.spent[depth] + power
    copy_slot(vectors, slot - 1, slot, child, depth)
    place(vectors, slot, user, power, child, depth + 1)


@helper
def _bound(vectors: Vectors, demands: Demands, tree: Branches, depth: int) -> float:
    """A lower bound on the total power of every order that completes this node within the limits.

    On the way it may find a better order.
    """
    sequence = tree.sequences[depth]
    bound = tree.spent[depth]
    for position in range(depth):
        # A negative power marks the user as placed.
        tree.least[depth, sequence[position]] = -1.0
    for position in range(depth, len(sequence)):
        user = sequence[position]
        tree.least[depth, user] = needed_power(vectors, _ROOT + depth, user, demands.targets[user])
        if tree.least[depth, user] > demands.limits[user]:
            return math.inf
        bound += tree.least[depth, user]
    if depth >= len(sequence) - 1:
        _offer(tree, sequence, bound)
    elif vectors.copies == 1 and bound < tree.best_cost[0]:
        if not _complete(vectors, demands, tree, depth):
            return math.inf
        plain = bound
        bound = bound + _beyond_least(tree, depth)
        if bound < tree.best_cost[0] * (1 - GAP):
            bound = max(bound, _by_water_filling(vectors, demands, tree, depth, plain))
    return bound


@helper
def _offer(tree: Branches, sequence: Ints, cost: float) -> None:
    if cost < tree.best_cost[0]:
        tree.best_cost[0] = cost
        for position in range(len(sequence)):
            tree.best_sequence[position] = sequence[position]


@helper
def _complete(vectors: Vectors, demands: Demands, tree: Branches, depth: int) -> bool:
    """Find q and g. Return False if a tangent plane shows that the limits allow no completion."""
    sequence = tree.sequences[depth]
    slot = as_int(_SCRATCH)
    copy_slot(vectors, _ROOT + depth, slot, sequence, depth)
    cost = tree.spent[depth]
    for end in range(depth, len(sequence)):
        user = sequence[end]
        power = tree.completion[user] = needed_power(vectors, slot, user, demands.targets[user])
        cost += power if power <= demands.limits[user] else math.inf
        place(vectors, slot, user, power, sequence, depth)
        room = 0.0
        for position in range(depth, end + 1):
            member = sequence[position]
            slope = tree.slopes[end, member] = energy(vectors.rows, row_of(vectors, slot, member))
            room += slope * (demands.limits[member] - tree.completion[member])
        if room < 0:
            return False
    _offer(tree, sequence, cost)
    return True


@helper
def _beyond_least(tree: Branches, depth: int) -> float:
    """`sum(w (q - least))`. From the largest set down, each takes the most that keeps w <= 1."""
    sequence = tree.sequences[depth]
    gain = 0.0
    for user in sequence:
        tree.weights[user] = 0.0
    for end in range(len(sequence) - 1, depth - 1, -1):
        multiplier = math.inf
        for position in range(depth, end + 1):
            member = sequence[position]
            multiplier = min(multiplier, (1 - tree.weights[member]) / tree.slopes[end, member])
        for position in range(depth, end + 1):
            member = sequence[position]
            tree.weights[member] += max(multiplier, 0.0) * tree.slopes[end, member]
        user = sequence[end]
        gain += tree.weights[user] * (tree.completion[user] - tree.least[depth, user])
    # The test is also false where an overflow has made the gain NaN.
    return gain if gain > 0 else 0.0


@helper
def _by_water_filling(
    vectors: Vectors, demands: Demands, tree: Branches, depth: int, plain: float
) -> float:
    """The plane of all users left, whose multiplier is `1 / max(g)`, at better and better q."""
    sequence = tree.sequences[depth]
    slot = as_int(_SCRATCH)
    q = tree.completion
    slopes = tree.slopes[len(sequence) - 1]
    surplus = 0.0
    bound = plain
    needed = 0.0
    for position in range(depth, len(sequence)):
        needed += math.log1p(demands.targets[sequence[position]])
    for _ in range(_FILLINGS):
        _level(tree, depth, surplus)
        copy_slot(vectors, _ROOT + depth, slot, sequence, depth)
        determinant = 1.0
        for position in range(depth, len(sequence)):
            user = sequence[position]
            determinant *= 1 + q[user] * energy(vectors.rows, row_of(vectors, slot, user))
            place(vectors, slot, user, q[user], sequence, depth)
        surplus = math.log(determinant) - needed
        steepest = 0.0
        weighted = 0.0
        extra = 0.0
        for position in range(depth, len(sequence)):
            user = sequence[position]
            slopes[user] = energy(vectors.rows, row_of(vectors, slot, user))
            steepest = max(steepest, slopes[user])
            weighted += slopes[user] * (q[user] - tree.least[depth, user])
            extra += q[user] - tree.least[depth, user]
        if plain + (weighted - surplus) / steepest > bound:
            bound = plain + (weighted - surplus) / steepest
        # q itself, brought to no surplus, is about the most that this bound can reach.
        if not bound < tree.best_cost[0] <= plain + extra - surplus / steepest:
            break
    return bound


@helper
def _level(tree: Branches, depth: int, surplus: float) -> None:
    """Change each q, as if the others stayed, so that all slopes are equal and no surplus is left.

    A user's `1 / g - q` does not depend on its own power, and its rate changes as `-log(g)`.
    """
    sequence = tree.sequences[depth]
    slopes = tree.slopes[len(sequence) - 1]
    last = sequence[len(sequence) - 1]
    product = 1.0
    for position in range(depth, len(sequence)):
        product *= slopes[last] / slopes[sequence[position]]
    level = math.exp((math.log(product) - surplus) / (len(sequence) - depth)) / slopes[last]
    for position in range(depth, len(sequence)):
        user = sequence[position]
        raised = tree.completion[user] + level - 1 / slopes[user]
        tree.completion[user] = max(tree.least[depth, user], raised)
