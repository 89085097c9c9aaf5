import json
import subprocess
import sys

import numpy as np
import pytest

import lopcc
import sicsim
from sicsim.cli.options import Method
from tests.support import brute_force, paper_problem


@pytest.fixture
def rho(tmp_path):
    sicsim.generate(sicsim.load_scenario("quick", users=6, drops=3), tmp_path / "rho")
    return np.loadtxt(tmp_path / "rho/sync-scrambled/rho1.txt")


def answers(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_help_imports_nothing_heavy_and_lopcc_nothing_of_sicsim():
    def modules(code):
        command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
        return set(
            subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        )

    helped = modules(
        "from sicsim.cli.app import app; app(['run', '--help'], standalone_mode=False)"
    )
    assert "--scheduler" in helped and not helped & {"numpy", "numba", "matplotlib", "scipy"}
    assert "sicsim" not in modules("import lopcc, lopcc._mip, lopcc._enumerate, lopcc._mip_export")


def test_the_public_names_exist():
    assert all(callable(getattr(sicsim, name)) for name in sicsim.__all__)
    assert tuple(Method) == lopcc.METHODS


@pytest.mark.parametrize("method", lopcc.METHODS)
def test_solve(cli, rho, method):
    result = cli("solve", "rho/sync-scrambled/rho1.txt", "--method", method, "--users", 5, "--json")
    (answer,) = answers(result)
    assert answer["status"] == ("feasible" if method in ("grasp", "iterated-greedy") else "optimal")
    assert answer["cost"] == pytest.approx(brute_force(paper_problem(rho[:5, :5], 10)), rel=1e-9)
    assert sicsim.Radio().snir(rho[:5, :5], answer["order"], answer["powers"]) == pytest.approx(10)


def test_infeasible_is_an_answer(cli, rho):
    result = cli("solve", "rho/sync-scrambled/rho1.txt", "--max-power", 1e-6, "--json")
    (answer,) = answers(result)
    assert (result.exit_code, answer["status"]) == (0, "infeasible")
    assert [answer[name] for name in ("cost", "lower_bound", "order", "powers")] == [None] * 4


def test_costs_and_weights_have_no_limit_unless_given(cli, tmp_path):
    (tmp_path / "costs").write_text("0 3\n2 0\n20 30\n")
    assert answers(cli("solve", "costs", "--json"))[0]["cost"] == 90
    assert answers(cli("solve", "costs", "--json", "--snir-target-db", 3))[0]["cost"] == 90
    assert answers(cli("solve", "costs", "--json", "--max-power", 50))[0]["status"] == "infeasible"


def test_negative_costs_are_refused_except_by_the_heuristics(cli, tmp_path):
    (tmp_path / "costs").write_text("0 -0.1\n2 0\n2 3\n")
    refused = cli("solve", "costs")
    assert (refused.exit_code, "costs: row 1, column 2" in refused.stderr) == (2, True)
    assert answers(cli("solve", "costs", "--method", "grasp", "--json"))[0]["cost"] == 4.7


def test_a_bad_file_is_reported_and_the_rest_are_used(cli, rho, tmp_path, no_figures, rows_of):
    (tmp_path / "rho/sync-scrambled/rho2.txt").write_text("5 2\n3 oops\n")
    solved = cli("solve", "rho/sync-scrambled", "missing.txt", "--json")
    assert (solved.exit_code, len(answers(solved))) == (2, 2)
    assert "rho2.txt: row 2, column 2" in solved.stderr and "missing.txt" in solved.stderr
    ran = cli("run", "quick", "--matrices", "rho", "--set", "users=[6]", "--workers", 1)
    assert (ran.exit_code, "rho2.txt: row 2, column 2" in ran.stderr) == (2, True)
    assert [row["drops"] for row in rows_of(tmp_path / "results/quick-matrices/summary.csv")][
        ::4
    ] == ["3", "2", "3", "3"]


def test_table1(cli, rho, tmp_path, rows_of):
    result = cli("table1", "rho", "--users", 4, "--users", 6, "--sample", "mip=1", "--out", "t.csv")
    rows = rows_of(tmp_path / "t.csv")
    assert (result.exit_code, len(rows)) == (0, 4 * 2 * 4)
    assert [(row["method"], row["sample"]) for row in rows[:4]] == [
        ("exact", "3"),
        ("enumerate", "3"),
        ("mip", "1"),
        ("grasp", "3"),
    ]
    assert {(row["failures"], row["timeouts"], row["max_gap_percent"]) for row in rows} == {
        ("0", "0", "0")
    }


@pytest.mark.parametrize(
    "words",
    [
        "run papre",
        "run quick --drops 0",
        "run quick --workers 0",
        "run quick --set drops",
        "run quick --matrices nowhere",
        "run quick --matrices rho",
        "run quick --out rho/sync-scrambled/rho1.txt",
        "solve rho --method simplex",
        "solve rho --users 7",
        "solve rho --max-power -1",
        "solve rho --time-limit 0",
        "solve rho --export-mip model.lp",
        "plot rho",
        "replay rho",
        "export rho --out x.csv",
        "table1 rho --sample mip",
        "scenario nothing",
    ],
)
def test_bad_input_exits_with_2(cli, rho, words):
    result = cli(*words.split())
    assert (result.exit_code, result.stdout, "error" in result.stderr.lower()) == (2, "", True)
