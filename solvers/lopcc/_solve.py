"""The front of all methods: check the arguments, run one, and evaluate its order again."""

import math
import os
import textwrap
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from lopcc._errors import CostOverflowError
from lopcc._problem import Finding, Problem, Result, Status, has_negative_costs
from sicbase.arrays import Ints, as_order
from sicbase.errors import InputError
from sicbase.options import Options
from sicbase.watch import Watch

_METHODS = {
    "exact": ("_exact", "exact"),
    "enumerate": ("_enumerate", "enumerate_method"),
    "mip": ("_mip", "mip"),
    "grasp": ("_heuristics", "grasp_method"),
    "iterated-greedy": ("_heuristics", "iterated_greedy"),
}
METHODS = tuple(_METHODS)
HEURISTICS = ("grasp", "iterated-greedy")
_TREE_SEARCHES = ("exact", "enumerate")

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
    heuristic_start: bool = True,
    start: ArrayLike | None = None,
    gap: float = 0.0,
    progress: Callable[[float | None, float, int], object] | None = None,
) -> Result:
    """Find a good order for a problem, or the best one.

    With one thread and no time limit, the same arguments always give the same answer.

    Args:
        problem: the weights, costs and limits.
        method: one of `METHODS`.
        time_limit: the most seconds to spend. After that, the best order so far is returned, with a
            lower bound.
        seed: fixes the random choices of the heuristics, and so the order that `exact` starts from.
        iterations: how many orders `grasp` builds, or how many new ones `iterated-greedy` makes.
            With a time limit and no iterations, `iterated-greedy` uses all of the time.
        memory_mb: the most memory, in MiB, for the table in which `exact` remembers its bounds. A
            smaller table only makes the search slower.
        node_limit: the most nodes of its search tree that `exact` opens. After that it returns as
            at a time limit, but on one thread the answer is the same each time.
        threads: the number of threads that share the search of `exact`. With more than one, any of
            several equally good orders may be returned.
        heuristic_start: if False, `exact` uses GRASP only once its search proves to be long. That
            makes each solve slower, but a few small problems then need not wait for GRASP to be
            compiled.
        start: (n,), an order for `exact` to begin from, in place of the first heuristic's. If it is
            within the limits, the result costs no more than it. If not, it is repaired.
        gap: `exact` stops once it has proven that the cost is at most `1 + gap` times the optimum.
            The result is then `feasible`, with that lower bound.
        progress: a function that `exact` calls about once a second. It is given the best cost so
            far (None if no order is known), a lower bound, and the number of nodes opened. If it
            returns `True`, the search stops as at a time limit. No other value has any effect.

    Raises:
        InputError: an argument is out of range, or the cost overflows a double.

    >>> import lopcc
    >>> result = lopcc.solve(lopcc.Problem([1, 2], [[0, 3], [0.5, 0]]))
    >>> result.status, result.cost, result.order.tolist()
    ('optimal', 3.5, [1, 0])
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a lopcc.Problem, not a {type(problem).__name__}")
    start = None if start is None else _checked_start(start, problem.n)
    effort = time_limit, seed, iterations, memory_mb, node_limit, threads, heuristic_start
    options = Options(*effort, start, gap, progress)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method != "exact":
        options.refuse_exact_keywords(f"it is for the method exact, and the method is {method}")
    run = _method(method)
    if method not in HEURISTICS and has_negative_costs(problem):
        raise InputError(f"{method} needs costs of 0 or more; only the heuristics take less")
    if method == "mip":
        from lopcc._highs import get_ready

        get_ready()
    watch = Watch(time_limit)
    finding = run(problem, watch, options)
    return _result(problem, finding, watch, watch.opened if method in _TREE_SEARCHES else None)


def write_mip(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the problem as a mixed-integer program (MIP), for other solvers to read.

    Args:
        problem: the weights, costs and limits.
        path: the file to write. Its name ends in `.lp`, or in `.mps` for free MPS.

    >>> from pathlib import Path
    >>> import lopcc
    >>> lopcc.write_mip(lopcc.Problem([1, 2], [[0, 3], [0.5, 0]]), "model.lp")
    >>> Path("model.lp").read_text().splitlines()[1]
    'Minimize'
    """
    from lopcc import _mip_export

    _mip_export.write_mip(problem, Path(path))


def _checked_start(start: ArrayLike, n: int) -> Ints:
    try:
        return as_order(start, n)
    except InputError as error:
        shown = textwrap.shorten(str(start), 80, placeholder=" ...")
        raise InputError(f"start is {shown}, but {error}") from None


def _result(problem: Problem, finding: Finding, watch: Watch, nodes: int | None) -> Result:
    if finding.order is None and finding.proven:
        return Result("infeasible", None, None, None, None, watch.elapsed(), nodes)
    orders, values, cost, bound = _order_kernels(), None, None, None
    if finding.order is not None:
        values = np.empty(problem.n)
        orders.evaluate(problem.weights, problem.costs, finding.order, values)
        bound = cost = sum(values.tolist())
    if not finding.proven:
        by_pairs = orders.pair_bound(problem.weights, problem.costs) * (1 - 1e-12)
        bound = min(max(finding.lower_bound, by_pairs), math.inf if cost is None else cost)
    if not math.isfinite(bound if cost is None else cost):  # type: ignore[arg-type]
        raise CostOverflowError
    status: Status = "unknown"
    if cost is not None:
        status = "optimal" if finding.proven else "feasible"
    return Result(
        status,
        cost,
        None if has_negative_costs(problem) else bound,
        finding.order,
        values,
        watch.elapsed(),
        nodes,
    )


@cache
def _order_kernels() -> ModuleType:
    """Imported and run once, so that compiling them is on no solve's clock."""
    from lopcc._kernels import orders

    problem = Problem([1], [[0]])
    orders.pair_bound(problem.weights, problem.costs)
    problem.values([0])
    return orders


@cache
def _method(name: str) -> _Method:
    """Its kernels are compiled when a problem first needs them, with the clock stopped."""
    _order_kernels()
    module, function = _METHODS[name]
    return getattr(import_module(f"lopcc.{module}"), function)
