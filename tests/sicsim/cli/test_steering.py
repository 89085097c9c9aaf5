"""What `solve` and `table1` show of the exact search, and how they steer it."""

import json

import numpy as np
import pytest
import scipy.io

import lopcc
from lopcc import _exact
from tests.support import brute_force, radio_like


@pytest.fixture
def problem(tmp_path):
    found = radio_like(np.random.default_rng(2), 14, spread_db=3)
    np.savez(tmp_path / "p.npz", costs=found.costs, weights=found.weights)
    return found


def answer(cli, *words):
    return json.loads(cli("solve", *words, "--json").stdout)


@pytest.mark.parametrize("name", ["p.npz", "p.mat"])
def test_arrays_named_costs_and_weights_are_solved_as_that(cli, tmp_path, name):
    small = radio_like(np.random.default_rng(0), 5)
    arrays = {"weights": small.weights, "costs": small.costs}
    np.savez(tmp_path / "p.npz", **arrays)
    scipy.io.savemat(tmp_path / "p.mat", arrays)
    found = answer(cli, name)
    assert (found["kind"], found["n"]) == ("costs", 5)
    assert found["cost"] == pytest.approx(brute_force(small), rel=1e-9)


@pytest.mark.parametrize("weights", [np.ones(3), np.ones((2, 2))])
def test_weights_that_do_not_fit_the_costs_are_refused(cli, tmp_path, weights):
    np.savez(tmp_path / "p.npz", costs=np.ones((4, 4)), weights=weights)
    refused = cli("solve", "p.npz")
    assert refused.exit_code == 2 and "n weights need n by n costs" in refused.stderr


def test_the_start_may_be_typed_as_it_was_printed(cli, problem):
    order = list(range(14))[::-1]
    for typed in (",".join(map(str, order)), " ".join(map(str, order)), str(order)):
        found = answer(cli, "p.npz", "--start", typed, "--node-limit", 1)
        assert (found["order"], found["nodes"], found["status"]) == (order, 1, "feasible")


def test_a_gap_is_shown_with_its_bound_and_nodes(cli, problem):
    best, near = lopcc.solve(problem), answer(cli, "p.npz", "--gap", 0.3)
    assert near["status"] == "feasible" and near["nodes"] < best.nodes / 2
    assert near["cost"] / 1.3 <= near["lower_bound"] <= best.cost
    assert f"{near['nodes']:,} nodes" in cli("solve", "p.npz", "--gap", 0.3).stdout


def test_a_long_solve_tells_how_it_stands(cli, problem, monkeypatch):
    monkeypatch.setattr(_exact, "_REPORT_EVERY_S", 0)
    result = cli("solve", "p.npz", "--node-limit", 10**6)
    assert "p.npz: best cost" in result.stderr and "best cost" not in result.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve p.npz --start 1,x", "as in 2,0,1"),
        ("solve p.npz --start 1,0", "items 0 to 13"),
        ("solve p.npz --gap 5", "0.05 for 5%"),
        ("solve p.npz --gap 0.1 --method grasp", "method is grasp"),
        ("table1 p.npz --gap 0.1 --method grasp", "not among the methods"),
    ],
)
def test_a_wrong_start_or_gap_is_explained(cli, problem, words, message):
    refused = cli(*words.split())
    assert refused.exit_code == 2 and message in " ".join(refused.stderr.split())


def test_table1_shows_what_a_gap_saves(cli, problem, tmp_path, rows_of):
    nodes = []
    for gap in (0, 0.3):
        cli("table1", "p.npz", "--users", 14, "--method", "exact", "--gap", gap, "--out", "t.csv")
        (row,) = rows_of(tmp_path / "t.csv")
        nodes.append(float(row["mean_nodes"]))
    assert nodes[0] == pytest.approx(lopcc.solve(problem).nodes, rel=1e-3)
    assert nodes[1] < nodes[0] / 2
