"""The linear ordering problem with cumulative costs, and what a solver returns."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Floats, Ints, as_order, as_reals, check_range
from sicbase.errors import InputError

Status = Literal["optimal", "infeasible", "feasible", "unknown"]


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """A linear ordering problem with cumulative costs.

    The task is to order n items so that the sum of their values is least, and each value is within
    its limit. An item's value is its weight plus what the items after it pass on (Bertacco,
    Brunetta and Fischetti, 2004)::

        value[u] = weights[u] + sum(costs[u, v] * value[v] for v after u)

    Args:
        weights: (n,), the paper's p. They must be finite and not negative.
        costs: (n, n), the paper's c. They must be finite and not negative. The diagonal is ignored.
        limits: the paper's U, as one number for all items or as (n,). Infinity means no limit.
        allow_negative: accept negative costs, which four of the benchmark's LOLIB files have. No
            lower bound holds then, so only the heuristics take such a problem.

    >>> import lopcc
    >>> lopcc.Problem([1, 2], [[0, 3], [0.5, 0]]).values([1, 0]).tolist()
    [1.0, 2.5]
    """

    weights: Floats
    costs: Floats
    limits: Floats

    def __init__(
        self,
        weights: ArrayLike,
        costs: ArrayLike,
        limits: ArrayLike = math.inf,
        *,
        allow_negative: bool = False,
    ) -> None:
        p, c, u = as_reals("weights", weights), as_reals("costs", costs), as_reals("limits", limits)
        n = p.size
        if p.ndim != 1 or n == 0:
            raise InputError(f"weights must be a list of one or more numbers, not shape {p.shape}")
        if c.shape != (n, n):
            raise InputError(f"costs must have shape ({n}, {n}) for {n} weights, not {c.shape}")
        if u.ndim == 0:
            u = np.full(n, u)
        if u.shape != (n,):
            raise InputError(f"limits must be one number or {n} of them, not shape {u.shape}")
        c.flat[:: n + 1] = 0.0
        numbers = np.concatenate([p, c.ravel(), u])  # one look at them all is quickest
        least = numbers.min()
        if not (least >= 0 and numbers[:-n].max() < math.inf):
            check_range("weights", p)
            check_range("costs", np.abs(c) if allow_negative else c)
            check_range("limits", u, finite=False)
        for array in (p, c, u):
            array.setflags(write=False)
        vars(self).update(weights=p, costs=c, limits=u, _negative=bool(least < 0))

    @property
    def n(self) -> int:
        """The number of items."""
        return len(self.weights)

    def values(self, order: ArrayLike) -> Floats:
        """Each item's value (the paper's alpha) under `order`, indexed by item.

        Args:
            order: (n,), the items from first to last.
        """
        from lopcc._kernels.orders import evaluate

        values = np.empty(self.n)
        evaluate(self.weights, self.costs, as_order(order, self.n), values)
        return values

    def cost(self, order: ArrayLike) -> float:
        """The sum of the values under `order`, whatever the limits. Infinite if it overflows.

        Args:
            order: (n,), the items from first to last.
        """
        return sum(self.values(order).tolist())

    def subset(self, items: ArrayLike) -> "Problem":
        """The problem on these items alone, numbered in the order given.

        Args:
            items: one or more of the numbers 0 to n - 1.
        """
        try:
            kept = np.arange(self.n)[np.asarray(items)]
        except (IndexError, ValueError):
            kept = np.zeros(0, dtype=np.int64)
        if kept.ndim != 1 or not kept.size:
            raise InputError(f"a subset must list one or more of the items 0 to {self.n - 1}")
        costs = self.costs[kept][:, kept]
        return Problem(self.weights[kept], costs, self.limits[kept], allow_negative=True)


def has_negative_costs(problem: Problem) -> bool:
    known = vars(problem).get("_negative")  # a problem from an older pickle lacks it
    return bool(problem.costs.min() < 0) if known is None else known


@dataclass(frozen=True, eq=False)
class Result:
    """A solver's answer. An attribute is None if the solver has no such thing to give.

    Attributes:
        status: one of four words. `optimal` means that the order is proven best, to a relative
            1e-9. `infeasible` means that no order meets the limits, which is proven too. `feasible`
            means that the order meets the limits, but may not be the best. `unknown` means that
            there is neither an order nor a proof.
        cost: the sum of `values`.
        lower_bound: no order within the limits costs less than this.
        order: (n,), the items from first to last.
        values: (n,), each item's value, indexed by item.
        seconds: the time that solving took, without any compilation.
        nodes: the number of nodes, or partly built orders, that `exact` or `enumerate` opened. With
            one thread and no time limit it is the same each time.

    >>> import lopcc
    >>> result = lopcc.solve(lopcc.Problem([1, 2], [[0, 3], [0.5, 0]], limits=2))
    >>> result.status, result.order
    ('infeasible', None)
    """

    status: Status
    cost: float | None
    lower_bound: float | None
    order: Ints | None
    values: Floats | None
    seconds: float
    nodes: int | None = None


@dataclass(frozen=True)
class Finding:
    """What a method hands to `solve`: its best order within the limits, and what it proved."""

    order: Ints | None
    proven: bool = False
    lower_bound: float = 0.0
