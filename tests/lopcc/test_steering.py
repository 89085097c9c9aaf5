"""What a researcher may see of the exact search, and how they may steer it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lopcc
from lopcc import _exact, _search
from lopcc._kernels.tree import BEST_COST
from lopcc._problem import Finding
from sicbase.options import Options
from sicbase.watch import Watch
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


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("answer", [True, np.True_])
def test_progress_stops_the_search_with_true(monkeypatch, answer, threads):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    problem, told = radio_like(np.random.default_rng(2), 30, spread_db=3), []

    def progress(*state):
        told.append(state)
        return answer

    result = lopcc.solve(problem, progress=progress, threads=threads, node_limit=500_000)
    ((cost, bound, _),) = told
    assert result.status == "feasible" and 0 < bound <= result.lower_bound < result.cost <= cost


@pytest.mark.parametrize("answer", [1, "stop", [True], np.ones(2), False])
def test_no_other_answer_stops_it(monkeypatch, hard, answer):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    problem, best = hard
    result = lopcc.solve(problem, progress=lambda *_: answer)
    assert (result.status, result.nodes) == ("optimal", best.nodes)


def test_a_stop_before_any_order_is_found_proves_nothing(monkeypatch):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    monkeypatch.setattr(_exact, "_SLICES_ALONE", 0)
    monkeypatch.setattr(_search, "_SLICE_WORK", 1)
    free = radio_like(np.random.default_rng(2), 12, spread_db=3)
    problem = lopcc.Problem(free.weights, free.costs, lopcc.solve(free).values.max() / 2)
    assert lopcc.solve(problem).status == "infeasible"
    assert lopcc.solve(problem, progress=lambda *_: True).status == "unknown"


def test_a_solve_inside_progress_does_not_disturb_the_search(monkeypatch):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    problem = radio_like(np.random.default_rng(1), 24, spread_db=3)
    other, inner = lopcc.Problem(np.full(24, 1e9), problem.costs / 1000), []

    def solve_other(*_):
        inner.append(lopcc.solve(other, gap=0.99, node_limit=10**4))

    plain, nested = (
        lopcc.solve(problem, node_limit=30_000, progress=each) for each in (None, solve_other)
    )
    assert inner and nested.status == "feasible"
    assert (nested.cost, nested.lower_bound) == (plain.cost, plain.lower_bound)


def test_solves_in_several_threads_answer_as_they_do_alone():
    problems = [radio_like(np.random.default_rng(seed), 13, spread_db=3) for seed in range(24)]
    with ThreadPoolExecutor(4) as pool:
        together = [(each.cost, each.nodes) for each in pool.map(lopcc.solve, problems)]
    assert together == [(each.cost, each.nodes) for each in map(lopcc.solve, problems)]


def test_a_gap_with_threads_gives_no_bound_above_the_optimum():
    rng = np.random.default_rng(1)
    n = int(rng.integers(22, 31))
    costs = rng.uniform(0, 1, (n, n)) * 0.2
    costs = np.where(rng.random((n, n)) < 0.15, 10.0 ** rng.uniform(8, 15, (n, n)), costs)
    problem = lopcc.Problem(rng.uniform(0.1, 1, n), costs)
    optimum = lopcc.solve(problem, memory_mb=32).cost
    for threads in (2, 4) * 4:
        assert lopcc.solve(problem, threads=threads, gap=0.05, memory_mb=32).lower_bound <= optimum


@pytest.mark.parametrize("has_goal", [False, True])
def test_a_finished_tree_allows_for_an_order_that_is_not_yet_reported(hard, has_goal):
    """Thread 1 is in the middle of a slice, in which it has found a far better order."""
    problem, best = hard
    run = _search.BranchAndBound(problem, best.order, Watch(None), Options(threads=2, gap=0.3))
    run.share()
    run.raise_bound(has_goal)
    attempt = run._attempt()
    tree, _, _ = run.space.arguments_for(attempt, 1)
    tree.numbers[BEST_COST] = best.cost / 200
    while attempt is run.space.attempts.get(has_goal):
        run.explore_slice()
    assert run.lower_bound() == pytest.approx(best.cost / 200 / 1.3)
    assert not run.is_proven()


def test_trees_with_different_goals_do_not_see_each_others_marks(hard):
    problem, best = hard
    run = _search.BranchAndBound(problem, best.order, Watch(None), Options(threads=2))
    run.share()
    boards = []
    for has_goal in (False, True):
        run.raise_bound(has_goal)
        boards += [run.space.arguments_for(run._attempt(), k)[1].board for k in range(2)]
    assert boards[0] is boards[1] is not boards[2] is boards[3]


def test_a_change_of_precision_under_threads_leaves_them_their_memory():
    """Another thread may be in the middle of a slice, so the old table must not be lent again."""
    problem = lopcc.Problem(np.ones(14), np.full((14, 14), 0.5))
    options = Options(threads=2, memory_mb=1)
    run = _search.BranchAndBound(problem, np.arange(14), Watch(None), options)
    run.share()
    old = run.space
    while run.space is old:
        run.explore_slice()
    assert (run.space.dtype, run.space.threads) == (np.float64, 2)
    other = _search.BranchAndBound(problem, np.arange(14), Watch(None), options)
    assert other.space.table is not old.table


def test_threads_keep_to_one_limit_on_nodes():
    problem = radio_like(np.random.default_rng(2), 26, spread_db=3)
    assert lopcc.solve(problem, threads=4, node_limit=50_001).nodes == 50_001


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
