import json
import sqlite3
import tracemalloc

import numpy as np
import pytest

import lopcc
import sicsim
from sicsim.radio.channel.cases import CASES
from sicsim.store.folder import claim_folder
from sicsim.study.drops import DropTask
from tests.support import UMTS, needs_data

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the drops that this process computes."""
    numbers, original = [], DropTask.__call__

    def counting(task):
        numbers.extend([task.number] if task.point.keys.drops != 500 else [])
        return original(task)

    monkeypatch.setattr(DropTask, "__call__", counting)
    return numbers


def summary_bytes(scenario, folder, **options):
    sicsim.run(scenario, folder, **{"workers": 1} | options)
    return (folder / "summary.csv").read_bytes()


@needs_data
@pytest.mark.exhaustive
def test_published_matrices_give_the_reference_table(tmp_path):
    scenario = sicsim.load_scenario("paper", matrices=UMTS, allocators=["jopco-exact"])
    summary = sicsim.run(scenario, tmp_path, workers=2).summary
    table = [
        [0.24, 0.70, 1.30, 2.09, 3.01, 4.29, 5.62, 7.15],
        [0.04, 0.23, 0.37, 0.68, 1.11, 1.71, 2.54, 3.44],
        [0.06, 0.18, 0.39, 0.67, 1.13, 1.67, 2.36, 3.13],
        [0.01, 0.05, 0.16, 0.34, 0.66, 1.06, 1.60, 2.23],
    ]
    assert summary["power_ratio_db"] == pytest.approx(np.ravel(table), abs=0.01)
    assert summary["outages"].reshape(4, 8).tolist() == [
        [0] * 6 + last for last in ([0, 0], [2, 6], [0, 1], [1, 6])
    ]
    assert np.isnan(summary["ber"]).all() and np.isnan(summary["bits"]).all()


@pytest.mark.exhaustive
def test_generated_channels_give_the_papers_figures(tmp_path):
    scenario = sicsim.load_scenario(
        "paper", users=[10, 16], drops=150, symbols=512, allocators=["ap", "jopco-exact"]
    )
    summary = sicsim.run(scenario, tmp_path, workers=2).summary
    ratio, ber = (summary[name].reshape(4, 2, 2) for name in ("power_ratio_db", "ber"))
    assert ratio[:, 1, 1] == pytest.approx([7, 3, 3, 2], abs=0.7)
    assert np.all((ber[:, 0, 1] < 1e-3) & (ber[:, 1, 1] > ber[:, 0, 1]))
    assert np.all(ber[0, :, 0] < 1e-3) and np.all(ber[1:, :, 0] > 2.5 * ber[1:, :, 1])


def test_the_summary_is_the_mean_of_the_drops_without_outages(tmp_path, small):
    results = sicsim.run(small(users=6, drops=40, max_power=0.7), tmp_path, workers=1)
    records, summary = results.records(per_user=True), results.summary
    rhos = [sicsim.make_drop(results.scenario, "async-scrambled", k).rho for k in range(40)]
    problems = [sicsim.Radio(max_power=0.7).problem(rho) for rho in rhos]
    outage = np.array([lopcc.solve(each, "enumerate").status == "infeasible" for each in problems])
    assert 0 < outage.sum() < 40
    for row, name in enumerate(summary["allocator"]):
        own = records["allocator"] == name
        assert np.array_equal(records["outage"][own], outage)
        assert (summary["drops"][row], summary["outages"][row]) == (40, outage.sum())
        assert summary["mean_power"][row] == pytest.approx(
            records["powers"][own][~outage].sum(1).mean()
        )
        assert summary["ber"][row] == pytest.approx(np.nanmean(records["user_errors"][own]) / 512)
    assert summary["power_ratio_db"] == pytest.approx(
        10 * np.log10(summary["mean_power"][0] / summary["mean_power"])
    )


def test_all_outages_leave_cells_empty(tmp_path, small, rows_of):
    sicsim.run(small(max_power=1e-30), tmp_path, workers=1)
    for row in rows_of(tmp_path / "summary.csv"):
        assert (row["outages"], row["mean_power"], row["ber"], row["bits"]) == ("12", "", "", "")


def test_unknown_is_reported_and_is_no_outage(tmp_path, small):
    scenario = small(users=14, max_power=1, time_limit_s=1e-9)
    with pytest.warns(UserWarning, match="have no proof"):
        summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert np.all(summary["unproven"] == 12) and np.all(summary["outages"] == 0)


def test_a_grid_equals_its_points_run_alone(tmp_path, small):
    sweep = {"snir_target_db": [8, 11], "multipath": ["Flat", "Vehicular A"]}
    grid = sicsim.run(small(sweep=sweep), tmp_path / "grid", workers=1).summary
    alone = small(snir_target_db=11, multipath="vehicular-a", users=5, allocators=["sorted"])
    single = sicsim.run(alone, tmp_path / "one", workers=1).summary
    row = (grid["snir_target_db"] == 11) & (grid["multipath"] == "vehicular-a")
    row &= (grid["users"] == 5) & (grid["allocator"] == "sorted")
    assert len(grid["case"]) == 4 * 2 * 4
    assert all(grid[name][row].tolist() == values.tolist() for name, values in single.items())


def test_more_drops_computes_only_the_new_ones(tmp_path, small, computed):
    few = summary_bytes(small(drops=8), tmp_path / "grown")
    computed.clear()
    grown = summary_bytes(small(drops=12), tmp_path / "grown")
    assert summary_bytes(small(drops=8), tmp_path / "grown") == few
    assert computed == [8, 9, 10, 11]
    assert grown == summary_bytes(small(drops=12), tmp_path / "fresh") != few


@pytest.mark.parametrize(
    "rule", [{"stop_bit_errors": 90}, {"stop_ber_width": 0.6}, {"stop_power_width_db": 0.35}]
)
@pytest.mark.exhaustive
def test_stopping_rules(tmp_path, small, rule):
    scenario = small(users=[3, 6], drops=1000, min_drops=8, allocators=["ap", "sorted"], **rule)
    stepwise = summary_bytes(sicsim.load_scenario(scenario, drops=9), tmp_path)
    assert (
        stepwise
        != summary_bytes(scenario, tmp_path)
        == summary_bytes(scenario, tmp_path / "two", workers=2)
    )
    summary = sicsim.load_results(tmp_path).summary
    assert np.all((summary["drops"] > 8) & (summary["drops"] < 1000))
    assert len(set(summary["drops"])) == 2
    assert np.all(summary["bit_errors"] >= rule.get("stop_bit_errors", 0))
    assert np.all(
        summary["ber_high"] - summary["ber_low"] <= rule.get("stop_ber_width", 99) * summary["ber"]
    )
    width = summary["power_ratio_db_high"] - summary["power_ratio_db_low"]
    assert np.all(width <= rule.get("stop_power_width_db", 99))


def test_a_changed_scenario_is_refused_and_nothing_is_touched(tmp_path, small):
    summary_bytes(small(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(sicsim.InputError, match=r"seed was 1 and is now 2; max_power was 10.0"):
        sicsim.run(small(seed=2, max_power=5), tmp_path)
    with pytest.raises(sicsim.InputError, match="made by sicsim run"):
        sicsim.run_traffic(small(), tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_second_writer_and_a_foreign_summary_are_refused(tmp_path, small):
    with claim_folder(tmp_path / "busy"), pytest.raises(sicsim.InputError, match="another run"):
        sicsim.run(small(), tmp_path / "busy")
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(sicsim.InputError, match="nothing is overwritten"):
        sicsim.run(small(), tmp_path)


def test_a_newer_or_damaged_store_is_refused(tmp_path, small):
    summary_bytes(small(), tmp_path)
    with sqlite3.connect(tmp_path / "results.sqlite") as store:
        store.execute("PRAGMA user_version = 99")
    store.close()
    with pytest.raises(sicsim.InputError, match="version 99"):
        sicsim.run(small(), tmp_path)
    (tmp_path / "results.sqlite").write_text("not a database, though long enough to look at")
    with pytest.raises(sicsim.InputError, match="damaged"):
        sicsim.run(small(), tmp_path)


def test_the_folder_records_what_was_run(tmp_path, small):
    scenario = small(seed=42, sweep={"max_power": [5, np.inf]})
    assert sicsim.run(scenario, tmp_path, workers=1).scenario == scenario
    about = json.loads((tmp_path / "run.json").read_text())
    assert (about["seed"], about["format_version"]) == (42, 7)
    assert about["software"][0]["numpy"] == np.__version__
    assert about["software"][0]["sicsim"] == sicsim.__version__


def test_generated_files_give_the_same_powers_and_other_files_are_refused(tmp_path, small):
    scenario = small(cases=CASES[:2], symbols=0)
    sicsim.generate(scenario, tmp_path / "rho")
    from_files = sicsim.load_scenario(scenario, matrices=tmp_path / "rho")
    assert summary_bytes(from_files, tmp_path / "a") == summary_bytes(scenario, tmp_path / "b")
    np.savetxt(tmp_path / "rho" / CASES[1] / "rho3.txt", np.eye(5))
    with pytest.raises(sicsim.InputError, match=r"rho3.txt is not drop 2"):
        sicsim.run(from_files, tmp_path / "a")
    with pytest.raises(sicsim.InputError, match="another matrix"):
        sicsim.generate(scenario, tmp_path / "rho")


@pytest.mark.exhaustive
def test_memory_is_flat_at_ten_times_the_drops(tmp_path, small):
    def peak(drops):
        tracemalloc.start()
        summary_bytes(
            small(drops=drops, users=2, allocators=["ap"], symbols=0), tmp_path / str(drops)
        )
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(2500) < 1.3 * peak(250)


def test_services_have_their_own_summary(tmp_path, rows_of):
    sicsim.run(
        sicsim.load_scenario("mixed-services", drops=20, users=6, cases=CASES[:1]),
        tmp_path,
        workers=1,
    )
    voice, data = rows_of(tmp_path / "services.csv")[2:]
    whole = rows_of(tmp_path / "summary.csv")[1]
    assert float(voice["ber_predicted"]) == pytest.approx(6.004e-3, rel=1e-3)  # Q(sqrt(8 dB))
    assert (2 * float(voice["ber"]) + float(data["ber"])) / 3 == pytest.approx(float(whole["ber"]))
    assert 4 * float(voice["power_per_user"]) + 2 * float(data["power_per_user"]) == pytest.approx(
        float(whole["mean_power"])
    )


def test_the_printed_table_fits_a_screen_and_says_what_is_left_out(tmp_path):
    scenario = sicsim.load_scenario("paper", drops=4, symbols=0, max_power=1.5, users=[2, 6, 10])
    results = sicsim.run(scenario, tmp_path / "out", workers=1)
    lines = repr(results).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert "are left out, as outages" in repr(results)
    (results.folder / "ber.png").write_bytes(b"picture")
    assert "base64,cGljdHVyZQ==" in results._repr_html_()
    kept = sicsim.run(sicsim.load_scenario(scenario, outages="include"), tmp_path / "in", workers=1)
    assert "left out" not in repr(kept)
    assert np.array_equal(kept.summary["outages"], results.summary["outages"])
    assert np.all(kept.records(per_user=True)["powers"][:, :2] <= 1.5)


def test_a_run_says_when_an_interval_rests_on_a_few_drops(tmp_path, small):
    scenario = small(users=10, drops=30, symbols=2048, allocators=["ap", "sorted"])
    with pytest.warns(UserWarning, match=r"for ap, 10 users, a few drops"):
        sicsim.run(scenario, tmp_path, workers=1)


def test_swept_values_that_differ_in_the_last_digit_stay_apart(tmp_path, small):
    values = [5.0, 5 + 1e-12]
    summary = sicsim.run(
        small(users=2, drops=2, sweep={"max_power": values}), tmp_path, workers=1
    ).summary
    assert sorted(set(summary["max_power"])) == values
