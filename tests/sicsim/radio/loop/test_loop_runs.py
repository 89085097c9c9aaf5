"""The closed loop in whole runs."""

import tracemalloc

import numpy as np
import pytest
from scipy.io import loadmat

import sicsim
from tests.loop_reference import CASE, loop_of
from tests.support import figures_in, read_table

pytestmark = pytest.mark.usefixtures("no_figures")

BLOCKS = {"coding": "convolutional-1/2", "block_bits": 200, "snir_target_db": 2, "bler_target": 0.1}


def looped(**keys):
    usual = {"power_control": "closed-loop", "cases": CASE, "users": 4, "speed_kmh": 30}
    return sicsim.Scenario(**usual | {"duration_s": 0.3, "drops": 3} | keys)


def seven(**keys):
    usual = {"sites": 7, "users": [2, 6, 12], "codes": "long", "handover_window_db": 3}
    return looped(**usual | BLOCKS | {"max_power": 2, "min_distance_m": 50} | keys)


def test_the_tables_are_what_the_drops_give(tmp_path, recwarn):
    services = [{"name": "weak", "max_power": 0.1}, {"name": "strong"}]
    scenario = seven(services=services, allocators=["sorted"], outage_target=0.2)
    results = sicsim.run(scenario, tmp_path, workers=1)
    last = {name: column[-1] for name, column in results.summary.items()}
    busiest = sicsim.load_scenario(scenario, users=12)
    drops = [loop_of(busiest, k).outcomes(["ap", "sorted"], {}) for k in range(3)]
    rates = np.array([each["sorted"].block_errors for each in drops]) / 150  # of 225 blocks
    ap, powers = (np.array([each[name].powers for each in drops]) for name in ("ap", "sorted"))
    assert 0 < last["unsatisfied_low"] < last["unsatisfied"] == pytest.approx(np.mean(rates > 0.3))
    assert (last["bler"], last["bler_mapped"]) == (pytest.approx(rates.mean()), 1)
    assert last["power_per_user"] == pytest.approx(powers.mean()) == last["mean_power"] / 12
    assert last["power_ratio_db"] == pytest.approx(10 * np.log10(ap.sum() / powers.sum()))
    assert last["noise_rise_db"] == pytest.approx(
        np.mean([k["sorted"].noise_rises_db for k in drops])
    )
    assert last["ber_predicted"] == pytest.approx(
        np.mean([k["sorted"].ber_predicted for k in drops])
    )
    assert np.isnan([last["ber"], last["below_target"], last["outages"], last["ber_decoded"]]).all()
    weak, strong = read_table(tmp_path / "services.csv")[-2:]
    assert weak["unsatisfied"] == pytest.approx(np.mean(rates[:, ::2] > 0.3))
    assert (weak["ber_predicted"] + strong["ber_predicted"]) / 2 == pytest.approx(
        last["ber_predicted"]
    )

    (row,), summary = read_table(tmp_path / "capacity.csv"), results.summary
    for name, column, target in (
        ("carried", "unsatisfied", 0.2),
        ("at_noise_rise", "noise_rise_db", 6),
    ):
        expected = np.interp(np.log(target), np.log(summary[column]), summary["users"])
        assert row[f"users_{name}"] == pytest.approx(expected)
    assert row["bit_rate_kbps"] == pytest.approx(200 / (2 * 2560 / 3840))  # a block fills 2 slots
    assert "mapped from mutual information" in repr(results)
    assert "mapped" in row["users_carried_marks"].split()
    titles = {name: figure.get_suptitle() for name, figure in figures_in(tmp_path).items()}
    assert "mapped" in titles["bler"] and "mapped" in titles["unsatisfied"]


def test_without_a_code_users_are_unsatisfied_at_three_times_the_ber_target(tmp_path):
    results = sicsim.run(looped(users=8, allocators="sorted", ber_target=2e-3), tmp_path, workers=1)
    rates = results.records(per_user=True)["user_ber_predicted"]
    assert np.mean(rates > 2e-3) > np.mean(rates > 6e-3) > 0
    assert results.summary["unsatisfied"][0] == pytest.approx(np.mean(rates > 6e-3))


def test_planned_networks_get_the_users_at_a_noise_rise_and_the_bit_rate(tmp_path):
    keys = {"sites": 7, "users": [1, 3, 6], "drops": 4, "symbols": 0, "allocators": "sorted"}
    scenario = sicsim.load_scenario(
        "network", **keys, filter="matched", cancellation="decided", noise_rise_target_db=4
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    (row,) = read_table(tmp_path / "capacity.csv")
    expected = np.interp(np.log(4), np.log(summary["noise_rise_db"]), summary["users"])
    assert row["users_at_noise_rise_low"] < row["users_at_noise_rise"] == pytest.approx(expected)
    assert row["bit_rate_kbps"] == pytest.approx(304 / 486 / 4 * 3840)


def by_cell(rho, radio):
    order = np.argsort(-rho.diagonal(), kind="stable")
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power)


def whole(network, radio):
    orders = [np.flatnonzero(network.serving == cell) for cell in range(len(network.cells))]
    return orders, radio.max_power


@pytest.mark.exhaustive
def test_workers_resuming_own_allocators_export_and_replay(tmp_path, cli):
    own, keys = (
        {"mine": by_cell, "whole": whole},
        {"users": 3, "allocators": ["sorted", "jopco-exact"]},
    )
    sicsim.run(seven(**keys, drops=1), tmp_path / "a", workers=1, allocators=own)
    for name, workers in (("a", 1), ("b", 2)):
        results = sicsim.run(seven(**keys), tmp_path / name, workers=workers, allocators=own)
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()
    power = dict(zip(results.summary["allocator"], results.summary["mean_power"], strict=True))
    assert power["mine"] == pytest.approx(power["sorted"], rel=0.02)
    assert power["whole"] > power["sorted"]  # its order is arbitrary

    sicsim.export(results.folder, tmp_path / "drops.mat")
    stored = loadmat(tmp_path / "drops.mat")
    assert stored["bler_mapped"].all() and stored["user_unsatisfied"].shape == (12, 21)
    again = sicsim.replay(results.folder, 2, allocators=own)
    assert np.array_equal(list(again.block_errors.values()), stored["user_block_errors"][-4:])
    trace = again.traces["sorted"]
    assert set(np.round(abs(np.diff(10 * np.log10(trace.powers), axis=0)), 6).ravel()) <= {0, 1}
    assert (
        trace.lost[150:].sum(axis=0).tolist() == again.block_errors["sorted"][trace.users].tolist()
    )
    said = cli("replay", results.folder, "--out", "loop.png")
    assert "mapped" in said.stdout and "mine" not in said.stdout
    assert (tmp_path / "loop.png").is_file() and (tmp_path / "loop-map.png").is_file()


def test_every_built_in_allocator_runs_and_a_rule_stops_the_run(tmp_path):
    names = ["ap", "equal", "jopco-grasp", "jopco-local", "jopco-residual", "jopco-robust"]
    keys = {"drops": 50, "min_drops": 2, "stop_block_errors": 5, "residual_fraction": 0.02}
    summary = sicsim.run(looped(**keys | BLOCKS, allocators=names), tmp_path, workers=1).summary
    assert set(summary["drops"]) == {2} and np.all(summary["bler"] < 0.2)
    sicsim.draw_replay(sicsim.replay(tmp_path), tmp_path / "loop.svg")


@pytest.mark.exhaustive
def test_a_sweep_has_planned_powers_beside_the_loop(tmp_path):
    keys = {"drops": 3, "duration_s": 0.2, "sweep.speed_kmh": [3, 60]}
    both = sicsim.run(sicsim.load_scenario("closed-loop", **keys), tmp_path / "both", workers=1)
    alone = sicsim.load_scenario("closed-loop", **keys, power_control="planned")
    planned = both.summary["power_control"] == "planned"
    for name, column in sicsim.run(alone, tmp_path / "alone", workers=1).summary.items():
        np.testing.assert_array_equal(both.summary[name][planned], column)
    assert np.array_equal(np.isnan(both.summary["unsatisfied"]), planned)
    sicsim.plot(both.folder)
    assert {"ber.png", "outage.png", "unsatisfied.png"} <= {k.name for k in both.folder.iterdir()}


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (BLOCKS | {"bler_target": 0.001}, "still climbing.* raise duration_s to 6 or more"),
        (BLOCKS | {"bler_target": 0.015}, "too short to judge a user"),
        (BLOCKS | {"max_power": 1e12}, "the loop has not settled; raise duration_s$"),
        ({"speed_kmh": 3}, "too short to judge a user.* to 3 or more"),
        (BLOCKS | {"replanning_ms": 0.1}, "replanning_ms is rounded to 1.333 ms"),
        ({"symbols": 9}, "symbols has no effect: the closed loop"),
    ],
)
def test_notes(tmp_path, keys, note):
    with pytest.warns(UserWarning, match=note):
        sicsim.run(looped(**keys, allocators="sorted", users=2), tmp_path, workers=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run quick --set filter=mmse", "only the matched filter"),
        ("traffic traffic", "the closed loop needs sicsim run"),
        ("run quick --matrices rho", "the closed loop needs sicsim run"),
        ("run quick --set max_power=inf", "needs a power limit"),
        ("run quick --set speed_kmh=500", "a channel changes within a slot"),
        ("run quick --set stop_bit_errors=5", "no bits are sent"),
        ("run quick --set antennas=32", "32 antennas is over the closed loop's limit"),
        ("run umts --set sites=7 --set users=1400 --set antennas=16", "the fading of all taps"),
        ("run umts --set spreading_factor=512 --set users=400 --set codes=short", "a rho for each"),
    ],
)
def test_what_the_loop_cannot_do_is_refused_at_once(cli, tmp_path, words, message):
    result = cli(*words.split(), "--set", "power_control=closed-loop")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "results").exists()


def test_memory_does_not_grow_with_the_duration():
    def peak(duration_s):
        tracemalloc.start()
        loop_of(looped(duration_s=duration_s)).outcomes(["sorted"], {})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(0.1)
    assert peak(10) < 1.1 * peak(1)


@pytest.mark.exhaustive
def test_the_papers_cell_has_the_reference_error_rates_and_savings(tmp_path):
    """At 30 km/h, from a separate trial with 60 drops of 1.5 s."""
    keys = {"power_control": "closed-loop", "speed_kmh": 30, "drops": 60, "duration_s": 1.5}
    scenario = sicsim.load_scenario(
        "closed-loop", **keys, allocators=["ap", "sorted", "jopco-exact"]
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["ber_predicted"] == pytest.approx([6.1e-3, 8.8e-3, 8.5e-3], rel=0.1)
    assert summary["power_ratio_db"] == pytest.approx([0, 3.3, 3.9], abs=0.4)


@pytest.mark.exhaustive
def test_nineteen_sites_have_the_reference_noise_rise(tmp_path):
    """With 20 users per cell, from a separate trial."""
    scenario = sicsim.load_scenario("umts", users=20, duration_s=3, cancellation="decided")
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["noise_rise_db"] == pytest.approx([5.4, 5.3, 4.5, 4.4], abs=0.3)
