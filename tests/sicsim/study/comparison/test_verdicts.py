"""No verdict misleads: each of these inputs once gave a right number with a wrong impression."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sicsim
from sicsim.measures.measure import PerDrop, Setting
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.study.capacity.crossing import Crossing
from sicsim.study.comparison.capacities import Neighbours, Side, capacity_change
from sicsim.study.comparison.change import change_of
from sicsim.study.comparison.jackknife import paired
from sicsim.study.comparison.rare_events import are_few
from tests.support import STORED_DATA

CASES = STORED_DATA / "verdicts"
CASE = "async-scrambled"


def weakest_first(rho, radio):
    order = np.argsort(np.diag(rho))
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power)


def half_power(rho, radio):
    order = np.argsort(-np.diag(rho))
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power) / 2


def compared(folder, **arguments):
    return pd.DataFrame(sicsim.compare(folder, **arguments))


def line_with(text, *words):
    (line,) = [line for line in text.splitlines() if set(words) <= set(line.split())]
    return line


def test_allocators_that_miss_their_targets_are_shown_up_everywhere(cli, tmp_path):
    keys = {"users": [4, 16], "drops": 30, "cases": CASE, "allocators": "jopco-exact", "symbols": 0}
    own = {"weakest-first": weakest_first, "half-power": half_power}
    printed = repr(sicsim.run(sicsim.Scenario(**keys), "out", workers=1, allocators=own))
    assert re.search(r"power limit.*weakest-first\sup\s+to\s100%", printed)
    assert re.search(r"(?s)SNIR target.*half-power\s+up\s+to\s+100%", printed)
    said = cli("compare", "out").stdout
    assert "clearly lower; serves its users worse" in line_with(said, "half-power", "mean_power")
    assert "clearly higher" in line_with(said, "weakest-first", "unserved")
    assert "a power limit held an allocator back" in said.lower()
    report = (tmp_path / "out/report.html").read_text()
    assert (
        "clearly lower; serves its users worse" in report and "weakest-first up to 100%" in report
    )
    with pytest.warns(UserWarning, match="serves its users worse than the baseline"):
        table = compared("out")
    assert (table.change_low < table.change_high).all()
    swapped = compared("out", baseline="half-power").query("quantity == 'mean_power'")
    assert set(swapped.query("allocator == 'jopco-exact'").caveat) == {"serves its users better"}


@pytest.mark.parametrize(
    "keys",
    [
        {"sites": 7, "symbols": 0, "snir_target_db": 0, "users": [1, 3, 9]},
        {"sites": 7, "symbols": 0, "spreading_factor": 8, "stop_capacity_width": 9, "users": 1},
        {"power_control": "closed-loop", "duration_s": 0.1, "users": [2, 4], "speed_kmh": 3},
    ],
)
def test_half_power_never_looks_better_unremarked(cli, no_figures, keys):
    scenario = sicsim.Scenario(**keys, cases=CASE, allocators="sorted", drops=3, min_distance_m=50)
    sicsim.run(scenario, "out", workers=1, allocators={"mine": half_power})
    lines = cli("compare", "out").stdout.splitlines()
    flattering = [k for k in lines if re.search("power_per_user|users_a", k)]
    assert flattering and all(re.search("its users worse", line) for line in flattering)


def test_outages_are_shown_with_the_drops_that_are_left(cli, no_figures):
    cli("run", CASES / "outages.toml", "--out=out", "--workers=1")
    said = cli("compare", "out", "--at=max_power=10").stdout
    assert "65%, 0%" in line_with(said, "outages", "0%")
    assert "21 of 60" in line_with(said, "mean_power") and "Most drops are left out" in said


def test_drops_that_happen_to_agree_are_not_called_the_same(cli, no_figures):
    cli("run", CASES / "no-drop-differs.toml", "--out=out", "--workers=1")
    said = line_with(cli("compare", "out").stdout, "mean_power")
    assert "none of these 9 drops differed" in said and "0.00" not in said and "same" not in said
    table = compared("out").set_index("quantity")
    assert table.change_low["mean_power"] < -0.023
    assert table.change_high["below_target"] == pytest.approx(3.7 / 9, rel=0.01)


def test_the_printed_rows_can_be_chosen_and_are_not_only_those_of_overload(cli, no_figures):
    keys = {"users": [2, 6, 40], "outages": "per-user", "drops": 4, "symbols": 0, "cases": CASE}
    sicsim.run(sicsim.Scenario(**keys, allocators=["ap", "sorted"]), "out", workers=1)

    def loads(*words):
        said = cli("compare", "out", *words).stdout.splitlines()
        return [int(line.split()[0]) for line in said if "power_per_user" in line]

    assert (loads(), loads("--only=users=2"), loads("--only=users=2,6")) == ([6, 40], [2], [2, 6])
    assert "there users is 2, 6, 40" in cli("compare", "out", "--only=users=3").stderr


@pytest.mark.parametrize(
    "scenario",
    [
        sicsim.load_scenario(CASES / "two-capacities.toml", symbols=256, drops=40),
        sicsim.Scenario(
            cases=CASE, sites=7, symbols=0, users=range(1, 6), drops=4, snir_target_db=5
        ),
        sicsim.Scenario(
            cases=CASE,
            outages="per-user",
            symbols=0,
            stop_capacity_width=9,
            drops=20,
            spreading_factor=8,
        ),
        STORED_DATA / "format-5-search",
    ],
)
def test_a_capacity_has_one_value(tmp_path, no_figures, scenario):
    folder = scenario
    if isinstance(scenario, sicsim.Scenario):
        folder = sicsim.run(scenario, tmp_path, workers=1).folder
    baseline, own = pd.read_csv(folder / "capacity.csv").to_dict("records")
    rows = compared(folder).query("unit == 'users' and value > 0")
    assert len(rows)
    for row in rows.itertuples():
        expected = own[row.quantity], baseline[row.quantity]
        assert (row.value, row.baseline_value) == pytest.approx(expected, nan_ok=True)
    itself = compared(folder, against=folder).query("unit == 'users' and change == change")
    assert set(itself.verdict) == {"the same"}


def test_a_search_gives_one_answer_from_any_start(tmp_path, no_figures):
    tables = []
    for start in (12, 2):
        scenario = sicsim.load_scenario(CASES / "comes-back.toml", users=start, drops=20)
        with pytest.warns(UserWarning, match="under it again"):
            sicsim.run(scenario, tmp_path / str(start), workers=1)
        tables.append((tmp_path / str(start) / "capacity.csv").read_text())
    assert tables[0] == tables[1]
    changes = compared(tmp_path / "2", at={"max_power": 10}).set_index("quantity").change
    assert np.isnan(changes["users_carried"]) and changes["users_admitted"] < 0


def test_a_report_shows_no_stale_comparison_and_no_other_folders(cli, tmp_path, small):
    def shows_comparison(name):
        sicsim.plot(name)
        return "The main changes" in (tmp_path / name / "report.html").read_text()

    keys = {"users": 3, "allocators": "sorted", "symbols": 0}
    sicsim.run(small(**keys, drops=4), "one", workers=1)
    sicsim.run(small(**keys, antennas=2), "two", workers=1)
    cli("compare", "one", "--against=two", "--out=two")
    cli("compare", "one", "--against=two")
    assert shows_comparison("one") and not shows_comparison("two")
    sicsim.run(small(**keys, antennas=2, drops=13), "two", workers=1)
    assert not shows_comparison("one") and (tmp_path / "two/comparison.csv").exists()
    sicsim.run(small(**keys, drops=6), "one", workers=1)
    assert not list((tmp_path / "one").glob("comparison.*"))


def test_notes_name_only_true_differences(cli, tmp_path, small, no_figures):
    keys = {"users": 4, "symbols": 0, "allocators": "sorted"}
    sicsim.run(small(**keys, antennas=2), "fixed", workers=1)
    sicsim.run(small(**keys, sweep={"antennas": [2, 4]}), "swept", workers=1)
    said = cli("compare", "fixed", "--against=swept")
    assert "antennas is" not in said.stderr and "the same" in said.stdout
    old = shutil.copytree(STORED_DATA / "format-4-run", tmp_path / "old")
    sicsim.run(sicsim.load_results(old).scenario, "new", workers=1)
    said = cli("compare", "new", "--against=old").stderr
    assert "begun by release 4" in said and "same keys" not in said


def test_values_that_print_alike_are_matched(tmp_path, small, no_figures):
    keys = {"users": 2, "drops": 3, "allocators": "sorted", "symbols": 0}
    for name, steps in (("a", np.arange(0.1, 0.35, 0.1)), ("b", [0.1, 0.2, 0.3])):
        sicsim.run(small(**keys, sweep={"snir_target_db": steps}), tmp_path / name, workers=1)
    assert len(set(compared(tmp_path / "a", at={"snir_target_db": 0.3}).snir_target_db)) == 2
    assert len(set(compared(tmp_path / "a", against=tmp_path / "b").snir_target_db)) == 3
    assert sicsim.replay(tmp_path / "a", at={"snir_target_db": 0.3}).scenario.snir_target_db > 0.3


def test_a_lower_error_rate_is_called_lower(tmp_path, small, no_figures):
    sicsim.run(small(users=12, drops=30, allocators=["ap", "jopco-exact"]), tmp_path, workers=1)
    row = compared(tmp_path).set_index("quantity").loc["ber_predicted"]
    assert 0 < row.change < 1 and row.verdict == "clearly lower"


def change_in(name, own, other, trials=1000.0):
    pair = paired(*(PerDrop(np.array(k, float), np.full(len(k), trials)) for k in (own, other)))
    setting = Setting(sicsim.Scenario(), np.ones(1))
    return change_of(DROP_MEASURES[name], pair, setting, are_twins=False)


def test_events_are_few_if_they_are_rare_or_come_from_few_drops():
    assert are_few(np.ones(9)) and are_few(np.array([500.0] + [1] * 59))
    assert not are_few(np.ones(10)) and not are_few(np.array([5.0] * 10 + [0] * 90))


def test_a_few_more_events_get_poissons_interval_on_the_right_side():
    """Four more events have an exact interval of 1.09 to 10.24, and none fewer one up to 3.69."""
    usual = [20] * 1000
    _, low, high = change_in("unsatisfied", [21] * 4 + usual[4:], usual)
    assert high * 1e6 == pytest.approx(stats.chi2.ppf(0.975, 10) / 2, rel=0.01)
    assert low * 1e6 == pytest.approx(4 - np.hypot(4 - 1.09, 3.69), rel=0.02)


def test_a_change_that_is_alike_in_all_drops_has_a_width():
    assert change_in("unserved", [1] * 37, [0] * 37, 1.0) == pytest.approx((1, 0.9, 1), abs=1e-3)
    doubled = change_in("mean_power", np.arange(1, 38) * 2, np.arange(1, 38), 1.0)
    assert doubled == pytest.approx(3.0103 * np.array([1, 0.9, 1.1]), abs=2e-3)


def side(within, over, low, high):
    drops = [PerDrop(np.array(k, float), np.ones(len(k))) for k in (within, over)]
    value = 10 + (1 - np.mean(within)) / (np.mean(over) - np.mean(within))
    return Side(value, Crossing(value, low, high), Neighbours(*drops, target=1.0))


def test_a_curve_that_may_be_flat_gets_the_cautious_interval():
    steep = side([0, 0.1, 0, 0.1], [2, 2.2, 2.1, 2], 9, 12)
    other = side([0.2, 0.1, 0, 0.3], [2, 2.1, 2.3, 2], 8, 13)
    flat = side([0.99] * 4, [1.2, 0.9, 1.3, 0.98], 5, 19)
    (_, low, high), drops = capacity_change(steep, other)
    assert (high - low < 0.5, drops) == (True, 4)
    assert capacity_change(steep, flat).change[1:] == (9 - 19, 12 - 5)


def test_the_side_with_fewer_drops_sets_students_factor():
    within, over = np.array([0.2, 0.1, 0, 0.3]), np.array([2, 2.1, 2.3, 2])
    steady = side([0] * 40, [2] * 40, 9, 12)
    (change, _, high), drops = capacity_change(side(within, over, 8, 13), steady)
    # Leaving out one of the 36 drops that this side lacks changes nothing.
    starts, ends = ([*(k.sum() - k) / 3, *[k.mean()] * 36] for k in (within, over))
    error = np.sqrt(39 * np.var((1 - np.array(starts)) / np.subtract(ends, starts)))
    assert (high - change, drops) == (pytest.approx(stats.t.ppf(0.975, 3) * error), 4)


def test_a_loop_that_is_still_climbing_says_so_in_one_note(tmp_path, no_figures, recwarn):
    sicsim.run(sicsim.load_scenario(CASES / "slow-loop.toml"), tmp_path, workers=1)
    notes = [str(each.message) for each in recwarn]
    (note,) = [each for each in notes if "still climbing" in each]
    assert "raise outer_step_db" in note and len(note.split()) < 45
    assert not any("lower max_power_dbm" in each for each in notes)


def test_refusals_name_a_key_that_helps(tmp_path):
    with pytest.raises(sicsim.InputError, match='set outages = "per-user"'):
        sicsim.run(sicsim.Scenario(stop_capacity_width=1), tmp_path)
    with pytest.raises(sicsim.InputError, match=r"All services share one block_ms") as error:
        sicsim.load_scenario("quick", services=[{"name": "a", "block_ms": 4}])
    assert "move" not in str(error.value)
