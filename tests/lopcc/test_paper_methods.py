import math

import highspy
import numpy as np
import pytest

import lopcc
from lopcc import _mip
from tests.support import (
    brute_force,
    needs_data,
    paper_problem,
    published,
    radio_like,
    random_problem,
)


@needs_data
def test_enumeration_visits_the_same_nodes_as_the_c_version():
    for row in sorted(published(), key=lambda row: int(row["baseline_nodes"]))[:100:5]:
        nodes = lopcc.solve(paper_problem(row["rho"], math.inf), "enumerate").nodes
        assert nodes == int(row["baseline_nodes"])


def test_mip_never_claims_a_wrong_answer():
    rng = np.random.default_rng(0)
    proven = 0
    for _ in range(120):
        problem = random_problem(rng, largest=5)
        result, best = lopcc.solve(problem, "mip"), brute_force(problem)
        proven += result.status in ("optimal", "infeasible")
        if result.status == "optimal":
            assert result.cost == pytest.approx(best, rel=1e-9, abs=0)
        if result.status == "infeasible":
            assert best is None
    assert proven >= 100


@needs_data
@pytest.mark.parametrize(("n", "step"), [(2, 40), (4, 40), (6, 100), (8, 400)])
def test_mip_on_published_matrices(n, step):
    for row in published()[::step]:
        result = lopcc.solve(paper_problem(row["rho"][:n, :n], 10), "mip")
        assert result.status == "optimal"
        assert result.cost == pytest.approx(float(row[f"n{n}"]), rel=1e-9)


@pytest.mark.parametrize(("claim", "status"), [(np.array([0, 1]), "feasible"), (None, "unknown")])
def test_a_wrong_claim_of_highs_is_not_passed_on(monkeypatch, claim, status):
    monkeypatch.setattr(_mip, "_run_highs", lambda *_: (claim, True))
    assert lopcc.solve(lopcc.Problem([1, 2], [[0, 3], [0.5, 0]]), "mip").status == status


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
@pytest.mark.parametrize("n", [1, 5])
def test_another_solver_gets_the_optimum_from_the_export(tmp_path, name, n):
    problem = radio_like(np.random.default_rng(1), n, limit=10)
    lopcc.write_mip(problem, tmp_path / name)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(tmp_path / name)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(brute_force(problem), rel=1e-6)
