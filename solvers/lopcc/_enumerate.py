"""The paper's enumeration as a method."""

import math

import numpy as np

from lopcc._errors import CostOverflowError
from lopcc._kernels.enumeration import enumerate_orders
from lopcc._problem import Finding, Problem
from sicbase.options import Options
from sicbase.watch import Watch


def enumerate_method(problem: Problem, watch: Watch, options: Options) -> Finding:
    """Try the orders, starting from that of increasing weight."""
    n = problem.n
    best_order, scratch = np.empty(n, dtype=np.int64), np.empty(6 * n + 2)
    arguments = (
        problem.weights,
        problem.costs,
        problem.limits,
        scratch,
        scratch.view(np.int64),
        best_order,
    )
    work = 3 * n * math.factorial(min(n, 20))
    cost, nodes, finished, overflowed = watch.call(enumerate_orders, (*arguments, watch.stop), work)
    watch.opened += nodes
    if cost == math.inf and overflowed:
        raise CostOverflowError
    return Finding(best_order if cost < math.inf else None, proven=finished)
