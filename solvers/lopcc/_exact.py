"""The exact method: a heuristic's order, then a search that proves it best or finds better."""

import math

import numpy as np

from lopcc._enumerate import enumerate_method
from lopcc._heuristics import Population, iterated_greedy, run_grasp
from lopcc._kernels.orders import pair_bound
from lopcc._kernels.tree import MAX_ITEMS, MAX_REMEMBERED_ITEMS
from lopcc._problem import Finding, Problem
from lopcc._search import HUGE, Search
from lopcc._threads import helpers
from sicbase.arrays import Ints
from sicbase.options import Options
from sicbase.tolerances import GAP, LIMIT_SLACK
from sicbase.watch import Watch

FEW_ITEMS = 8  # up to here, plain enumeration is over before a search would be set up

# A search that needs more nodes than this is worth a longer GRASP, and more threads.
_SLICES_ALONE = 10
_SLICES_BEFORE_COMPILING = 500  # about half a second, where compiling GRASP takes several
_SLICES_WITHOUT_POPULATION = 200
_SLICES_ON_OVERFLOW = 2_000  # then give up on finding an order whose cost fits a double
_BOUND_FROM, _BOUND_UNTIL = 0.5, 0.75  # the part of a time limit that goes to the lower bound


def exact(problem: Problem, watch: Watch, options: Options) -> Finding:
    if problem.n <= FEW_ITEMS and not watch.expired():
        return enumerate_method(problem, watch, options)
    order, within_limits, _ = _start(problem, watch, options)
    if not within_limits:
        found = _first_feasible(problem, order, watch, options)
        if found.order is None:
            return found
        order = found.order
    if problem.n <= MAX_ITEMS:
        return search(problem, order, watch, options)
    # No search of this size ends, unless the pair bound settles it at once.
    if problem.cost(order) * (1 - GAP) <= pair_bound(problem.weights, problem.costs) < math.inf:
        return Finding(order, proven=True)
    better = None if watch.expired() else iterated_greedy(problem, watch, options).order
    return Finding(order if better is None else min(order, better, key=problem.cost))


def _start(problem: Problem, watch: Watch, options: Options) -> tuple[Ints, bool, float]:
    if not options.heuristic_start:
        # In a radio problem, the least weight is the strongest user's.
        order = np.argsort(problem.weights, kind="stable")
        values = problem.values(order)
        return order, bool(np.all(values <= problem.limits * LIMIT_SLACK)), float(values.sum())
    return run_grasp(problem, watch, options.seed, iterations=min(1 + problem.n**2 // 40, 20))


def _first_feasible(problem: Problem, near_miss: Ints, watch: Watch, options: Options) -> Finding:
    """Find any order within the limits, or prove that there is none.

    Removing items only lowers the values of the others, so if a few items cannot be ordered, all
    cannot. The tightest m are tried for growing m, which usually gives a proof at a small one.
    Items without a limit need no search: in front of the others they harm none of them.
    """
    limited = np.flatnonzero(problem.limits <= HUGE / problem.n)
    with np.errstate(all="ignore"):
        tightness = problem.weights[limited] / problem.limits[limited]
    limited = limited[np.argsort(-tightness, kind="stable")]
    order = limited[:0]
    for m in range(1, len(limited) + 1):
        if watch.expired():
            return Finding(None)
        order = near_miss[np.isin(near_miss, limited[:m])]
        part = problem.subset(order)
        if np.all(part.values(np.arange(m)) <= part.limits * LIMIT_SLACK):
            continue
        within, found, _ = _start(part, watch, options)
        if not found:
            searched = search(part, None, watch, options) if m <= MAX_ITEMS else Finding(None)
            if searched.order is None:
                return searched
            within = searched.order
        order = order[within]
    return Finding(np.concatenate([near_miss[~np.isin(near_miss, limited)], order]))


def search(problem: Problem, start: Ints | None, watch: Watch, options: Options) -> Finding:
    """Improve on the feasible order `start`, or prove it best.

    Without a start, stop at the first order that is found.
    """
    run = Search(problem, start, options.memory_mb, watch)
    slices_alone = _SLICES_ALONE if options.heuristic_start else _SLICES_BEFORE_COMPILING
    while run.slices < slices_alone and not _is_over(run, watch, options):
        run.explore_slice(options.node_limit)
    if not _is_over(run, watch, options):
        order, within_limits, least_cost = run_grasp(
            problem, watch, options.seed + 1, 4 * min(problem.n, 25)
        )
        run.offer(order if within_limits else None)
        run.weigh_limits(least_cost)
        _search_at_length(run, watch, options)
    return Finding(run.order, run.is_proven() and not run.overflowed(), run.lower_bound())


def _is_over(run: Search, watch: Watch, options: Options) -> bool:
    return (
        run.is_proven()
        or run.has_any_wanted()
        or watch.expired()
        or watch.nodes >= (options.node_limit or math.inf)
        or (run.overflowed() and run.slices > _SLICES_ON_OVERFLOW)
    )


def _search_at_length(run: Search, watch: Watch, options: Options) -> None:
    problem, population = run.problem, None
    threads = options.threads if problem.n <= MAX_REMEMBERED_ITEMS else 1
    with helpers(run, threads):
        while not _is_over(run, watch, options):
            run.raise_bound(_BOUND_FROM < watch.elapsed() / watch.limit < _BOUND_UNTIL)
            run.explore_slice(options.node_limit)
            # Up to 32 items the search will end, and the heuristic gets a small share of the time.
            if problem.n > 32 or (run.slices > _SLICES_WITHOUT_POPULATION and run.slices % 10 == 0):
                population = population or Population(problem, watch, options.seed)
                population.breed()
                run.offer(population.best())
                run.weigh_limits(population.least_cost())
