"""Whatever options meet, no bound is false, no order breaks a limit, and every gap is kept.

`python -m tests.lopcc.test_options_together 300` goes on for so many seconds of CPU time, with
up to 28 items.
"""

import collections
import itertools
import math
import sys
import time

import numpy as np
import pytest

import lopcc
from lopcc import _exact, _search, _solve
from sicbase.watch import Watch
from tests.support import radio_like

SAME = 1 + 1e-9
MOST_ENUMERATED = 11


def plain_values(problem, order):
    values = np.zeros(problem.n)
    for item in order[::-1]:
        values[item] = problem.weights[item] + problem.costs[item] @ values
    return values


def drawn_problem(rng, n):
    style = rng.integers(5)
    weights, costs = rng.uniform(0.1, 1, n), rng.uniform(0, rng.choice([0.2, 1]), (n, n))
    if style == 0:
        radio = radio_like(rng, n, spread_db=rng.choice([3, 10, 30]))
        weights, costs = radio.weights, radio.costs
    elif style == 1:  # some pairs are all but forbidden one way round
        costs = np.where(rng.random((n, n)) < 0.15, 10 ** rng.uniform(8, 15, (n, n)), costs)
    elif style == 2:  # costs and weights of many sizes
        weights, costs = 10 ** rng.uniform(-6, 0, n), 10 ** rng.uniform(-6, 2, (n, n))
    elif style == 3:  # many ties, which make the search change to double precision
        weights, costs = np.ones(n), np.where(rng.random((n, n)) < 0.04, 0.25, 0.5)
    free = lopcc.Problem(weights * rng.choice([1, 1, 1, 1e-25, 1e25]), costs)
    good = lopcc.solve(free, "grasp", iterations=1).values
    limits = [
        np.inf,
        np.inf,
        good.max() * rng.uniform(0.7, 1.2),
        good * rng.uniform(0.9, 3, n),
        np.where(rng.random(n) < 0.7, np.inf, good * rng.uniform(0.5, 1, n)),
    ]
    return lopcc.Problem(free.weights, free.costs, limits[rng.integers(len(limits))])


def drawn_options(rng, n):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    options = {
        "threads": one_of(1, 2, 3, 4),
        "gap": one_of(0, 0, 0.01, 0.05, 0.3),
        "start": one_of(None, rng.permutation(n)),
        "time_limit": one_of(None, None, 60, 10 ** rng.uniform(-3, -1.3)),
        "node_limit": one_of(None, None, int(10 ** rng.uniform(1, 5))),
        "memory_mb": one_of(0.05, 16, 128),
        "seed": int(rng.integers(100)),
    }
    if n > 12 and options["node_limit"] is None:
        options["node_limit"] = 600_000  # or some would take hours
    return options


def hasten(patch, rng):
    """Bring about in milliseconds what would otherwise take a long search."""
    patch.setattr(_exact, "_SLICES_ALONE", rng.choice([0, 2]))
    patch.setattr(_exact, "_REPORT_EVERY_S", 0)
    patch.setattr(_exact, "_NODES_WITHOUT_TRIPLES", rng.choice([0, 3_000, math.inf]))
    patch.setattr(_search, "_FEWEST_ITEMS_FOR_TRIPLES", 0)
    patch.setattr(_search, "_SLICE_WORK", int(rng.choice([50_000, 1_000_000])))
    if rng.random() < 0.3:  # goals from the start, and not only late in a time limit
        patch.setattr(_exact, "_BOUND_FROM", -1)
    if rng.random() < 0.7:  # the heuristics' orders are so good that they hide a false bound
        patch.setattr(_exact, "run_grasp", lambda problem, *_: (np.arange(problem.n), False, 0.0))
        patch.setattr(_exact, "_is_heuristics_turn", lambda _: False)


def solve_with_drawn_options(rng, problem):
    """The options, with whether a limit was met; the result; and what `progress` was told."""
    options, told = drawn_options(rng, problem.n), []
    other = lopcc.Problem(problem.weights * 1e3, problem.costs.T / 1e3)
    deed = rng.choice(["absent", "listen", "solve", "stop"])

    def progress(*state):
        told.append(state)
        if deed == "solve" and len(told) == 1:
            lopcc.solve(other, start=range(other.n), node_limit=100, memory_mb=options["memory_mb"])
        return deed == "stop" and len(told) == 3

    watch = Watch(options["time_limit"])
    with pytest.MonkeyPatch.context() as patch:
        hasten(patch, rng)
        watches = iter([watch, Watch(None)])
        patch.setattr(_solve, "Watch", lambda _: next(watches))
        result = lopcc.solve(problem, progress=None if deed == "absent" else progress, **options)
    is_cut_short = watch.expired() or watch.nodes >= (options["node_limit"] or math.inf)
    return options | {"is_cut_short": is_cut_short}, result, told


def check(problem, least, options, result, told):
    """`least` is the optimum, or else the least cost known. It is infinite if there is no order."""
    for cost, bound, _ in told:
        assert bound <= least * SAME and bound <= (cost or math.inf) * SAME
    assert result.nodes <= (options["node_limit"] or math.inf)
    if result.status == "infeasible":
        assert least == math.inf
        return
    assert result.lower_bound <= least * SAME
    if result.order is not None:
        values = plain_values(problem, result.order)
        assert sorted(result.order) == list(range(problem.n))
        assert np.all(values <= problem.limits * (1 + 2e-12))
        assert result.cost == pytest.approx(values.sum(), rel=1e-12, abs=0)
    if result.status == "optimal":
        assert result.cost <= least * SAME
    if not options["is_cut_short"]:
        assert result.cost <= result.lower_bound * (1 + options["gap"]) * SAME
        assert options["gap"] or result.status == "optimal"


def check_one_problem(seed, most_items, solves=6):
    rng = np.random.default_rng(seed)
    problem = drawn_problem(rng, int(rng.integers(9, most_items + 1)))
    if problem.n <= MOST_ENUMERATED:
        reference = lopcc.solve(problem, "enumerate")
    else:
        reference = lopcc.solve(problem, node_limit=900_000)
    answers = [solve_with_drawn_options(rng, problem) for _ in range(solves)]
    results = [reference, *(result for _, result, _ in answers)]
    least = min(result.cost or math.inf for result in results)
    assert (reference.lower_bound or 0) <= least * SAME
    assert reference.status != "infeasible" or least == math.inf
    for options, result, told in answers:
        print("seed", seed, options, result.status)  # which pytest shows if the check fails
        check(problem, least, options, result, told)
    counts = collections.Counter(result.status for _, result, _ in answers)
    counts.update(reports=sum(len(told) for *_, told in answers), problems=1)
    counts.update(proven_references=reference.status in ("optimal", "infeasible"))
    return counts


def test_every_bound_order_and_gap_holds():
    counts = sum((check_one_problem(seed, 15) for seed in range(60)), collections.Counter())
    assert counts["proven_references"] > 55 and counts["reports"] > 500
    assert min(counts[status] for status in ("optimal", "feasible", "infeasible")) > 10


if __name__ == "__main__":
    total = collections.Counter()
    for seed in itertools.count(1000):
        total += check_one_problem(seed, 28)
        if time.process_time() > float(sys.argv[1]):
            break
    print(dict(total))
