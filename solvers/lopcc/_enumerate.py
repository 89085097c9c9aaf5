"""The paper's enumeration as a method."""

import math

import numpy as np

from lopcc._errors import CostOverflowError
from lopcc._kernels.enumeration import Enumeration, enumerate_orders
from lopcc._problem import Finding, Problem
from sicbase.options import Options
from sicbase.tolerances import LIMIT_SLACK
from sicbase.watch import Watch


def enumerate_method(problem: Problem, watch: Watch, options: Options) -> Finding:
    return enumerate_counting(problem, watch)[0]


def enumerate_counting(problem: Problem, watch: Watch) -> tuple[Finding, int]:
    """The finding and the number of nodes visited, starting from increasing weight."""
    n = problem.n
    queue = np.zeros(1 << n.bit_length(), dtype=np.int64)
    queue[:n] = np.argsort(problem.weights, kind="stable")[::-1]
    state = Enumeration(
        weights=problem.weights,
        costs=problem.costs,
        limits=problem.limits * LIMIT_SLACK,
        queue=queue,
        order=np.zeros(n, dtype=np.int64),
        values=np.zeros(n),
        bounds=np.full(n, sum(problem.weights.tolist())),
        untried=np.zeros(n, dtype=np.int64),
        best_order=np.zeros(n, dtype=np.int64),
        stop=watch.stop,
    )
    work = 3 * n * math.factorial(min(n, 20))
    cost, nodes, finished, overflowed = watch.call(enumerate_orders, (state,), work)
    if cost == math.inf and overflowed:
        raise CostOverflowError
    return Finding(state.best_order if cost < math.inf else None, proven=finished), nodes
