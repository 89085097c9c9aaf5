"""The MIP on HiGHS, with its answer checked.

A MIP solver works to tolerances near 1e-6, on a model whose coefficients may span twenty orders of
magnitude, so its "optimal" and "infeasible" are claims and not proofs. Here the order is always
HiGHS's own, evaluated again, and the exact search only decides whether the claim holds. That takes
a tiny share of the time. A claim that fails is reported as `feasible` or `unknown`.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from lopcc._exact import exact
from lopcc._mip_model import build_model
from lopcc._problem import Finding, Problem, Settings
from sicbase.arrays import Ints
from sicbase.tolerances import LIMIT_SLACK
from sicbase.watch import Watch, in_background

_OPTIMAL, _INFEASIBLE = 0, 2  # SciPy's status codes
_SAME_COST = 1.0 + 5e-10  # with the exact search's own gap, within 1e-9
_OBJECTIVE_SIZE = 1e5  # HiGHS stops at an absolute gap of 1e-6, which is then a relative 1e-11
_HIGHS_SHARE = 0.95  # of the time limit: HiGHS overruns, and the check needs time too


def mip(problem: Problem, watch: Watch, settings: Settings) -> Finding:
    future = in_background(lambda: _run_highs(problem, watch))
    watch.wait_for(future)
    if not future.done():
        return Finding(None)
    order, finished = future.result()
    if order is not None and np.any(problem.values(order) > problem.limits * LIMIT_SLACK):
        order = None
    if not finished:
        return Finding(order)
    truth = exact(problem, watch, settings)
    if order is None or truth.order is None:
        return Finding(order, proven=truth.proven and order is None and truth.order is None)
    holds = problem.cost(order) <= problem.cost(truth.order) * _SAME_COST
    return Finding(order, proven=truth.proven and holds)


def _run_highs(problem: Problem, watch: Watch) -> tuple[Ints | None, bool]:
    """HiGHS's order, and whether it claims to have finished."""
    model = build_model(problem)
    options: dict[str, Any] = {"mip_rel_gap": 1e-10}
    if watch.limit < math.inf:
        options["time_limit"] = max(_HIGHS_SHARE * watch.limit - watch.elapsed(), 0.0)
    size = max(problem.weights.sum(), model.objective.max() * 1e-9)
    answer = milp(
        model.objective / size * _OBJECTIVE_SIZE,
        constraints=LinearConstraint(model.matrix, model.low, model.high),
        integrality=np.arange(len(model.names)) < model.binaries,
        bounds=Bounds(0, 1),
        options=options,
    )
    order = None if answer.x is None else model.order(answer.x)
    return order, answer.status in (_OPTIMAL, _INFEASIBLE)
