"""The bound over triples, which these tests force on from the first node."""

import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest

import lopcc
from lopcc import _exact, _search
from lopcc._kernels.multipliers import multiplier_bytes
from lopcc._kernels.table import STORED
from lopcc._kernels.tree import LEVEL
from lopcc._threads import helpers
from sicbase.options import Options
from sicbase.pointers import PIECE_LANES
from sicbase.watch import Watch
from tests.support import (
    all_values,
    needs_data,
    paper_problem,
    published,
    radio_like,
    random_problem,
)


def started(problem, order=None, memory_mb=8, threads=1):
    order = np.arange(problem.n) if order is None else order
    options = Options(memory_mb=memory_mb, threads=threads)
    run = _search.BranchAndBound(problem, order, Watch(None), options)
    run.use_triples()
    return run


def finished(run):
    while not run.is_proven():
        run.explore_slice()
    return run


@pytest.fixture
def forced_on(monkeypatch):
    """Returns the list of the searches that took up the triples."""
    monkeypatch.setattr(_exact, "FEW_ITEMS", 0)
    monkeypatch.setattr(_exact, "_SLICES_ALONE", 0)
    monkeypatch.setattr(_exact, "_NODES_WITHOUT_TRIPLES", 0)
    monkeypatch.setattr(_search, "_FEWEST_ITEMS_FOR_TRIPLES", 0)
    return watch_switches(monkeypatch)


def watch_switches(monkeypatch):
    switched, use_triples = [], _search.BranchAndBound.use_triples

    def noting(run):
        switched.append(run._watch.nodes)
        use_triples(run)

    monkeypatch.setattr(_search.BranchAndBound, "use_triples", noting)
    return switched


def among_idle_items(rng, problem, n):
    """The problem's items at random places among light ones that interact with nothing."""
    places = np.sort(rng.permutation(n)[: problem.n])
    weights, costs = np.full(n, problem.weights.min() / 1000), np.zeros((n, n))
    weights[places], costs[np.ix_(places, places)] = problem.weights, problem.costs
    return lopcc.Problem(weights, costs), places


def shares_of_the_truth(rounding=None):
    """Every bound of the open nodes, over the least cost that brute force finds for it."""
    rng, shares = np.random.default_rng(0), []
    for index in range(240):
        small = radio_like(rng, 6, spread_db=index % 5 * 5) if index % 2 else random_problem(rng, 6)
        if small.n < 3 or not _search.fits_single_precision(small, 1) or small.costs.max() > 1e15:
            continue
        problem, places = among_idle_items(rng, small, rng.choice([small.n, 9, 19, 32]))
        run = started(problem)
        tree, table, triples = run.space.arguments_for(run.space.attempts[False], 0)
        triples = triples._replace(rounding=triples.rounding if rounding is None else rounding)
        for _ in range(problem.n + 8):
            if run.space.explore(tree, table, triples, 1):
                break
            m = tree.progress[LEVEL] + 1
            left = np.flatnonzero(tree.sets[m] >> np.arange(problem.n) & 1)
            weights, busy = tree.weights["lanes"][m].astype(float), np.intersect1d(left, places)
            if len(busy):
                orders, values = all_values(
                    lopcc.Problem(weights[busy], problem.subset(busy).costs)
                )
                costs = values.sum(axis=1) + weights[np.setdiff1d(left, busy)].sum()
                truths = np.full(problem.n, costs.min())
                truths[busy] = [costs[orders[:, -1] == k].min() for k in range(len(busy))]
                shares += list(tree.bounds["lanes"][m, left] / truths[left])
    return np.array(shares)


def test_the_bound_is_below_brute_force():
    shares = shares_of_the_truth()
    assert len(shares) > 10_000
    assert 0.9999 < shares.max() <= 1


def test_that_check_notices_a_slightly_inflated_bound():
    assert shares_of_the_truth(rounding=-1e-4).max() > 1


@pytest.mark.parametrize("look_hard", [True, False])
def test_the_optimum_is_found_from_the_worst_order(look_hard):
    """The problems have ties, zeros, tight limits and numbers of very different sizes."""
    rng, solved = np.random.default_rng(1), 0
    for _ in range(200):
        problem = random_problem(rng)
        orders, values = all_values(problem)
        feasible = np.all(values <= problem.limits[orders] * (1 + 1e-12), axis=1)
        costs = values.sum(axis=1)[feasible]
        if not feasible.any() or not _search.fits_single_precision(problem, costs.max()):
            continue
        run = started(problem, orders[feasible][costs.argmax()])
        run.weigh_limits(0.0 if look_hard else math.inf)
        assert problem.cost(finished(run).order) == pytest.approx(costs.min(), rel=1e-9, abs=0)
        solved += 1
    assert solved > 80


def test_the_triples_save_most_nodes():
    problem = radio_like(np.random.default_rng(2), 14, spread_db=3)
    best = lopcc.solve(problem)
    run = finished(started(problem, best.order, memory_mb=64))
    assert run._watch.opened < best.nodes / 4


@pytest.mark.parametrize("table_mb", [0.5, 32])
@pytest.mark.parametrize("raising", [False, True])
def test_threads_find_the_optimum_from_a_poor_start(monkeypatch, table_mb, raising):
    monkeypatch.setattr(_search, "_SLICE_WORK", 50_000)
    rng, memory_mb = np.random.default_rng(3), table_mb + 3 * multiplier_bytes(14) / 2**20
    for index in range(3):
        problem = radio_like(rng, 14, spread_db=12)
        start = np.argsort(problem.weights)
        if index:
            problem = lopcc.Problem(problem.weights, problem.costs, 1.2 * problem.values(start))
        expected, run = lopcc.solve(problem).cost, started(problem, start, memory_mb, threads=3)
        run.raise_bound(raising)
        with helpers(run):
            finished(run)
        assert problem.cost(run.order) == pytest.approx(expected, rel=1e-9)


def test_the_table_and_the_multipliers_share_the_cap():
    problem = radio_like(np.random.default_rng(4), 22, spread_db=3)
    run = started(problem, memory_mb=10)
    for _ in range(40):
        run.explore_slice()
    _, table, triples = run.space.arguments_for(run.space.attempts[False], 0)
    arrays = table.rows, table.words, table.newest, table.previous, triples.multipliers
    assert table.counts[STORED] > table.capacity
    assert 8 * 2**20 < sum(each.nbytes for each in (*arrays, triples.sums)) <= 10 * 2**20


@pytest.mark.parametrize("threads", [1, 2])
def test_the_cap_holds_once_each_thread_has_a_second_tree_for_goals(threads):
    problem, memory_mb = radio_like(np.random.default_rng(4), 22, spread_db=3), 20 * threads
    options = Options(memory_mb=memory_mb, threads=threads)
    run = _search.BranchAndBound(problem, np.arange(22), Watch(60), options)
    assert run.suits_triples()
    run.use_triples()
    run.share()
    for has_goal, thread in itertools.product([False, True], range(threads)):
        run.raise_bound(has_goal)
        run.explore_slice(thread)
    table, all_triples = run.space.table, run.space._triples.values()
    used = sum(each.nbytes for each in (table.rows, table.words, table.newest, table.previous))
    used += sum(each.multipliers.nbytes + each.sums.nbytes for each in all_triples)
    assert len(all_triples) == 2 * threads
    assert 0.9 * memory_mb < used / 2**20 <= memory_mb


def test_the_triples_are_left_out_where_they_are_not_safe_or_do_not_fit():
    def suits(problem, memory_mb=512, threads=1, time_limit=None):
        start, options = np.arange(problem.n), Options(memory_mb=memory_mb, threads=threads)
        return _search.BranchAndBound(problem, start, Watch(time_limit), options).suits_triples()

    rng = np.random.default_rng(5)
    problem, enough_mb = radio_like(rng, 20), 2 * multiplier_bytes(20) / 2**20
    assert suits(problem, enough_mb)
    assert not suits(problem, 0.99 * enough_mb)
    assert not suits(problem, enough_mb, threads=2)
    assert suits(problem, 4 * enough_mb, threads=2, time_limit=60)
    assert not suits(problem, 3.99 * enough_mb, threads=2, time_limit=60)
    assert not suits(radio_like(rng, 16))
    costs = problem.costs.copy()
    costs[1, 0] = 1e16
    assert not suits(lopcc.Problem(problem.weights, costs))


def test_the_switch_depends_on_the_nodes_alone(monkeypatch):
    monkeypatch.setattr(_exact, "_NODES_WITHOUT_TRIPLES", 40_000)
    switched = watch_switches(monkeypatch)
    problem = radio_like(np.random.default_rng(6), 24, spread_db=3)
    before = lopcc.solve(problem, node_limit=40_000)
    assert not switched
    first, again = (lopcc.solve(problem, node_limit=45_000) for _ in range(2))
    assert len(switched) == 2 and switched[0] == switched[1]
    assert (first.cost, first.lower_bound) == (again.cost, again.lower_bound)
    assert (first.status, first.nodes) == ("feasible", 45_000)
    assert first.lower_bound >= before.lower_bound


def test_a_bound_that_was_proven_before_the_switch_is_kept():
    problem = radio_like(np.random.default_rng(6), 18, spread_db=3)
    run = _search.BranchAndBound(problem, np.arange(problem.n), Watch(None), Options(memory_mb=16))
    run.explore_slice()
    proven = run.lower_bound()
    run.use_triples()
    assert run.lower_bound() == proven > 0


def test_many_ties_still_end_in_a_proof(forced_on):
    n = 14
    result = lopcc.solve(lopcc.Problem(np.ones(n), np.full((n, n), 0.5)))
    assert forced_on and result.status == "optimal"
    assert result.cost == pytest.approx((1.5**n - 1) / 0.5)


@needs_data
@pytest.mark.exhaustive
@pytest.mark.parametrize(("column", "limit"), [("n16", 10), ("n16_unbounded", math.inf)])
def test_published_optima(monkeypatch, forced_on, column, limit):
    """The second GRASP is left out, so that the search has better orders to find."""
    monkeypatch.setattr(_search.BranchAndBound, "offer", lambda *_: None)
    for row in published():
        result = lopcc.solve(paper_problem(row["rho"], limit), memory_mb=32)
        if row[column] == "infeasible":
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal"
            assert result.cost == pytest.approx(float(row[column]), rel=1e-9)
    assert len(forced_on) > 1900


_WITH_PIECES = """
import sicbase.pointers

sicbase.pointers.PIECE_LANES = {}
from tests.lopcc.test_triples import shares_of_the_truth

assert 0.9999 < shares_of_the_truth().max() <= 1
"""


@pytest.mark.exhaustive
def test_the_bound_is_valid_on_other_processors(tmp_path):
    """This takes the plainest instructions, and the width that this processor does not use."""
    code = _WITH_PIECES.format(8 if PIECE_LANES == 16 else 16)
    variables = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=os.environ | variables, check=True)
