"""The front of all methods: check the arguments, run one, and evaluate its order again."""

import math
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from lopcc._errors import CostOverflowError
from lopcc._problem import Finding, Problem, Result, Status
from sicbase.errors import InputError
from sicbase.options import Options
from sicbase.watch import Watch

METHODS = ("exact", "enumerate", "mip", "grasp", "iterated-greedy")
HEURISTICS = ("grasp", "iterated-greedy")

_Method = Callable[[Problem, Watch, Options], Finding]


def solve(
    problem: Problem,
    method: str = "exact",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    memory_mb: float = 512,
    node_limit: int | None = None,
    threads: int = 1,
) -> Result:
    """Solve `problem`. Without a time limit, the same arguments give the same answer.

    Args:
        method: one of `METHODS`.
        time_limit: seconds, after which the best order so far is returned with a lower bound.
        seed: for the heuristics, and the order that `exact` starts from.
        iterations: the constructions of `grasp`, or the new orders of `iterated-greedy`. Given a
            time limit and no iterations, `iterated-greedy` uses all of the time.
        memory_mb: the cap on `exact`'s table of remembered bounds, in MiB. Less is only slower.

    Raises:
        InputError: an argument is out of range, or the cost overflows a double.

    >>> result = solve(Problem([1, 2], [[0, 3], [0.5, 0]]))
    >>> result.status, result.cost, result.order.tolist()
    ('optimal', 3.5, [1, 0])
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a lopcc.Problem, not a {type(problem).__name__}")
    options = Options(time_limit, seed, iterations, memory_mb, node_limit, threads)
    run = _compiled(method)
    if method not in HEURISTICS and problem.costs.min() < 0:
        raise InputError(f"{method} needs costs of 0 or more; only the heuristics take less")
    if method == "mip":
        from lopcc._highs import get_ready

        get_ready()
    watch = Watch(time_limit)
    return _result(problem, run(problem, watch, options), watch)


def write_mip(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the scaled MIP as an LP or a free MPS file, by the ending of `path`."""
    from lopcc import _mip_export

    _mip_export.write_mip(problem, Path(path))


def _result(problem: Problem, finding: Finding, watch: Watch) -> Result:
    from lopcc._kernels.orders import pair_bound

    if finding.order is None and finding.proven:
        return Result("infeasible", None, None, None, None, watch.elapsed())
    values = None if finding.order is None else problem.values(finding.order)
    cost = None if values is None else sum(values.tolist())
    bound = max(finding.lower_bound, pair_bound(problem.weights, problem.costs) * (1 - 1e-12))
    bounded = problem.costs.min() >= 0
    if (cost is not None and not math.isfinite(cost)) or (cost is None and bound == math.inf):
        raise CostOverflowError
    status: Status = "unknown"
    if cost is not None:
        status, bound = ("optimal", cost) if finding.proven else ("feasible", min(bound, cost))
    return Result(status, cost, bound if bounded else None, finding.order, values, watch.elapsed())


@cache
def _compiled(method: str) -> _Method:
    """The method, imported and run once, so that compiling it is not on any solve's clock."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    from lopcc import _enumerate, _exact, _heuristics

    run: _Method
    if method in ("exact", "mip"):
        _exact.compile_kernels()
    if method == "mip":
        from lopcc._mip import mip as run
    else:
        run = {
            "exact": _exact.exact,
            "enumerate": _enumerate.enumerate_method,
            "grasp": _heuristics.grasp_method,
            "iterated-greedy": _heuristics.iterated_greedy,
        }[method]
    problem, watch = Problem([1, 2], [[0, 1], [1, 0]]), Watch(None)
    _result(problem, run(problem, watch, Options(seed=0, iterations=1, memory_mb=1)), watch)
    return run
