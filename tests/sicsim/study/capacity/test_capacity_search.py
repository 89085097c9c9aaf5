"""The search for a capacity, against runs of every count on the same drops."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sicsim
from sicsim.study.drops import DropTask

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"
NETWORK = {"sites": 7, "cases": CASE, "symbols": 0, "snir_target_db": 0, "min_distance_m": 50}
NETWORK |= {"allocators": "sorted", "drops": 60, "users": [1, 2], "stop_capacity_width": 2}
ONE_CELL = {"cases": CASE, "allocators": "sorted", "outages": "per-user", "symbols": 0}
ONE_CELL |= {"users": 3, "drops": 200, "stop_capacity_width": 4}


def search(folder, keys, workers=1, **arguments):
    """The rows of capacity.csv, and the notes."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        sicsim.run(sicsim.Scenario(**keys), folder, workers=workers, **arguments)
    return pd.read_csv(folder / "capacity.csv"), "\n".join(str(each.message) for each in said)


def test_it_finds_the_crossings_of_a_run_of_every_count_with_few_drops(tmp_path):
    table, notes = search(tmp_path / "a", NETWORK)
    row, summary = table.iloc[0], sicsim.load_results(tmp_path / "a").summary
    counts = range(1, int(row.users_admitted) + 4)
    keys = NETWORK | {"stop_capacity_width": None, "users": counts, "drops": summary["drops"].max()}
    drops = pd.DataFrame(sicsim.run(sicsim.Scenario(**keys), tmp_path / "b", workers=1).records())
    drops["share"] = drops.turned_away / drops.users / 7
    for name, column, target in (
        ("admitted", "share", 0.05),
        ("at_noise_rise", "noise_rise_db", 6),
    ):
        value, low, high, count = (row[f"users_{name}{k}"] for k in ("", "_low", "_high", "_drops"))
        by_count = drops[drops["drop"] < count].groupby("users")[column]
        assert value == pytest.approx(np.interp(target, by_count.mean(), counts))
        assert low < value < high <= low + 2 and count >= 8
    margin = 1.1 * stats.t.ppf(0.975, count - 1) * by_count.sem()
    assert low == pytest.approx(np.interp(6, by_count.mean() + margin, counts))
    assert high == pytest.approx(np.interp(6, by_count.mean() - margin, counts))
    assert summary["drops"].sum() < row.users_admitted * 60 / 5 and "stop_capacity" not in notes
    assert summary["users"].max() <= 1.5 * row.users_admitted + 1
    assert f"{value:.1f} ({low:.1f} to {high:.1f})" in repr(sicsim.load_results(tmp_path / "a"))
    replayed = sicsim.replay(tmp_path / "a", 1, users=int(value)).allocations["sorted"]
    stored = drops.query(f"users == {int(value)} and drop == 1").total_power.item()
    assert replayed.powers.sum() / 7 == pytest.approx(stored)


def test_one_capacity_is_found_alone_and_the_others_are_added_later(tmp_path):
    keys = NETWORK | {"drops": 2, "snir_target_db": 6}
    both, _ = search(tmp_path / "both", keys)
    alone, _ = search(tmp_path / "alone", keys | {"capacities": "users_at_noise_rise"})
    assert list(alone) == list(both) and alone.users_admitted.isna().all()
    assert both.users_admitted.notna().all() and both.users_at_noise_rise.notna().all()
    pd.testing.assert_frame_equal(alone.filter(like="noise_rise"), both.filter(like="noise_rise"))
    drops = [len(sicsim.load_results(tmp_path / k).records()["drop"]) for k in ("alone", "both")]
    assert drops[0] < drops[1]
    pd.testing.assert_frame_equal(search(tmp_path / "alone", keys)[0], both)
    narrowed, notes = search(tmp_path / "both", keys | {"capacities": "users_at_noise_rise"})
    pd.testing.assert_frame_equal(narrowed, alone)
    assert "leave out capacities users_admitted." in notes


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"capacities": "users_at_noise"}, "none named 'users_at_noise'.*users_at_noise_rise"),
        ({"capacities": "users_carried"}, "this run has no users_carried"),
        (
            {"capacities": "users_at_noise_rise", "sweep": {"sites": [1, 7]}},
            "with sites = 1, the run has none of these",
        ),
    ],
)
def test_a_capacity_that_the_run_lacks_is_refused(tmp_path, keys, cause):
    with pytest.raises(ValueError, match=cause):
        search(tmp_path, ONE_CELL | keys)


def mine(rho, radio, receiver):
    order = np.argsort(-rho.diagonal())
    return order, receiver.held_powers(order)


@pytest.mark.exhaustive
def test_workers_a_kill_and_a_narrower_width_give_the_numbers_of_one_run(tmp_path, monkeypatch):
    keys, own = ONE_CELL | {"sweep": {"antennas": [1, 2]}}, {"mine": mine}
    search(tmp_path / "whole", keys, workers=2, allocators=own)
    calls, original = iter(range(10**6)), DropTask.__call__

    def dying(task):
        if next(calls) == 30:
            raise KeyboardInterrupt
        return original(task)

    monkeypatch.setattr(DropTask, "__call__", dying)
    with pytest.raises(KeyboardInterrupt):
        search(tmp_path / "parts", keys | {"stop_capacity_width": 9}, allocators=own)
    with pytest.raises(sicsim.InputError, match="has not finished"):
        sicsim.compare(tmp_path / "parts")
    wide, _ = search(tmp_path / "parts", keys | {"stop_capacity_width": 9}, allocators=own)
    narrow, _ = search(tmp_path / "parts", keys, allocators=own)
    assert np.all(narrow.users_admitted_drops >= wide.users_admitted_drops)
    for name in ("capacity.csv", "summary.csv", "comparison.csv"):
        assert (tmp_path / "parts" / name).read_text() == (tmp_path / "whole" / name).read_text()
    changes = pd.DataFrame(sicsim.compare(tmp_path / "whole", at={"antennas": 1}))
    gain = changes.query("quantity == 'users_admitted'").iloc[0]
    assert gain.verdict == "clearly higher" and gain.paired_drops >= 8


def test_a_start_in_overload_ends_at_the_same_capacity(tmp_path):
    low, high = (search(tmp_path / str(n), ONE_CELL | {"users": n})[0] for n in (1, 70))
    assert high.users_admitted[0] == pytest.approx(low.users_admitted[0])


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (ONE_CELL | {"max_power": 1e-3}, "already passed with one user"),
        (ONE_CELL | {"drops": 9, "stop_capacity_width": 0.1}, "drops ran out"),
        (ONE_CELL | {"drops": 1}, "drops ran out"),
        (
            NETWORK | {"sites": 1, "sectors": 3, "noise_rise_target_db": 99, "snir_target_db": 8},
            "users_at_noise_rise of .*before the network is far into overload",
        ),
        (ONE_CELL | {"min_drops": 5}, "min_drops has no effect: the search"),
    ],
)
def test_it_says_why_it_ended_without_an_answer(tmp_path, keys, note):
    _, notes = search(tmp_path, keys)
    assert pd.Series([notes]).str.contains(note).item()
    assert sicsim.load_results(tmp_path).summary["drops"].sum() < 400


def test_it_goes_up_to_the_users_that_a_file_has(tmp_path):
    np.save(tmp_path / "rho.npy", [np.eye(7)] * 30)
    table, notes = search(tmp_path / "out", ONE_CELL | {"matrices": str(tmp_path / "rho.npy")})
    assert "not reached with the most users" in notes
    assert table.users_admitted_low[0] == 7 and np.isnan(table.users_admitted[0])


@pytest.mark.exhaustive
def test_one_cell_with_a_code_own_sites_and_the_loop(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n900,0\n")
    coded = {"coding": "convolutional-1/2", "block_bits": 40, "snir_target_db": 4, "cases": CASE}
    coded |= {"spreading_factor": 4, "allocators": "sorted", "users": 2, "bler_target": 0.05}
    coded |= {"stop_capacity_width": 3, "drops": 30, "outage_target": 0.2, "min_distance_m": 50}
    loop = {"power_control": "closed-loop", "duration_s": 0.1, "antennas": 2, "speed_kmh": 30}
    loop["site_file"] = str(tmp_path / "sites.csv")
    for name, keys in (("cell", {"symbols": 256}), ("loop", loop)):
        row = search(tmp_path / name, coded | keys)[0].iloc[0]
        assert row.users_carried_low <= row.users_carried <= row.users_carried_high
        assert row.limited_by in ("outage", "block errors", "unsatisfied")
    sicsim.plot(tmp_path / "loop")
    assert (tmp_path / "loop/capacity.png").is_file()


def test_it_is_refused_where_there_is_no_capacity(tmp_path):
    with pytest.raises(sicsim.InputError, match="stop_capacity_width: capacity is read only"):
        sicsim.run(sicsim.Scenario(stop_capacity_width=1), tmp_path)


def test_handsets_that_are_short_of_power_do_not_lead_it_to_hundreds_of_users(tmp_path):
    keys = {"power_control": "closed-loop", "duration_s": 0.02, "max_power": 1e-4, "cases": CASE}
    keys |= {"allocators": "sorted", "users": 3, "drops": 3, "min_distance_m": 200}
    with pytest.warns(UserWarning, match="not reached before the network is far into overload"):
        results = sicsim.run(sicsim.Scenario(**keys, stop_capacity_width=2), tmp_path, workers=1)
    assert results.summary["users"].max() < 10
