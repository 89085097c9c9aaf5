"""Files of costs and weights: their limits, their empty columns, and their Table 1."""

import json
import math

import numpy as np
import pytest
import scipy.io

import lopcc
import sicsim
from tests.support import brute_force, radio_like

COSTS, WEIGHTS = np.array([[0, 1, 2], [0.5, 0, 1], [0.1, 3, 0]]), np.array([1, 2, 1])
SMALL = lopcc.Problem(WEIGHTS, COSTS / 3)
RHO = [[1.25, 0.031, 0.12], [0.02, 0.84, 0.055], [0.15, 0.007, 2.5], [0.013, 0.06, 0.021]]


def answer(cli, *words):
    return json.loads(cli("solve", *words, "--json").stdout)


def said(result):
    return " ".join(result.stderr.replace("│", " ").split())


def save_text(path, problem):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.vstack([problem.costs, problem.weights]))


@pytest.mark.parametrize("limits", [np.ones(3), 1, [5, 3, np.inf], [[9], [2], [9]], 0])
def test_the_limits_in_a_file_are_used(cli, tmp_path, limits):
    arrays = {"costs": COSTS, "weights": WEIGHTS, "limits": limits}
    np.savez(tmp_path / "p.npz", **arrays)
    scipy.io.savemat(tmp_path / "p.mat", {"problem": arrays})
    expected = brute_force(lopcc.Problem(WEIGHTS, COSTS, np.squeeze(limits)))
    assert expected != brute_force(lopcc.Problem(WEIGHTS, COSTS))
    for name in ("p.npz", "p.mat"):
        found = answer(cli, name)
        assert found["status"] == ("infeasible" if expected is None else "optimal")
        assert found["cost"] == pytest.approx(expected)
    assert lopcc.solve(lopcc.read_problem(tmp_path / "p.npz")).cost == pytest.approx(expected)


def test_the_lower_of_two_limits_holds(cli, tmp_path):
    np.savez(tmp_path / "p.npz", costs=COSTS, weights=WEIGHTS, limits=[9, 2, 9])
    assert lopcc.read_problem(tmp_path / "p.npz", 8).limits.tolist() == [8, 2, 8]
    assert answer(cli, "p.npz", "--max-power", 100)["powers"][1] == 2
    assert answer(cli, "p.npz", "--max-power", 3)["status"] == "infeasible"
    assert answer(cli, "p.npz", "--users", 2)["powers"] == [3, 2]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ([1, 2], "limits has shape .2,., but must be one number or 3"),
        ([], "limits has shape .0,."),
        ([1, -2, 3], "limits: entry 2 is -2"),
        ([1, 2, np.nan], "limits: entry 3 is nan"),
        ([1j, 2, 3], "limits: entry 1"),
        ("high", "limits.*not numbers"),
    ],
)
def test_bad_limits_are_refused(tmp_path, limits, message):
    np.savez(tmp_path / "p.npz", costs=COSTS, weights=WEIGHTS, limits=limits)
    with pytest.raises(lopcc.InputError, match=f"p.npz: {message}"):
        lopcc.read_problem(tmp_path / "p.npz")
    with (
        pytest.warns(match=f"p.npz: {message}"),
        pytest.raises(lopcc.InputError, match="none of its matrices"),
    ):
        sicsim.solver_table(tmp_path / "p.npz")


def test_a_matrix_of_limits_is_refused(tmp_path):
    np.savez(tmp_path / "p.npz", costs=np.ones((4, 4)), weights=np.ones(4), limits=np.ones((2, 2)))
    with pytest.raises(lopcc.InputError, match="one number or 4"):
        lopcc.read_problem(tmp_path / "p.npz")


def test_two_arrays_of_limits_are_refused(cli, tmp_path):
    arrays = {"costs": COSTS, "weights": WEIGHTS, "a": {"limits": 1}, "b": {"limits": 9}}
    scipy.io.savemat(tmp_path / "p.mat", arrays)
    assert "a.limits and b.limits could each" in said(cli("solve", "p.mat"))


def test_read_problem_says_what_it_leaves_out_or_cannot_read(tmp_path):
    path = tmp_path / "p.npz"
    np.savez(path, costs=COSTS, weights=WEIGHTS, U=1)
    with pytest.warns(match="left out: U"):
        assert lopcc.read_problem(path).limits.min() == math.inf
    for arrays, message in [
        ({"costs": COSTS}, "arrays costs and weights"),
        ({"costs": COSTS * 1j, "weights": WEIGHTS}, "row 1, column 2.*not a real number"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(lopcc.InputError, match=message):
            lopcc.read_problem(path)


@pytest.mark.parametrize(("separator", "column"), [(",", 4), (";", 4), (",", 1), ("\t", 2)])
def test_a_rho_with_an_empty_column_is_not_taken_for_costs(cli, tmp_path, separator, column):
    rows = [[*map(str, row[: column - 1]), "", *map(str, row[column - 1 :])] for row in RHO]
    (tmp_path / "f.csv").write_text("\n".join(map(separator.join, rows)))
    refused = cli("solve", "f.csv")
    assert refused.exit_code == 2
    assert f"column {column} is empty" in said(refused) and "--kind costs" in said(refused)
    assert answer(cli, "f.csv", "--kind", "costs")["n"] == 3
    assert lopcc.read_problem(tmp_path / "f.csv").weights.tolist() == RHO[-1]


def test_costs_with_a_zero_diagonal_may_end_each_line_in_a_comma(cli, tmp_path):
    (tmp_path / "f.csv").write_text("0,3,\n0.5,0,\n1,2,\n")
    assert answer(cli, "f.csv")["cost"] == 3.5


@pytest.mark.parametrize(
    "text", ["1,3,\n0.5,0,\n1,2,\n", "1,3,,\n0.5,0,,\n1,2,,\n", "1,-3,\n0.5,1,\n1,2,\n"]
)
def test_costs_that_no_filling_makes_a_rho_may_have_an_empty_column(cli, tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    assert answer(cli, "f.csv", "--method", "grasp")["kind"] == "costs"


LINES = {
    "a": "a,0,1,2", "b": "b,0.5,0,1", "c": "c,0.1,3,0", "H": ",a,b,c", "N": "item,1,2,3",
    "W": "Weights,1,2,3", "L": "upper limit,90,2,40", "p": "p,2,1,3", "X": "limits,1,-2,3",
    "1": "c1,0,1,2", "2": "c2,0.5,0,1", "3": "c3,0.1,3,0",
}  # fmt: skip


def save_lines(path, keys):
    path.write_text("\n".join(LINES[key] for key in keys))


@pytest.mark.parametrize("keys", ["WabcL", "HWabcL", "LWabc", "abcWL", "NabcLW", "Wabc"])
def test_rows_labelled_weights_and_limits_may_stand_anywhere(cli, tmp_path, keys):
    save_lines(tmp_path / "p.csv", keys)
    limits = [90, 2, 40] if "L" in keys else [math.inf] * 3
    read = lopcc.read_problem(tmp_path / "p.csv")
    assert (read.weights.tolist(), read.limits.tolist()) == ([1, 2, 3], limits)
    assert read.costs.tolist() == COSTS.tolist()
    expected = brute_force(lopcc.Problem([1, 2, 3], COSTS, limits))
    assert answer(cli, "p.csv")["cost"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("abcL", "line 4: one row must be labelled weights"),
        ("WabcW", "line 5: one row must be labelled weights"),
        ("WabcLL", "at most one other limits"),
        ("WabL", "3 weights need 3 rows of costs, not 2"),
        ("WabcX", "line 5: limits: entry 2 is -2"),
        ("p123", "line 1 seems to be no row of costs"),
        ("Hpabc", "line 2 seems to be no row of costs"),
    ],
)
def test_labels_that_do_not_fit_are_refused(cli, tmp_path, keys, message):
    save_lines(tmp_path / "p.csv", keys)
    assert message in said(cli("solve", "p.csv"))
    with pytest.raises(lopcc.InputError, match=message):
        lopcc.read_problem(tmp_path / "p.csv")


@pytest.mark.parametrize("labels", [("r1", "r2", "r3"), ("c1", "c2", "p"), ("costs", "", "")])
def test_other_labels_leave_the_weights_last(cli, tmp_path, labels):
    (tmp_path / "p.csv").write_text("{},0,3\n{},0.5,0\n{},1,2\n".format(*labels))
    assert answer(cli, "p.csv")["cost"] == 3.5


def test_comments_that_put_the_weights_first_are_refused(cli, tmp_path):
    (tmp_path / "p.txt").write_text("# weights\n2 1\n# costs\n0 3\n0.5 0\n")
    assert "make it the last row" in said(cli("solve", "p.txt"))
    (tmp_path / "p.txt").write_text("# costs\n0 3\n0.5 0\n# weights\n1 2\n")
    assert answer(cli, "p.txt")["cost"] == 3.5


def test_costs_get_no_radio_words(cli, tmp_path):
    np.savetxt(tmp_path / "p.txt", [*COSTS, WEIGHTS, [9, 9, 9]])
    advice = said(cli("solve", "p.txt"))
    assert "weights and limits" in advice and "channels" not in advice
    save_text(tmp_path / "p.txt", SMALL)
    assert "  values  " in cli("solve", "p.txt").stdout
    assert "has 3 items, but 4" in said(cli("solve", "p.txt", "--users", 4))
    assert cli("table1", "p.txt", "--method", "exact").stdout.split()[:2] == ["case", "items"]


def test_table1_solves_each_problem_whole(cli, tmp_path, rows_of):
    problems = [radio_like(np.random.default_rng(k), n) for k, n in enumerate([13, 7, 13])]
    for index, problem in enumerate(problems):
        save_text(tmp_path / "in" / f"p{index}.txt", problem)
    result = cli("table1", "in", "--method", "exact", "--out", "t.csv")
    rows = rows_of(tmp_path / "t.csv")
    assert [(row["users"], row["sample"], row["proven"]) for row in rows] == [
        ("7", "1", "1"),
        ("13", "2", "2"),
    ]
    nodes = np.mean([lopcc.solve(problem).nodes for problem in problems[::2]])
    assert float(rows[1]["mean_nodes"]) == pytest.approx(nodes, rel=1e-3)
    assert "did not prove" not in result.stderr
    cli("table1", "in", "--method", "exact", "--users", 5, "--out", "t.csv")
    assert [(row["users"], row["sample"]) for row in rows_of(tmp_path / "t.csv")] == [("5", "3")]
    result = cli("table1", "in", "--method", "exact", "--users", 8, "--users", 7, "--out", "t.csv")
    assert [row["sample"] for row in rows_of(tmp_path / "t.csv")] == ["2", "3"]
    assert "with fewer: in/p1.txt" in said(result) and "rows for 7" not in said(result)
    assert "has 13 items, but 14" in said(cli("table1", "in", "--users", 14))


def test_without_a_proof_gaps_are_to_the_best_known_cost(cli, tmp_path, rows_of, monkeypatch):
    costs = {"exact": 12.0, "grasp": 10.0, "enumerate": 15.0, "mip": None}

    def solve(problem, method="exact", **_):
        status = "feasible" if costs[method] else "unknown"
        return lopcc.Result(status, costs[method], 1.0, None, None, 0.1)

    monkeypatch.setattr(lopcc, "solve", solve)
    save_text(tmp_path / "p.txt", SMALL)
    result = cli("table1", "p.txt", "--out", "t.csv")
    rows = rows_of(tmp_path / "t.csv")
    gaps = {row["method"]: row["mean_gap_percent"] for row in rows}
    assert gaps == {"exact": "20", "grasp": "0", "enumerate": "50", "mip": ""}
    assert {(row["proven"], row["failures"]) for row in rows} == {("0", "")}
    assert "the least cost that any method found" in said(result)


@pytest.mark.parametrize(("cost", "failures"), [(None, 1), (11.0, 1), (10.000000001, 0)])
def test_a_method_fails_if_it_misses_a_proven_optimum(tmp_path, monkeypatch, cost, failures):
    def solve(problem, method="exact", **_):
        if method == "exact":
            return lopcc.Result("optimal", 10.0, 10.0, None, None, 0.1)
        return lopcc.Result("feasible" if cost else "unknown", cost, 1.0, None, None, 0.1)

    monkeypatch.setattr(lopcc, "solve", solve)
    save_text(tmp_path / "p.txt", SMALL)
    with pytest.warns(match="1 matrix"):
        table = sicsim.solver_table(tmp_path / "p.txt", methods=["exact", "grasp"])
    assert table["failures"].tolist() == [0, failures]


def test_a_method_that_does_not_take_a_size_leaves_the_other_rows(
    cli, tmp_path, rows_of, monkeypatch
):
    monkeypatch.setattr("lopcc._mip_model.MAX_MIP_ITEMS", 2)
    save_text(tmp_path / "p.txt", SMALL)
    words = "table1", "p.txt", "--method", "mip", "--time-limit", 5, "--out", "t.csv"
    result = cli(*words, "--method", "grasp")
    assert "mip has no row for 3 items" in said(result)
    assert [row["method"] for row in rows_of(tmp_path / "t.csv")] == ["grasp"]
    assert "none of these methods" in said(cli(*words))


@pytest.mark.parametrize("name", ["t.tex", "t.md", "t.XLSX", "t.json"])
def test_table1_writes_no_csv_under_another_ending(cli, tmp_path, name):
    save_text(tmp_path / "p.txt", SMALL)
    (tmp_path / name).write_text("mine")
    refused = cli("table1", "p.txt", "--method", "exact", "--out", name)
    assert refused.exit_code == 2 and "must end in .csv" in said(refused)
    assert (tmp_path / name).read_text() == "mine"
    for plain in ("t.TXT", "t", "t-gap0.05"):
        assert cli("table1", "p.txt", "--method", "exact", "--out", plain).exit_code == 0
