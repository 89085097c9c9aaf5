"""Networks that have no finite powers for all of their users."""

import numpy as np
import pytest

import sicsim
from sicsim.radio.network import system
from sicsim.radio.network.system import System

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"


@pytest.mark.parametrize("density", [1, 0.1, 0.02])
def test_the_followed_radius_is_the_largest_eigenvalue_as_rows_change(density):
    """Sparse matrices fall into groups of cells that do not hear each other."""
    generator, vector = np.random.default_rng(0), None
    matrix = generator.exponential(1, (60, 60)) ** 4 * (generator.random((60, 60)) < density)
    for row in generator.permutation(60):
        found, radius = System(matrix.copy(), vector), np.abs(np.linalg.eigvals(matrix)).max()
        assert (found.rises is None) == (radius >= 1)
        assert radius < 1 or found._radius == pytest.approx(radius, rel=1e-9)
        vector, matrix[row] = found.perron_vector, 0


@pytest.mark.parametrize("allocator", ["sorted", "jopco-exact"])
def test_following_the_radius_turns_the_same_users_away_as_all_eigenvalues(monkeypatch, allocator):
    scenario = sicsim.Scenario(sites=19, sectors=3, users=5, shadowing_db=8, min_distance_m=30)
    network = sicsim.make_network(scenario, CASE, 0)
    followed = sicsim.allocate(allocator, network, scenario)
    monkeypatch.setattr(system, "_FEW_CELLS", 100)
    plain = sicsim.allocate(allocator, network, scenario)
    assert np.sum(~plain.admitted) > 50 and followed.powers == pytest.approx(plain.powers)


def test_the_exact_search_takes_back_a_user_whom_the_quick_one_turned_away(monkeypatch):
    scenario = sicsim.Scenario(users=7, outages="per-user", max_power=2, spreading_factor=8)
    drop = sicsim.make_drop(scenario, CASE, 295)
    found = sicsim.allocate("jopco-exact", drop, scenario)
    snir = sicsim.make_receiver(drop, scenario).snir(found.order, found.powers)
    assert found.admitted.sum() == 6 and snir[found.admitted] == pytest.approx(10)
    assert found.powers.max() <= 2
    monkeypatch.setattr("sicsim.radio.network.joint.reversed", lambda users: [], raising=False)
    assert sicsim.allocate("jopco-exact", drop, scenario).admitted.sum() == 5


def test_there_is_no_shannon_limit_where_no_finite_powers_exist(tmp_path):
    keys = {"users": [1, 2, 3], "cases": CASE, "allocators": ["sorted", "equal"], "drops": 5}
    keys |= {"sites": 7, "symbols": 0, "equal_power": 1.0, "spreading_factor": 8}
    with pytest.warns(UserWarning, match="3 rows have no Shannon limit"):
        results = sicsim.run(sicsim.Scenario(**keys, shannon_limit=True), tmp_path, workers=1)
    bound, equal = results.summary["shannon_power"], results.summary["allocator"] == "equal"
    assert (
        np.isnan(bound[equal]).all() and np.isnan(results.summary["shannon_ratio_db"][equal]).all()
    )
    assert np.all(bound[~equal] < results.summary["mean_power"][~equal])
    assert np.nanmax(results.records()["shannon_power"]) < 1e6


@pytest.mark.parametrize(("cross", "expected"), [(0.5, 4.0), (1.001, np.inf), (0.9, 20.0)])
def test_the_shannon_limit_of_two_cells_with_one_user_each(cross, expected):
    """Each needs `1 + cross * power`. Just past 1, the prices rise too slowly to look huge."""
    from sicsim.radio.network.bounds import shannon_bound
    from sicsim.scenario.stages import Stages

    keys = {"spreading_factor": 1, "multipath": "flat", "fading": "none", "noise_density": 2}
    scenario = sicsim.Scenario(**keys, snir_target_db=10 * np.log10(2))
    gains_db = 10 * np.log10([[4, 2 * cross], [2 * cross, 4]])
    coupling = Stages(scenario).coupling(sicsim.make_network(scenario, CASE, 0, gains_db), 0)
    assert shannon_bound(coupling, np.ones(2, bool)) == pytest.approx(expected)
