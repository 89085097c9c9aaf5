"""The MIP on HiGHS, with its answer checked.

A MIP solver works to tolerances near 1e-6, on a model whose coefficients may span twenty orders of
magnitude, so its "optimal" and "infeasible" are claims and not proofs. Here the order is always
HiGHS's own, evaluated again, and the exact search only decides whether the claim holds. That takes
a tiny share of the time. A claim that fails is reported as `feasible` or `unknown`.
"""

import math
from typing import Any

import numpy as np

from lopcc._exact import exact
from lopcc._highs import milp
from lopcc._mip_model import build_model
from lopcc._problem import Finding, Problem
from sicbase.arrays import Ints
from sicbase.options import Options
from sicbase.tolerances import GAP, LIMIT_SLACK, SAME_COST
from sicbase.watch import Watch, in_background

_OPTIMAL, _INFEASIBLE = 0, 2  # SciPy's status codes
_OBJECTIVE_SIZE = 1e5  # HiGHS stops at an absolute gap of 1e-6, which is then a relative 1e-11
_HIGHS_SHARE = 0.95  # of the time limit: HiGHS overruns, and the check needs time too


def mip(problem: Problem, watch: Watch, options: Options) -> Finding:
    order, finished = _run_highs(problem, watch)
    if order is not None and np.any(problem.values(order) > problem.limits * LIMIT_SLACK):
        order = None
    if not finished:
        return Finding(order)
    truth = exact(problem, watch, options)
    if order is None or truth.order is None:
        return Finding(order, proven=truth.proven and order is None and truth.order is None)
    holds = problem.cost(order) <= problem.cost(truth.order) * (1 + SAME_COST - GAP)
    return Finding(order, proven=truth.proven and holds)


def _run_highs(problem: Problem, watch: Watch) -> tuple[Ints | None, bool]:
    """HiGHS's order, and whether it claims to have finished."""
    building = in_background(lambda: build_model(problem))  # which takes seconds at 100 items
    watch.wait_for(building)
    if not building.done():
        return None, False
    model = building.result()
    options: dict[str, Any] = {"mip_rel_gap": 1e-10}
    if watch.limit < math.inf:
        options["time_limit"] = max(_HIGHS_SHARE * watch.limit - watch.elapsed(), 0.0)
    size = max(problem.weights.sum(), model.objective.max() * 1e-9)
    arguments = {
        "c": model.objective / size * _OBJECTIVE_SIZE,
        "constraints": (model.matrix, model.low, model.high),
        "integrality": np.arange(len(model.names)) < model.binaries,
        "bounds": (0, 1),
        "options": options,
    }
    solution, status = milp(arguments, watch) or (None, None)
    return None if solution is None else model.order(solution), status in (_OPTIMAL, _INFEASIBLE)
