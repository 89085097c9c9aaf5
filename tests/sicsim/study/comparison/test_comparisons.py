"""Comparisons, against a plain jackknife on the exported drops."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sicsim
from sicsim.measures.measure import PerDrop, Setting
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.study.comparison.change import change_of, is_too_skewed
from sicsim.study.comparison.jackknife import paired
from tests.support import STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"
NETWORK = {"sites": 7, "cases": CASE, "symbols": 0, "snir_target_db": 2, "spreading_factor": 8}
NETWORK |= {"min_distance_m": 50, "shadowing_db": 6, "allocators": ["sorted", "jopco-grasp"]}


def jackknife(statistic, drops):
    """`statistic` takes the numbers of the drops to use."""
    left_out = [statistic(np.delete(np.arange(drops), k)) for k in range(drops)]
    margin = stats.t.ppf(0.975, drops - 1) * np.sqrt((drops - 1) * np.var(left_out))
    return statistic(np.arange(drops)) + np.array([0, -margin, margin])


def exported(folder):
    sicsim.export(folder, folder / "drops.csv")
    return pd.read_csv(folder / "drops.csv")


def change(table, **wanted):
    frame = pd.DataFrame(table)
    (row,) = frame[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples()
    return [row.change, row.change_low, row.change_high], row


def ratio_of(own, other, amount, base=None):
    a, b = (side[amount].to_numpy() for side in (own, other))
    m, n = (side[base].to_numpy() if base else np.ones(len(side)) for side in (own, other))
    return lambda k: np.log(a[k].sum() / m[k].sum() / (b[k].sum() / n[k].sum()))


def test_allocators_against_a_baseline(tmp_path, small):
    scenario = small(users=10, drops=60, allocators=["ap", "sorted", "jopco-exact"], max_power=3)
    sicsim.run(scenario, tmp_path, workers=1)
    drops = exported(tmp_path).query("outage == 0")
    own, other = (drops[drops.allocator == name] for name in ("jopco-exact", "sorted"))
    table = sicsim.compare(tmp_path, baseline="Sorted")
    found, row = change(table, allocator="jopco-exact", quantity="mean_power")
    expected = jackknife(ratio_of(own, other, "total_power"), len(own))
    assert found == pytest.approx(10 * np.log10(np.exp(expected)))
    assert (row.paired_drops, row.unit, row.verdict) == (len(own), "dB", "clearly lower")
    assert row.value == pytest.approx(own.total_power.mean()) and len(own) < 60
    found, _ = change(table, allocator="jopco-exact", quantity="ber")
    expected = jackknife(ratio_of(own, other, "bit_errors", "bits"), len(own))
    assert found == pytest.approx(np.exp(expected)) and "sorted" not in table["allocator"]
    written = pd.read_csv(tmp_path / "comparison.csv")
    assert written.change.tolist() == pytest.approx(sicsim.compare(tmp_path)["change"], nan_ok=True)
    assert set(written.baseline) == {"ap"}


def test_swept_values_leave_out_the_outages_of_either_side(tmp_path, small):
    scenario = small(users=8, drops=40, symbols=0, max_power=2, sweep={"antennas": [1, 2]})
    sicsim.run(scenario, tmp_path, workers=1)
    drops = exported(tmp_path).query("allocator == 'ap'")
    drops = drops[~drops["drop"].isin(drops[drops.outage == 1]["drop"])]
    own, other = (drops[drops.antennas == k] for k in (2, 1))
    table = sicsim.compare(tmp_path, at={"antennas": 1.0})
    found, row = change(table, allocator="ap", quantity="mean_power")
    expected = jackknife(ratio_of(own, other, "total_power"), len(own))
    assert found == pytest.approx(10 * np.log10(np.exp(expected))) and row.paired_drops < 40
    (share, *_), row = change(table, allocator="ap", quantity="outages")
    assert share == pytest.approx(len(own) / 40 - 1) and row.baseline == "antennas = 1"


def test_shares_noise_rises_and_capacities_between_neighbours(tmp_path):
    scenario = sicsim.Scenario(**NETWORK, users=range(1, 8), drops=20, noise_rise_target_db=5)
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    drops, table = exported(tmp_path), sicsim.compare(tmp_path)

    def means(column, allocator, numbers):
        wide = drops[drops.allocator == allocator].pivot(index="drop", columns="users")[column]
        return wide.to_numpy()[numbers].mean(axis=0)

    def gain(of):
        return jackknife(lambda k: of("jopco-grasp", k) - of("sorted", k), 20)

    expected = gain(lambda *side: means("turned_away", *side)[6] / 49)
    assert change(table, users=7, quantity="turned_away")[0] == pytest.approx(expected)
    expected = gain(lambda *side: means("noise_rise_db", *side)[2])
    assert change(table, users=3, quantity="noise_rise_db")[0] == pytest.approx(expected)
    expected = gain(lambda *side: np.interp(5, means("noise_rise_db", *side), range(1, 8)))
    found, row = change(table, quantity="users_at_noise_rise")
    assert found == pytest.approx(expected) and (row.unit, row.paired_drops) == ("users", 20)
    rises = drops.query("allocator == 'sorted' and users == 1").noise_rise_db
    ends = summary["noise_rise_db_low"][0], summary["noise_rise_db_high"][0]
    assert ends == pytest.approx(stats.t.interval(0.95, 19, rises.mean(), stats.sem(rises)))


def test_capacities_between_distant_counts_get_the_cautious_interval(tmp_path):
    sicsim.run(sicsim.Scenario(**NETWORK, users=[1, 9], drops=8), tmp_path, workers=1)
    (gain, *ends), row = change(sicsim.compare(tmp_path), quantity="users_admitted")
    capacities = pd.read_csv(tmp_path / "capacity.csv").users_admitted
    assert gain == pytest.approx(capacities[1] - capacities[0])
    assert ends[0] <= -8 and ends[1] >= 8 and (row.paired_drops, row.verdict) == (0, "not clear")


def test_two_runs(tmp_path, small, recwarn):
    sicsim.run(small(users=[2, 5], drops=9), tmp_path / "a", workers=1)
    sicsim.run(small(users=[5, 6, 7], noise_density=1, max_power=1e9), tmp_path / "b", workers=1)
    recwarn.clear()
    table = sicsim.compare(tmp_path / "b", against=tmp_path / "a")
    found, row = change(table, allocator="jopco-exact", quantity="mean_power")
    assert found[0] == pytest.approx(-10 * np.log10(0.50476587558415)) and row.paired_drops == 9
    notes = "\n".join(str(each.message) for each in recwarn)
    assert "noise_density is 1.0 and was 0.5" in notes and notes.count("by chance") == 1
    assert "8 rows of the summary" in notes and "4 rows of the summary" in notes
    assert "seeds" not in notes
    sicsim.run(small(seed=2, drops=3), tmp_path / "c", workers=1)
    with pytest.warns(UserWarning, match="different seeds"):
        sicsim.compare(tmp_path / "c", against=tmp_path / "a")
    sicsim.run(small(users=3, drops=2), tmp_path / "d", workers=1)
    with pytest.raises(sicsim.InputError, match=r"no rows in common.*users is"):
        sicsim.compare(tmp_path / "d", against=tmp_path / "a")


def test_identical_allocators_are_the_same(tmp_path, small):
    sicsim.run(small(allocators=["jopco-exact", "jopco-local"], symbols=2048), tmp_path, workers=1)
    table = sicsim.compare(tmp_path)
    assert set(table["verdict"]) == {"the same"}
    assert np.array_equal(table["change"], table["unit"] == "ratio")


@pytest.mark.parametrize(
    ("own", "other", "is_clear"),
    [([0] * 20, [0] * 20, False), ([0] * 20, [1] + [0] * 19, False), ([0] * 20, [9] * 20, True)],
)
def test_a_side_without_errors_gets_a_bound(own, other, is_clear):
    pair = paired(*(PerDrop(np.array(each, float), np.full(20, 1000.0)) for each in (own, other)))
    setting = Setting(sicsim.Scenario(), np.ones(4))
    _, low, high = change_of(DROP_MEASURES["ber"], pair, setting, are_twins=False)
    assert low == 0 < high and (high < 1) == is_clear
    _, low, high = change_of(DROP_MEASURES["unsatisfied"], pair, setting, are_twins=False)
    assert low < high and (high < 0) == is_clear


def test_traffic(tmp_path):
    keys = {"offered_loads": [3, 12], "calls": 40, "replications": 5, "warmup_holding_times": 1}
    sicsim.run_traffic(sicsim.Scenario(**keys, cases=CASE), tmp_path, workers=1)
    runs, table = exported(tmp_path).query("offered_load == 12"), sicsim.compare(tmp_path)
    own, other = (runs[runs.allocator == name] for name in ("jopco-exact", "ap"))
    expected = jackknife(ratio_of(own, other, "energy", "duration_s"), 5)
    found, _ = change(table, offered_load=12, quantity="mean_power")
    assert found == pytest.approx(10 * np.log10(np.exp(expected)))
    assert {"blocking", "capacity_erlangs", "carried_load"} <= set(table["quantity"])


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("command", ["run", "traffic"])
def test_folders_of_every_format_are_compared_and_left_as_they_are(tmp_path, version, command):
    folder = shutil.copytree(STORED_DATA / f"format-{version}-{command}", tmp_path / "old")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    table, summary = sicsim.compare(folder), sicsim.load_results(folder).summary
    powers = table["value"][table["quantity"] == "mean_power"]
    has_baseline = (summary["allocator"] != "ap") & (summary.get("cancellation", "") != "none")
    assert powers == pytest.approx(summary["mean_power"][has_baseline])
    assert before == {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_prints_verdicts_and_writes_a_figure(cli, tmp_path, small):
    sicsim.run(small(users=[2, 12], sweep={"antennas": [1, 2]}), "out", workers=1)
    result = cli("compare", "out", "--at", "antennas=1")
    assert "against antennas = 1" in result.stdout and "clearly lower" in result.stdout
    assert result.stderr.count("by chance") == 1 and (tmp_path / "out/comparison.png").is_file()
    sicsim.plot("out")
    assert "Changes are against antennas = 1" in (tmp_path / "out/report.html").read_text()
    for words, message in (
        ("out --baseline=jopco", "did you mean jopco-exact"),
        ("out --at=antennas=3", "its values are antennas: [1, 2]"),
        ("out --at=seed=3", "seed is not swept"),
        ("nowhere", "no results.sqlite"),
    ):
        result = cli("compare", *words.split())
        assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.exhaustive
def test_the_papers_reference_values(tmp_path):
    cases = [CASE, "sync-unscrambled"]
    sicsim.run(sicsim.load_scenario("paper", users=16, cases=cases), tmp_path, workers=1)
    for baseline, allocator, case, power_db, ratio in (
        ("ap", "jopco-exact", CASE, [-2.41], [0.195, 0.177, 0.214]),
        ("sorted", "jopco-exact", CASE, [-2.00, -2.12, -1.89], [0.91, 0.78, 1.06]),
        ("jopco-exact", "jopco-grasp", CASE, [0.017, -0.014, 0.048], []),
        ("sorted", "jopco-exact", cases[1], [-0.53], [1.16, 1.14, 1.19]),
    ):
        table = sicsim.compare(tmp_path, baseline=baseline)
        for quantity, expected in (("mean_power", power_db), ("ber", ratio)):
            found, _ = change(table, allocator=allocator, case=case, quantity=quantity)
            assert found[: len(expected)] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(("largest", "is_skewed"), [(1.02, False), (3.0, True)])
def test_a_change_that_one_drop_makes_is_told_from_an_even_one(largest, is_skewed):
    baseline = np.ones(40)
    own = np.append(np.linspace(0.98, 1.02, 39), largest)
    pair = paired(PerDrop(own, baseline), PerDrop(baseline, baseline))
    assert is_too_skewed(DROP_MEASURES["mean_power"], pair) == is_skewed
