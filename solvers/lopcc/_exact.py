"""The exact method: a heuristic's order, then a search that proves it best or finds better."""

import math

import numpy as np

from lopcc._enumerate import enumerate_method
from lopcc._heuristics import Population, iterated_greedy, run_grasp
from lopcc._kernels.orders import pair_bound
from lopcc._kernels.tree import MAX_ITEMS
from lopcc._problem import Finding, Problem
from lopcc._search import HUGE, BranchAndBound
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
# Triples make a node four times as slow, and take seconds to compile. This is also the limit that
# the simulator sets by default, so its results do not depend on them.
_NODES_WITHOUT_TRIPLES = 1_000_000
_SLICES_ON_OVERFLOW = 2_000  # then give up on finding an order whose cost fits a double
_REPORT_EVERY_S = 1.0
_BOUND_FROM, _BOUND_UNTIL = 0.5, 0.75  # the part of a time limit that goes to the lower bound


def exact(problem: Problem, watch: Watch, options: Options) -> Finding:
    if problem.n <= FEW_ITEMS and not watch.expired():
        return enumerate_method(problem, watch, options)
    if options.start is None:
        order, within_limits = _start(problem, watch, options)
    else:
        order = np.asarray(options.start)
        within_limits = _is_within_limits(problem, order)
    if not within_limits:
        found = _first_feasible(problem, order, watch, options)
        if found.order is None:
            return found
        order = found.order
    if problem.n <= MAX_ITEMS:
        return search(problem, order, watch, options)
    # No search of this size ends, unless the pair bound settles it at once.
    cost, bound = problem.cost(order), pair_bound(problem.weights, problem.costs)
    if cost * min(1 - GAP, (1 + 2e-12) / (1 + options.gap)) <= bound < math.inf:
        return Finding(order, proven=cost * (1 - GAP) <= bound)
    better = None if watch.expired() else iterated_greedy(problem, watch, options).order
    return Finding(order if better is None else min(order, better, key=problem.cost))


def _start(problem: Problem, watch: Watch, options: Options) -> tuple[Ints, bool]:
    """A first order, and whether it is within the limits."""
    if not options.heuristic_start:
        # In a radio problem, the least weight is the strongest user's.
        order = np.argsort(problem.weights, kind="stable")
        return order, _is_within_limits(problem, order)
    iterations = min(1 + problem.n**2 // 40, 20)
    return run_grasp(problem, watch, options.seed, iterations)[:2]


def _is_within_limits(problem: Problem, order: Ints) -> bool:
    return bool(np.all(problem.values(order) <= problem.limits * LIMIT_SLACK))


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
        if _is_within_limits(part, np.arange(m)):
            continue
        within, found = _start(part, watch, options)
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
    run = BranchAndBound(problem, start, watch, options)
    slices_alone = _SLICES_ALONE if options.heuristic_start else _SLICES_BEFORE_COMPILING
    while run.slices < slices_alone and not _is_over(run, watch):
        run.explore_slice()
    if not _is_over(run, watch):
        order, within_limits, least_cost = run_grasp(
            problem, watch, options.seed + 1, 4 * min(problem.n, 25)
        )
        run.offer(order if within_limits else None)
        run.weigh_limits(least_cost)
        _search_at_length(run, watch, options)
    return run.finish()


def _is_over(run: BranchAndBound, watch: Watch) -> bool:
    return (
        run.is_done() or watch.expired() or (run.overflowed() and run.slices > _SLICES_ON_OVERFLOW)
    )


def _search_at_length(run: BranchAndBound, watch: Watch, options: Options) -> None:
    population = None
    report_at = watch.elapsed() + _REPORT_EVERY_S

    def needs_triples() -> bool:
        return watch.nodes >= _NODES_WITHOUT_TRIPLES and run.suits_triples()

    while not _is_over(run, watch):
        if needs_triples():
            run.use_triples()
        with helpers(run):
            while not (_is_over(run, watch) or needs_triples()):
                run.raise_bound(_BOUND_FROM < watch.elapsed() / watch.limit < _BOUND_UNTIL)
                run.explore_slice()
                if _is_heuristics_turn(run):
                    population = population or Population(run.problem, watch, options.seed)
                    population.breed()
                    run.offer(population.best())
                    run.weigh_limits(population.least_cost())
                if options.progress and watch.elapsed() > report_at:
                    answer = options.progress(run.best_cost(), run.lower_bound(), watch.opened)
                    # Comparing with one of NumPy's numbers gives its own True.
                    if answer is True or answer is np.True_:
                        watch.end_now()
                    report_at = watch.elapsed() + _REPORT_EVERY_S


def _is_heuristics_turn(run: BranchAndBound) -> bool:
    """Up to 32 items the search will end, so the heuristic gets a small share of the time."""
    is_long = run.slices > _SLICES_WITHOUT_POPULATION
    return run.problem.n > 32 or (is_long and run.slices % 10 == 0)
