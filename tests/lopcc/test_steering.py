"""What a researcher may see of the exact search, and how they may steer it."""

import numpy as np
import pytest

import lopcc
from lopcc import _exact
from lopcc._problem import Finding
from tests.support import all_values, brute_force, radio_like, random_problem


@pytest.fixture(scope="module")
def hard():
    problem = radio_like(np.random.default_rng(2), 14, spread_db=3)
    return problem, lopcc.solve(problem)


def test_only_the_tree_searches_count_nodes(hard):
    problem, best = hard
    assert best.nodes == lopcc.solve(problem).nodes > 1000
    assert lopcc.solve(problem, node_limit=777).nodes == 777
    assert lopcc.solve(problem, "grasp").nodes is None


@pytest.mark.parametrize("gap", [1e-12, 0.02, 0.3])
def test_a_gap_is_proven_and_never_called_optimal_without_proof(monkeypatch, gap):
    monkeypatch.setattr(_exact, "FEW_ITEMS", 0)
    rng, worse = np.random.default_rng(3), 0
    for _ in range(200):
        problem = random_problem(rng)
        best, start = brute_force(problem), rng.permutation(problem.n)
        result = lopcc.solve(problem, gap=gap, start=start)
        if best is None:
            assert result.status == "infeasible"
            continue
        assert result.lower_bound <= best * (1 + 1e-9)
        assert result.cost <= result.lower_bound * (1 + gap) * (1 + 1e-9)
        if result.cost > best * (1 + 1e-9):
            assert result.status == "feasible"
            worse += 1
    assert (worse > 0) == (gap > 1e-9)


def test_a_gap_saves_nodes(hard):
    problem, best = hard
    result = lopcc.solve(problem, gap=0.3)
    assert result.status == "feasible" and result.nodes < best.nodes / 2
    assert result.cost / 1.3 <= result.lower_bound <= best.cost


def test_a_gap_can_end_a_problem_that_is_too_large_to_search(monkeypatch):
    """Weak costs make the bound over pairs nearly exact."""
    improved = []

    def improve(problem, *_):
        improved.append(problem)
        return Finding(None)

    monkeypatch.setattr(_exact, "iterated_greedy", improve)
    problem = lopcc.Problem(np.ones(260), np.full((260, 260), 1e-3))
    close = lopcc.solve(problem, gap=0.05, start=range(260))
    assert close.status == "feasible" and close.cost <= 1.05 * close.lower_bound and not improved
    assert lopcc.solve(problem, gap=1e-4, start=range(260)).status == "feasible" and improved


def test_the_search_begins_from_the_start(hard):
    problem, best = hard
    poor = best.order[::-1]
    assert lopcc.solve(problem, start=poor, node_limit=1).order.tolist() == poor.tolist()
    assert lopcc.solve(problem, start=poor.tolist()).cost == pytest.approx(best.cost, rel=1e-9)


def test_a_start_that_breaks_a_limit_is_not_returned():
    free = radio_like(np.random.default_rng(4), 9)
    orders, values = all_values(free)
    limit = values.max(axis=1).min()
    cheapest = orders[values.sum(axis=1).argmin()]
    assert free.values(cheapest).max() > limit
    result = lopcc.solve(lopcc.Problem(free.weights, free.costs, limit), start=cheapest)
    assert result.status == "optimal" and result.values.max() <= limit * (1 + 1e-12)


def test_progress_tells_valid_bounds(monkeypatch, hard):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    (problem, best), told = hard, []
    lopcc.solve(problem, progress=lambda *state: told.append(state))
    costs, bounds, nodes = np.array(told).T
    assert len(told) > 3 and np.all(np.diff(nodes) > 0)
    assert bounds.max() <= best.cost * (1 + 1e-9) and best.cost * (1 - 1e-9) <= costs.min()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"start": [0, 1]}, r"start is \[0, 1\], but"),
        ({"start": [1, 2, 3]}, "items 0 to 2"),
        ({"start": [0, 1, 1]}, "once"),
        ({"start": [0, 1, 2], "method": "grasp"}, "start cannot be used.*method is grasp"),
        ({"gap": 5}, "0.05 for 5%"),
        ({"gap": -0.1}, "share from 0"),
        ({"gap": float("nan")}, "share from 0"),
        ({"gap": "0.1"}, "share from 0"),
        ({"gap": 0.1, "method": "mip"}, "gap cannot be used"),
        ({"progress": True}, "must be a function"),
    ],
)
def test_a_wrong_keyword_is_explained(keywords, message):
    with pytest.raises(lopcc.InputError, match=message):
        lopcc.solve(lopcc.Problem([1, 2, 3], np.ones((3, 3))), **keywords)
