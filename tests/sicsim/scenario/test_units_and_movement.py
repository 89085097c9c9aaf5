import json

import numpy as np
import pytest
from scipy.special import j0

import sicsim
from tests.support import EXAMPLE_H, N0

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def test_dbm_and_the_papers_unit_give_the_same_orders_and_errors(tmp_path, small):
    """The unit is 4 mW, and 110 dB of path loss comes with 110 dB less noise."""
    physical = {"noise_dbm": 10 * np.log10(4 * N0) - 110, "max_power_dbm": 10 * np.log10(4 * 0.8)}
    plain, in_dbm = (
        sicsim.run(small(users=6, **keys), tmp_path / str(k), workers=1)
        for k, keys in enumerate([{"max_power": 0.8}, physical | {"reference_loss_db": 110}])
    )
    ours, theirs = plain.records(per_user=True), in_dbm.records(per_user=True)
    for name in ("outage", "detection_order", "user_errors"):
        assert np.array_equal(ours[name], theirs[name], equal_nan=True)
    assert 0 < ours["outage"].mean() < 1 and np.nansum(ours["user_errors"]) > 0
    assert in_dbm.summary["mean_power_dbm"] == pytest.approx(
        10 * np.log10(4 * plain.summary["mean_power"])
    )
    assert "mean_power_dbm" in repr(in_dbm)
    assert sicsim.run(in_dbm.scenario, in_dbm.folder).scenario == in_dbm.scenario


def test_one_users_power_is_the_link_budget():
    """-103 dBm of noise + 10 dB - 12.04 dB of spreading + 116.78 dB of loss at 500 m."""
    place = {"radius_m": 500, "min_distance_m": 500, "multipath": "flat", "fading": "none"}
    loss = {"reference_distance_m": 1000, "reference_loss_db": 128.1, "path_loss_exponent": 3.76}
    keys = sicsim.load_scenario("paper", users=1, noise_dbm=-103, max_power_dbm=21, **place, **loss)
    (power,) = sicsim.allocate("sorted", sicsim.make_drop(keys, "sync-scrambled", 0), keys).powers
    assert 10 * np.log10(power) == pytest.approx(11.74, abs=0.005)


def test_solve_in_dbm(cli):
    np.save("h.npy", EXAMPLE_H)
    words = "solve h.npy --kind channels --snir-target-db 0 --json"
    words += " --noise-dbm -90 --reference-loss-db 80"
    answer = json.loads(cli(*words.split()).stdout)
    assert (answer["cost"], answer["unit"]) == (pytest.approx(0.50487955), "mW")
    assert json.loads(cli(*words.split(), "--max-power-dbm", -20).stdout)["status"] == "infeasible"
    mixed = cli(*words.split(), "--max-power", 5)
    assert (mixed.exit_code, "noise_dbm" in mixed.stderr, "(max_power)" in mixed.stderr) == (
        2,
        True,
        True,
    )


def test_services_and_ebn0():
    services = [
        {"name": "a", "ebn0_db": 3, "max_power_dbm": 10},
        {"name": "b", "snir_target_db": 0},
    ]
    keys = {"noise_dbm": -100, "max_power_dbm": 20, "ebn0_db": 7, "services": services}
    for coding, rate in (("none", 1), ("turbo", 244 / 792)):
        radio = sicsim.make_receiver(
            np.eye(2), sicsim.load_scenario("paper", coding=coding, **keys)
        ).radio
        assert radio.snir_target == pytest.approx([2 * rate * 10**0.3, 1])
        assert radio.max_power == pytest.approx([10, 100])


@pytest.mark.parametrize("speed_kmh", [30, 120])
def test_old_and_present_taps_have_clarkes_correlation(speed_kmh):
    keys = {"users": 1500, "spreading_factor": 1, "multipath": "flat", "path_loss_exponent": 0}
    moving = sicsim.Scenario(
        **keys, antennas=4, speed_kmh=speed_kmh, feedback_delay_ms=2.5, carrier_ghz=1.9
    )
    drop = sicsim.make_drop(moving, "sync-unscrambled", 0)
    old, present = drop.reported_signatures, drop.signatures
    expected = j0(2 * np.pi * 0.0025 * speed_kmh / 3.6 * 1.9e9 / 2.998e8)
    assert np.mean(old.conj() * present) == pytest.approx(expected, abs=0.03)
    assert np.mean(abs(present) ** 2) == pytest.approx(1, abs=0.04)


def test_no_speed_changes_nothing_and_speed_changes_only_the_link(tmp_path, small):
    still = sicsim.run(small(users=5), tmp_path / "still", workers=1).summary
    scenario = small(users=5, feedback_delay_ms=5, sweep={"speed_kmh": [0, 20]})
    swept = sicsim.run(scenario, tmp_path / "swept", workers=1).summary
    assert all(np.array_equal(swept[name][:4], column) for name, column in still.items())
    assert np.array_equal(swept["mean_power"][4:], still["mean_power"])
    assert np.all(swept["ber"][4:] > 2 * still["ber"])
    assert np.all(swept["ber_predicted"][4:] > 2 * still["ber_predicted"])


def test_block_errors_stop_a_run_and_give_a_capacity(tmp_path, small, rows_of):
    keys = {"coding": "convolutional-1/2", "block_bits": 40, "ebn0_db": 4, "allocators": ["equal"]}
    keys |= {"cancellation": "none", "path_loss_exponent": 0, "fading": "none", "multipath": "flat"}
    scenario = small(
        **keys,
        equal_power=0.3,
        outages="include",
        users=[1, 2, 14],
        drops=200,
        min_drops=4,
        stop_block_errors=30,
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["drops"][0] == 200 > summary["drops"][2] and summary["block_errors"][2] >= 30
    (row,) = rows_of(tmp_path / "capacity.csv")
    assert summary["bler"][1] < 0.01 < summary["bler"][2] and row["users_carried"] == "2"
