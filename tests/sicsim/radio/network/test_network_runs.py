import tracemalloc

import numpy as np
import pytest
from scipy.io import loadmat

import sicsim
from sicsim.scenario.points import points_of
from tests.support import curves_of, figures_in, read_table

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"


def seven(**keys):
    defaults = {"sites": 7, "users": [2, 7], "drops": 3, "symbols": 486, "cancellation": "decided"}
    return sicsim.load_scenario("network", **defaults | {"filter": "matched"} | keys)


def test_the_rakes_noise_rise_is_that_of_the_load_equation(tmp_path):
    keys = {"sites": 19, "users": 16, "spreading_factor": 256, "snir_target_db": 10 * np.log10(5)}
    keys |= {"path_loss_exponent": 4, "shadowing_db": 8, "fading": "none", "multipath": "flat"}
    keys |= {"cancellation": "none", "max_power": np.inf, "symbols": 0, "other_cells": "noise"}
    scenario = sicsim.Scenario(**keys, allocators="sorted", cases=CASE, drops=10)
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    expected = -10 * np.log10(1 - 1.512 * 16 / (1 + 256 / 5))
    assert summary["noise_rise_db"] == pytest.approx(expected, abs=0.3)
    assert summary["other_cell_factor"] == pytest.approx(0.512, abs=0.03)


def test_the_summary_is_what_the_steps_give_and_export_and_replay_agree(tmp_path, cli):
    services = [{"name": "low", "ebn0_db": 2}, {"name": "high", "ebn0_db": 6}]
    more = {"services": services, "speed_kmh": 5, "estimation_error": 0.01, "shannon_limit": True}
    scenario = seven(users=7, allocators=["jopco-exact"], **more)
    results = sicsim.run(scenario, tmp_path / "run", workers=1)
    networks = [sicsim.make_network(scenario, CASE, k) for k in range(3)]
    found = [sicsim.allocate("jopco-exact", each, scenario) for each in networks]
    errors = [sicsim.count_errors(n, a, scenario) for n, a in zip(networks, found, strict=True)]
    powers, row = np.array([a.powers for a in found]), {k: v[0] for k, v in results.summary.items()}
    assert row["turned_away_low"] < row["turned_away"] == pytest.approx(np.mean(powers == 0))
    assert row["mean_power"] == pytest.approx(powers.sum() / 3 / 7)
    assert row["power_per_user"] == pytest.approx(powers[powers > 0].mean())
    assert row["blocks"] == np.count_nonzero(powers) and np.isnan(row["outages"])
    assert row["block_errors"] == sum(each.block_errors.sum() for each in errors) > 0
    assert errors[0].bler == errors[0].block_errors.sum() / found[0].admitted.sum()
    assert 0 < row["shannon_power"] < row["mean_power"]
    low, high = read_table(results.folder / "services.csv")
    assert low["turned_away"] < high["turned_away"] and low["bler"] > high["bler"]

    sicsim.export(results.folder, tmp_path / "drops.mat")
    assert np.array_equal(loadmat(tmp_path / "drops.mat")["serving"], [n.serving for n in networks])
    replay = sicsim.replay(results.folder, 2)
    assert np.array_equal(replay.block_errors["jopco-exact"], errors[2].block_errors)
    assert all(map(np.array_equal, replay.allocations["jopco-exact"].orders, found[2].orders))
    assert np.array_equal(replay.snir["jopco-exact"], results.records(per_user=True)["snir"][2])
    assert "turned_away" in cli("replay", results.folder, "--out", "map.png").stdout
    assert (tmp_path / "map.png").stat().st_size > 10_000


@pytest.mark.exhaustive
def test_workers_and_resuming_change_nothing(tmp_path):
    own = {"flat": lambda rho, radio: (range(len(rho)), [1.0] * len(rho))}
    sicsim.run(seven(drops=2), tmp_path / "a", workers=1, allocators=own)
    for name, workers in (("a", 1), ("b", 2)):
        sicsim.run(seven(), tmp_path / name, workers=workers, allocators=own)
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()


def test_one_cell_turns_away_only_the_user_in_deep_shadow(tmp_path, small):
    keys = {"users": 5, "shadowing_db": 10, "max_power": 3, "allocators": ["ap", "jopco-exact"]}
    usual, by_user = (
        sicsim.run(small(**keys, outages=k), tmp_path / k, workers=1).records(per_user=True)
        for k in ("include", "per-user")
    )
    served = usual["served"] == 1
    assert 0 < served.mean() < 1 and np.array_equal(by_user["turned_away"] == 0, served)
    assert by_user["powers"][served] == pytest.approx(usual["powers"][served])
    assert np.array_equal(by_user["user_errors"][served], usual["user_errors"][served])
    away = by_user["admitted"] == 0
    assert not by_user["powers"][away].any() and not by_user["user_errors"][away].any()
    assert np.array_equal(by_user["bits"], 512 * (5 - by_user["turned_away"]))
    assert by_user["snir"][1::2][~away[1::2]] == pytest.approx(10)
    sicsim.draw_replay(sicsim.replay(tmp_path / "per-user", 0), tmp_path / "drop.svg")


def test_rho_files_and_a_drop_in_which_nobody_is_served(tmp_path, small):
    np.save(tmp_path / "rho.npy", [np.diag([1e-9, 1]), np.diag([1e-9, 1e-9]), np.eye(2)])
    scenario = small(users=2, matrices=tmp_path / "rho.npy", outages="per-user")
    summary = sicsim.run(scenario, tmp_path / "out", workers=1).summary
    assert np.all(summary["turned_away"] == 0.5)
    assert summary["ber_predicted"][1:] == pytest.approx(7.827e-4, rel=1e-3)


def test_the_shipped_scenario_runs_and_draws_just_its_curves(tmp_path):
    scenario = sicsim.load_scenario("network", users=[2, 8], drops=2, symbols=486)
    assert sum(len(point.keys.allocators) for point in points_of(scenario)) == 12
    results = sicsim.run(scenario, tmp_path, workers=1)
    assert len(set(results.records()["allocator"][results.records()["filter"] == "mmse"])) == 1
    drawn = figures_in(tmp_path)
    names = {text.get_text() for text in drawn["turned_away"].legends[0].get_texts()}
    assert names >= {curve.name for curve in scenario.curves}
    assert [len(curves_of(axes)) for axes in drawn["power"].axes] == [6, 6]
    assert "different sets of users" in drawn["power"].get_suptitle()
    assert not sicsim.load_scenario("network", allocators="ap").curves
    with pytest.raises(sicsim.InputError, match="make them agree"):
        sicsim.load_scenario("network", curves=scenario.curves[:2], allocators=scenario.allocators)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("traffic traffic --set sites=7", "sites: a network needs sicsim run"),
        ("run quick --matrices rho --set sectors=3", "sectors: a network needs"),
        ("generate quick --out results --set sites=7", "sites: a network needs"),
        ("run quick --set sites=8", "should be 1, 7, 19, 37 or 61"),
        (
            "run quick --set sites=61 --set sectors=3 --set users=60",
            "10,980 users is over the limit",
        ),
        ("run quick --set sites=61 --set antennas=64", "taps from all users"),
    ],
)
def test_what_has_no_meaning_or_is_too_large_is_refused_at_once(cli, tmp_path, words, message):
    result = cli(*words.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "results").exists()


@pytest.mark.exhaustive
def test_memory_is_flat_in_the_drops(tmp_path):
    def peak(drops):
        tracemalloc.start()
        sicsim.run(seven(users=2, drops=drops, allocators="ap"), tmp_path / str(drops), workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(40) < 1.3 * peak(4)
