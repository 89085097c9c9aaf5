import math

import numpy as np
import pytest

import lopcc
from benchmarks.published import best_known, instances
from tests.support import (
    brute_force,
    needs_data,
    paper_problem,
    published,
    radio_like,
    random_problem,
)

HEURISTICS = ["grasp", "iterated-greedy"]


@pytest.mark.parametrize("method", HEURISTICS)
def test_small_problems_are_within_limits_and_nearly_always_optimal(method):
    rng = np.random.default_rng(0)
    feasible = optimal = 0
    for _ in range(300):
        problem = random_problem(rng)
        result, best = lopcc.solve(problem, method, iterations=60), brute_force(problem)
        assert result.status in ("feasible", "unknown")
        feasible += best is not None
        if result.status == "feasible":
            assert np.all(result.values <= problem.limits * (1 + 1e-12))
            assert result.lower_bound <= best * (1 + 1e-12)
            optimal += result.cost <= best * (1 + 1e-9)
    assert optimal >= 0.95 * feasible


@pytest.mark.parametrize("method", HEURISTICS)
def test_finds_a_feasible_order_where_the_cheapest_is_not(method):
    problem = lopcc.Problem([1, 1], [[0, 1], [5, 0]], [1.5, 10])
    assert lopcc.solve(problem, method).order.tolist() == [1, 0]


def test_no_insertion_improves_the_result():
    problem = radio_like(np.random.default_rng(1), 20)
    result = lopcc.solve(problem, "grasp", iterations=1)
    for source in range(20):
        rest = np.delete(result.order, source)
        for target in range(20):
            moved = np.insert(rest, target, result.order[source])
            assert problem.cost(moved) >= result.cost * (1 - 1e-11)


@pytest.mark.parametrize("method", HEURISTICS)
def test_the_seed_and_iterations_fix_the_answer(method):
    problem = radio_like(np.random.default_rng(2), 90, spread_db=1)

    def order(seed, **options):
        return lopcc.solve(problem, method, seed=seed, iterations=50, **options).order.tolist()

    assert order(1) == order(1) == order(1, time_limit=1e4) != order(2)


def test_negative_costs_are_for_heuristics_and_have_no_bound():
    problem = lopcc.Problem([1, 1, 2], [[0, -0.2, 1], [1, 0, 2], [3, 1, 0]], allow_negative=True)
    result = lopcc.solve(problem, "iterated-greedy", iterations=30)
    assert (result.cost, result.lower_bound) == (pytest.approx(brute_force(problem)), None)
    with pytest.raises(lopcc.InputError, match="only the heuristics"):
        lopcc.solve(problem)


@needs_data
@pytest.mark.parametrize(("column", "limit"), [("n16", 10), ("n16_unbounded", math.inf)])
def test_grasp_is_optimal_on_99_percent_of_the_published_matrices(column, limit):
    rows = [row for row in published() if row[column] != "infeasible"]
    costs = [lopcc.solve(paper_problem(row["rho"], limit), "grasp").cost or np.inf for row in rows]
    optima = np.array([float(row[column]) for row in rows])
    assert np.mean(costs <= optima * (1 + 1e-9)) >= 0.99


@pytest.mark.skipif(not best_known(), reason="the list of best known values is absent")
@pytest.mark.parametrize("name", ["random/t1d35.1", "lolib/t70x11xx", "random/t1d100.1"])
@pytest.mark.exhaustive
def test_iterated_greedy_meets_best_known_values(name):
    family, file = name.split("/")
    listed = best_known()[name]
    problem = lopcc.read_problem(instances(family)[file], allow_negative=True)
    assert lopcc.solve(problem, "iterated-greedy").cost <= listed * (1 + 1e-6) + 5e-4
