"""`by_user` against the records and against drops that are made again in full."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import sicsim
from tests.support import STORED_DATA

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]

CASE = "async-scrambled"
STORED = {
    "bit_errors": "user_errors",
    "block_errors": "user_block_errors",
    "ber_predicted": "user_ber_predicted",
}


def users_of(results, **place):
    users = pd.DataFrame(results.by_user())
    return users[(users[list(place)] == pd.Series(place)).all(axis=1)] if place else users


def assert_agrees_with_records(results):
    records = results.records(per_user=True)
    names = [*results.scenario.sweep, "case", "users", "drop", "allocator"]
    groups = dict(list(users_of(results).groupby(names)))
    assert len(groups) == len(records["drop"])
    for row in range(len(groups)):
        users = groups[tuple(records[name][row] for name in names)]
        count = len(users)
        own = {k: v[row, :count] for k, v in records.items() if v.ndim == 2 and v.shape[1] >= count}
        assert users["user"].tolist() == list(range(count))
        assert_array_equal(users["power"], own["powers"])
        sends = own["powers"] > 0
        assert_allclose(10 ** (users["snir_db"] / 10), np.where(sends, own["snir"], np.nan))
        for column, array in STORED.items():
            if column in users and array in own:
                assert_array_equal(users[column], np.where(sends, own[array], np.nan))
        for column in {"bits", "blocks"} & set(users):
            assert users[column].sum() == np.nan_to_num(records[column][row])
        for column in {"serving", "admitted"} & set(users):
            assert_array_equal(users[column], own[column])
        if "unsatisfied" in users:
            assert users["unsatisfied"].sum() == records["unsatisfied"][row]
        if "outage" in users:
            assert set(users["outage"]) == {records["outage"][row]}
        places = np.full(count, np.nan)
        queues = {}
        order = records["detection_order"][row]
        for user in order[~np.isnan(order)].astype(int):
            queue = queues.setdefault(own["serving"][user] if "serving" in own else 0, [])
            places[user] = len(queue) if sends[user] else np.nan
            queue.append(user)
        assert_array_equal(users["place"], places)


@pytest.mark.parametrize("kind", ["cell", "services", "network", "loop", "mix"])
def test_each_user_has_what_the_records_have(users_run, kind):
    assert_agrees_with_records(users_run(kind))


@pytest.mark.parametrize("name", [*(f"{version}-run" for version in range(1, 7)), "5-search"])
def test_a_folder_of_an_earlier_release_has_its_users(tmp_path, name):
    folder = shutil.copytree(STORED_DATA / f"format-{name}", tmp_path / "old")
    before = (folder / "results.sqlite").read_bytes()
    results = sicsim.load_results(folder)
    assert_agrees_with_records(results)
    assert np.all(results.by_user()["distance_m"] > 0)
    assert (folder / "results.sqlite").read_bytes() == before


def test_distances_and_gains_are_those_of_the_cells_drop(users_run):
    results = users_run("cell")
    users = users_of(results, users=4, drop=17, allocator="sorted")
    distances = np.hypot(*sicsim.make_drop(results.scenario, CASE, 17).positions_m[:4].T)
    assert_allclose(users["distance_m"], distances)
    network = sicsim.make_network(results.scenario, CASE, 17)
    assert_allclose(10 ** (users["gain_db"] / 10), network.gains[:4, 0])
    assert_allclose(10 ** (users["mean_gain_db"] / 10), network.mean_gains[:4, 0])


def test_in_a_network_they_are_those_to_the_serving_cell(users_run):
    results = users_run("network")
    users = users_of(results, users=1, drop=2, allocator="ap")
    network = sicsim.replay(results, 2, users=1).network
    served = np.arange(21), users["serving"]
    assert_allclose(10 ** (users["gain_db"] / 10), network.gains[served])
    assert_allclose(10 ** (users["mean_gain_db"] / 10), network.mean_gains[served])
    spacing = np.sqrt(3) * results.scenario.radius_m
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    sites = spacing * np.r_[0, turns]
    images = sites[users["serving"] // 3, None] + spacing * np.r_[0, (2 + turns[1]) * turns]
    places = network.positions_m @ [1, 1j]
    assert_allclose(users["distance_m"], np.abs(places[:, None] - images).min(axis=1))


def test_a_table_of_gains_has_no_distances_and_may_leave_a_user_unheard(users_run):
    users = users_of(users_run("loop"))
    assert users["distance_m"].isna().all()
    assert set(users["gain_db"].round(6)) == {3, 6, 9, -np.inf}  # without fading, in the loop
    assert_array_equal(users["power"] == 0, users["gain_db"] == -np.inf)


@pytest.mark.parametrize("given", ["channels", "matrices"])
def test_own_input_has_only_its_gains(tmp_path, given):
    channels = np.random.default_rng(1).normal(size=(2, 3, 2, 2)) @ [1, 1j]
    keys = {"users": 2, "symbols": 0, "antennas": 2, "reference_loss_db": 3, "allocators": "ap"}
    keys |= {"noise_dbm": -20, "max_power_dbm": 20}
    if given == "channels":
        scenario = sicsim.Scenario(**keys, drops=2, cases=CASE, channels_axes="drop,user,antenna")
        results = sicsim.run(scenario, tmp_path / "run", workers=1, channels=channels)
    else:
        (tmp_path / "rho").mkdir()
        for number, each in enumerate(channels):
            np.savetxt(tmp_path / "rho" / f"{number}.txt", np.abs(each @ each.conj().T) ** 2)
        scenario = sicsim.Scenario(**keys, matrices=str(tmp_path / "rho"))
        results = sicsim.run(scenario, tmp_path / "run", workers=1)
    users = users_of(results)
    assert users[["distance_m", "mean_gain_db"]].isna().all(axis=None)
    gains_db = 10 * np.log10(np.mean(np.abs(channels[:, :2]) ** 2, axis=2)) - 3
    assert_allclose(users["gain_db"], gains_db.ravel())
    assert sicsim.figure(results, "power_by_distance").axes[0].get_xlabel().startswith("Gain with")


def test_users_have_their_services_and_the_summarys_marks(users_run, rows_of):
    results = users_run("services")
    users = users_of(results)
    assert_array_equal(users["service"], np.where(users["user"] % 3 == 2, "high", "low"))
    marks = users.groupby(["snir_target_db", "users", "allocator"])["marks"].first()
    assert marks.tolist() == [row["marks"] for row in rows_of(results.folder / "summary.csv")]


def test_a_user_who_pauses_throughout_is_not_judged_and_adds_no_throughput(users_run):
    results = users_run("mix")
    users = users_of(results, allocator="ap")
    has_paused = users["blocks"] == 0
    assert set(users["service"][has_paused]) == {"speech"}
    assert_array_equal(users["unsatisfied"].isna(), has_paused)
    good_bits = 200 * (users["blocks"] - users["block_errors"]).sum()
    counted_ms = 10 * users["blocks"][users["service"] == "data"].sum()  # it never pauses
    assert results.summary["throughput_kbps"][0] == pytest.approx(good_bits / counted_ms)


def test_the_export_has_the_same_table(users_run, cli):
    results = users_run("services")
    users = users_of(results)
    for name in ("users.csv", "users.mat"):
        assert cli("export", results.folder, "--by-user", "--out", name).exit_code == 0
    read = pd.read_csv("users.csv").fillna({"marks": ""})
    pd.testing.assert_frame_equal(read, users, check_dtype=False, rtol=1e-12, atol=0)
    matlab = loadmat("users.mat", squeeze_me=True)
    assert_array_equal(matlab["snir_db"], users["snir_db"])
    assert_array_equal(matlab["service"], users["service"])


def test_what_cannot_be_exported_is_refused(users_run, tmp_path, monkeypatch):
    monkeypatch.setattr("sicsim.store.export.MAX_MATLAB_BYTES", 5_000)
    with pytest.raises(sicsim.InputError, match="mat file holds"):
        sicsim.export(users_run("cell"), tmp_path / "users.mat", by_user=True)
    with pytest.raises(sicsim.InputError, match="one of the run's own files"):
        sicsim.export(users_run("cell"), users_run("cell").folder / "summary.csv", by_user=True)
    traffic = shutil.copytree(STORED_DATA / "format-6-traffic", tmp_path / "traffic")
    with pytest.raises(sicsim.InputError, match="a traffic run stores no single users"):
        sicsim.export(traffic, tmp_path / "users.csv", by_user=True)
    assert not list(tmp_path.glob("users.*"))
