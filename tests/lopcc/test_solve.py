import _thread
import math
import threading

import numpy as np
import pytest

import lopcc
from tests.support import radio_like


@pytest.mark.parametrize("method", lopcc.METHODS)
def test_time_limit_gives_an_order_and_a_bound(method):
    problem = radio_like(np.random.default_rng(0), 32, spread_db=3)
    result = lopcc.solve(problem, method, time_limit=0.3)
    assert result.status in (("feasible", "unknown") if method == "mip" else ("feasible",))
    assert problem.weights.sum() < result.lower_bound < lopcc.solve(problem, "grasp").cost
    if result.order is not None:
        assert result.cost == problem.cost(result.order)


def test_no_order_and_no_proof_is_unknown():
    free = radio_like(np.random.default_rng(1), 60, spread_db=0)
    limit = 0.6 * lopcc.solve(free, "grasp").values.max()
    result = lopcc.solve(lopcc.Problem(free.weights, free.costs, limit), time_limit=0.2)
    assert (result.status, result.cost, result.order) == ("unknown", None, None)


@pytest.mark.parametrize("method", ["exact", "enumerate", "grasp", "iterated-greedy"])
def test_ctrl_c_ends_a_solve_that_would_never_end(method):
    problem = radio_like(np.random.default_rng(2), 300, spread_db=3)
    lopcc.solve(lopcc.Problem([1], [[0]]), method)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        lopcc.solve(problem, method, iterations=10**12)


@pytest.mark.parametrize("method", lopcc.METHODS)
@pytest.mark.parametrize("n", [4, 30])
def test_overflow_is_an_error(method, n):
    problem = lopcc.Problem(np.ones(n), np.full((n, n), 1e200))
    with pytest.raises(lopcc.InputError, match="overflows a double"):
        lopcc.solve(problem, method, iterations=3, time_limit=5 if n == 4 else 0.3)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
def test_overflow_of_other_orders_does_no_harm(method):
    costs = np.where(np.tri(6, k=-1), 0.5, 1e200)
    result = lopcc.solve(lopcc.Problem(np.ones(6), costs), method)
    assert (result.status, result.order.tolist()) == ("optimal", [5, 4, 3, 2, 1, 0])


def test_overflow_beyond_a_limit_is_just_infeasible():
    assert lopcc.solve(lopcc.Problem(np.ones(4), np.full((4, 4), 1e200), 10)).status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "one or more"),
        (([1, 2], [[0]]), r"shape \(2, 2\)"),
        (([1, -2], np.zeros((2, 2))), r"weights\[1\] is -2"),
        (([1, 2], [[0, math.nan], [0, 0]]), r"costs\[0, 1\] is nan"),
        (([1, 2], [[0, 1j], [0, 0]]), "real numbers"),
        (([1, 2], np.zeros((2, 2)), [1, 2, 3]), "limits must be one number or 2"),
    ],
)
def test_bad_problems(arguments, message):
    with pytest.raises(lopcc.InputError, match=message):
        lopcc.Problem(*arguments)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "x"},
        {"time_limit": 0},
        {"seed": -1},
        {"iterations": 0},
        {"threads": 0},
        {"node_limit": 1.5},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(lopcc.InputError):
        lopcc.solve(lopcc.Problem([1], [[0]]), **options)


def test_threads_keep_a_time_limit_and_end_at_ctrl_c():
    problem, before = (
        radio_like(np.random.default_rng(3), 32, spread_db=1),
        set(threading.enumerate()),
    )
    result = lopcc.solve(problem, threads=2, time_limit=0.3)
    assert result.status == "feasible" and problem.weights.sum() < result.lower_bound < result.cost
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        lopcc.solve(problem, threads=2)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


def test_exact_without_a_heuristic_start_finds_the_same_optimum(monkeypatch):
    generator = np.random.default_rng(0)
    problems = [radio_like(generator, 11, limit) for limit in (np.inf, 2, 1, 0.7, 0.5, 0.3) * 3]
    costs = [lopcc.solve(problem).cost for problem in problems]
    monkeypatch.setattr("lopcc._exact.run_grasp", None)
    found = [lopcc.solve(problem, heuristic_start=False).cost for problem in problems]
    assert found == pytest.approx(costs) and None in costs and any(costs)
