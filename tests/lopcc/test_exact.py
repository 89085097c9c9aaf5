import itertools
import math

import numpy as np
import pytest

import lopcc
from lopcc import _exact, _search
from lopcc._kernels.table import FEW_ENTRIES, SET, STORED, record_shape
from lopcc._threads import helpers
from sicbase.options import Options
from sicbase.watch import Watch
from tests.support import (
    all_values,
    brute_force,
    needs_data,
    paper_problem,
    published,
    radio_like,
    random_problem,
)


def assert_solved(problem, result, expected):
    if expected is None:
        assert (result.status, result.cost, result.order) == ("infeasible", None, None)
        return
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected, rel=1e-9, abs=0)
    assert result.lower_bound == result.cost
    assert np.all(result.values <= problem.limits * (1 + 1e-12))


def started(problem, order=None, memory_mb=1, threads=1):
    order = np.arange(problem.n) if order is None else order
    options = Options(memory_mb=memory_mb, threads=threads)
    return _search.BranchAndBound(problem, order, Watch(None), options)


def finished(run):
    while not run.is_proven():
        run.explore_slice()
    return run


@pytest.fixture(autouse=True)
def always_search(monkeypatch):
    """`exact` leaves a few items to `enumerate`, but those are what brute force can check."""
    monkeypatch.setattr(_exact, "FEW_ITEMS", 0)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
def test_agrees_with_brute_force(method):
    rng = np.random.default_rng(1)
    for _ in range(1500):
        problem = random_problem(rng)
        assert_solved(problem, lopcc.solve(problem, method), brute_force(problem))


@pytest.mark.parametrize("single", [True, False])
@pytest.mark.parametrize("look_hard", [True, False])
@pytest.mark.exhaustive
def test_search_alone_finds_the_optimum_from_the_worst_order(monkeypatch, single, look_hard):
    """The heuristic's start is nearly always optimal, and would hide a bound that is too high."""
    if not single:
        monkeypatch.setattr(_search, "fits_single_precision", lambda *_: False)
    rng = np.random.default_rng(2)
    for _ in range(250):
        problem = random_problem(rng, largest=8)
        orders, values = all_values(problem)
        feasible = np.all(values <= problem.limits[orders] * (1 + 1e-12), axis=1)
        if not feasible.any():
            continue
        costs = values.sum(axis=1)[feasible]
        run = started(problem, orders[feasible][costs.argmax()])
        run.weigh_limits(0.0 if look_hard else math.inf)
        while not run.is_proven():
            run.explore_slice()
            assert run.lower_bound() <= costs.min()
        assert problem.cost(run.order) == pytest.approx(costs.min(), rel=1e-9, abs=0)


def test_every_remembered_bound_is_below_brute_force():
    """Each entry of the table bounds, item by item, the orders that end in that item."""
    rng, checked = np.random.default_rng(8), 0
    rows, words = record_shape(FEW_ENTRIES)
    for index in range(60):
        problem = radio_like(rng, 7, spread_db=index % 4 * 6) if index % 2 else random_problem(rng)
        problem = lopcc.Problem(problem.weights, problem.costs)
        table = finished(started(problem)).space.table
        for record in range(table.counts[STORED]):
            items = [k for k in range(problem.n) if table.words[words * record + SET] >> k & 1]
            entries = table.rows["lanes"][rows * record + 1 : rows * (record + 1), items]
            for weights, bounds in np.unique(entries.reshape(FEW_ENTRIES, 2, -1), axis=0):
                orders, values = all_values(lopcc.Problem(weights, problem.subset(items).costs))
                assert np.all(bounds[orders[:, -1]] <= values.sum(axis=1))
                checked += 1
    assert checked > 500


@pytest.mark.parametrize("memory_mb", [0, 0.01, 512])
@pytest.mark.exhaustive
def test_any_memory_cap_gives_the_optimum(memory_mb):
    rng = np.random.default_rng(3)
    for index in range(24):
        problem = radio_like(rng, 11)
        if index % 2:
            limit = lopcc.solve(problem).values.max() * rng.uniform(0.75, 1)
            problem = lopcc.Problem(problem.weights, problem.costs, limit)
        expected = lopcc.solve(problem, "enumerate").cost
        assert_solved(problem, lopcc.solve(problem, memory_mb=memory_mb), expected)


@pytest.mark.exhaustive
def test_the_table_stays_under_its_cap():
    problem = radio_like(np.random.default_rng(4), 18, spread_db=3)
    run = started(problem)
    for _ in range(50):
        run.explore_slice()
    table = run.space.table
    assert table.counts[STORED] > table.capacity
    assert (
        table.rows.nbytes + table.words.nbytes + table.newest.nbytes + table.previous.nbytes
        <= 2**20
    )


@needs_data
@pytest.mark.parametrize(
    ("column", "threads"),
    [*((f"n{n}", 1) for n in range(2, 17, 2)), ("n16_unbounded", 1), ("n14", 2), ("n16", 2)],
)
@pytest.mark.exhaustive
def test_published_optima(monkeypatch, column, threads):
    if threads > 1:
        monkeypatch.setattr(_exact, "_SLICES_ALONE", 1)
    n, limit = (16, math.inf) if column == "n16_unbounded" else (int(column[1:]), 10)
    for row in published():
        problem = paper_problem(row["rho"][:n, :n], limit)
        expected = None if row[column] == "infeasible" else float(row[column])
        assert_solved(problem, lopcc.solve(problem, threads=threads), expected)


@needs_data
def test_published_optima_from_a_poor_start():
    for row in published()[::10]:
        problem = paper_problem(row["rho"], math.inf)
        run = finished(started(problem, memory_mb=64))
        assert problem.cost(run.order) == pytest.approx(float(row["n16_unbounded"]), rel=1e-9)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
def test_hamiltonian_path_reduction(method):
    rng = np.random.default_rng(5)
    answers = set()
    for _ in range(60):
        n = int(rng.integers(2, 8))
        arcs, big = rng.random((n, n)) < 0.35, 4.0**n + 1
        has_path = any(
            all(arcs[step] for step in itertools.pairwise(path))
            for path in itertools.permutations(range(n))
        )
        result = lopcc.solve(lopcc.Problem(np.ones(n), np.where(arcs, big, 2 * big)), method)
        assert (result.cost < 2 * big ** (n - 1)) == has_path
        answers.add(has_path)
    assert answers == {True, False}


@pytest.mark.parametrize("share", [math.inf, 1.0, 0.999])
def test_all_orders_tied(share):
    n = 14
    problem = lopcc.Problem(np.ones(n), np.full((n, n), 0.5), share * 1.5 ** (n - 1))
    assert_solved(problem, lopcc.solve(problem), (1.5**n - 1) / 0.5 if share >= 1 else None)


@pytest.mark.parametrize("n", [80, 300])
@pytest.mark.exhaustive
def test_more_items_than_a_machine_word(n):
    """Two items in a row prefer one order, and others do not interact: a closed form."""
    costs = np.zeros((n, n))
    costs[np.arange(0, n, 2), np.arange(1, n, 2)] = 2
    costs[np.arange(1, n, 2), np.arange(0, n, 2)] = 0.5
    problem = lopcc.Problem(np.ones(n), costs)
    assert_solved(problem, lopcc.solve(problem), 1.25 * n)


def test_a_stopped_search_has_a_valid_bound():
    problem = radio_like(np.random.default_rng(6), 15, spread_db=3)
    optimum = lopcc.solve(problem).cost
    for raising in (False, True):
        run, bounds = started(problem, memory_mb=64), []
        run.raise_bound(raising)
        while not run.is_proven():
            bounds.append(run.lower_bound())
            run.explore_slice()
        assert len(bounds) > 5 and (0.9 * optimum if raising else 0) < max(bounds) <= optimum
        assert problem.cost(run.order) == pytest.approx(optimum, rel=1e-9)


def test_a_limit_on_nodes_gives_the_same_answer_each_time():
    problem = radio_like(np.random.default_rng(6), 22, spread_db=3)
    first, again = (lopcc.solve(problem, node_limit=50_000) for _ in range(2))
    assert (first.status, first.cost, first.lower_bound) == (
        "feasible",
        again.cost,
        again.lower_bound,
    )


@pytest.mark.parametrize("memory_mb", [0.05, 64])
@pytest.mark.parametrize("raising", [False, True])
def test_threads_find_the_optimum_from_a_poor_start(monkeypatch, memory_mb, raising):
    """In short slices, and with a table so small that records are overwritten as they are read."""
    monkeypatch.setattr(_search, "_SLICE_WORK", 50_000)
    rng = np.random.default_rng(9)
    for index in range(8):
        problem = radio_like(rng, 13, spread_db=4)
        if index % 2:
            start = rng.permutation(13)
            problem = lopcc.Problem(
                problem.weights, problem.costs, 1.5 * problem.values(start)
            ).subset(start)
        expected = lopcc.solve(problem).cost
        run = started(problem, memory_mb=memory_mb, threads=3)
        run.raise_bound(raising)
        with helpers(run):
            finished(run)
        assert problem.cost(run.order) == pytest.approx(expected, rel=1e-9)


def test_no_time_means_no_proof():
    problem = radio_like(np.random.default_rng(7), 30, spread_db=3)
    watch = Watch(1e-9)
    assert not _exact.search(problem, np.arange(30), watch, Options(memory_mb=1)).proven
