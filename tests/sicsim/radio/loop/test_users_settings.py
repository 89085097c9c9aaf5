"""The closed loop with the settings that users choose: each is right, or the run says why not."""

import shutil
import warnings

import numpy as np
import pytest

import sicsim
from sicsim.api.jobs import Job
from sicsim.common import progress
from sicsim.radio.loop.controller import Controller
from sicsim.radio.loop.sums import CountedSums
from tests.loop_reference import CASE, loop_of
from tests.support import STORED_DATA, read_table

pytestmark = pytest.mark.usefixtures("no_figures")

BLOCKS = {"coding": "convolutional-1/2", "block_bits": 200, "snir_target_db": 2, "bler_target": 0.1}
SPEECH = {"coding": "convolutional-1/3", "block_bits": 244, "block_ms": 20, "spreading_factor": 128}


def case(name, **keys):
    return sicsim.load_scenario(STORED_DATA / "loop" / f"{name}.toml", **keys)


def looped(**keys):
    usual = {"power_control": "closed-loop", "cases": CASE, "users": 4, "speed_kmh": 30}
    usual |= {"allocators": "sorted", "min_distance_m": 100, "duration_s": 0.3, "drops": 3}
    return sicsim.Scenario(**usual | keys)


def run(scenario, folder, **arguments):
    """The summary's first row, and the notes."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        summary = sicsim.run(scenario, folder, workers=1, **arguments).summary
    return {k: v[0] for k, v in summary.items()}, "\n".join(str(each.message) for each in said)


@pytest.mark.exhaustive
def test_the_default_target_is_lowered_to_what_the_turbo_code_needs(tmp_path):
    row, notes = run(case("default-start"), tmp_path)
    assert row["noise_rise_db"] == pytest.approx(2.5, abs=0.1)
    assert row["power_per_user_dbm"] == pytest.approx(-9.5, abs=0.2)
    assert "starts at -0.8 dB instead" in notes and "not settled" not in notes


def test_a_planners_ebn0_is_only_the_start(tmp_path):
    row, notes = run(case("outer-loop"), tmp_path)
    assert row["noise_rise_db"] == pytest.approx(0.66, abs=0.03)
    assert "starts at 0.8 dB instead" in notes and "floor" not in notes


@pytest.mark.exhaustive
@pytest.mark.parametrize("speed_kmh", [3, 120])
@pytest.mark.parametrize("code", [{}, {"coding": "convolutional-1/3", "block_bits": 244}])
def test_the_noise_rise_does_not_depend_on_the_start(code, speed_kmh):
    rises = [
        loop_of(case("default-start", **code, speed_kmh=speed_kmh, snir_target_db=start, users=8))
        .outcomes(["sorted"], {})["sorted"]
        .noise_rises_db.mean()
        for start in (-4, -0.4, 1.3, 15)
    ]
    assert np.ptp(rises) < 0.3


def test_a_start_is_kept_if_it_is_near_or_if_the_outer_loop_is_off():
    def start_db(**keys):
        return 10 * np.log10(loop_of(looped(**BLOCKS | keys)).drop_in_time().radio.snir_target[0])

    assert start_db(snir_target_db=1.5) == pytest.approx(1.5)
    assert start_db(snir_target_db=12, outer_step_db=0) == pytest.approx(12)
    assert 1 < start_db(snir_target_db=12) == start_db(snir_target_db=5) < 2
    assert start_db(snir_target_db=12, block_ms=10) < start_db(snir_target_db=12) - 10


def test_a_start_is_lowered_from_half_a_db_too_high_and_repetition_lowers_it_by_its_energy():
    def start_db(**keys):
        return 10 * np.log10(loop_of(looped(**BLOCKS | keys)).drop_in_time().radio.snir_target[0])

    right_db = start_db(snir_target_db=12)
    assert start_db(snir_target_db=right_db + 0.4) == pytest.approx(right_db + 0.4)
    assert start_db(snir_target_db=right_db + 0.6) == pytest.approx(right_db)
    halved_db = start_db(snir_target_db=12, block_ms=20) - start_db(snir_target_db=12, block_ms=10)
    assert halved_db == pytest.approx(-10 * np.log10(2))


def test_the_noise_rise_and_its_trend_are_in_db_of_power():
    drop = loop_of(looped(duration_s=0.06)).drop_in_time()
    sums, state, slots = CountedSums(drop), Controller(drop).state, drop.model.tti_slots
    for received in (10.0, 100.0):
        sums.add_tti(state, np.array([received * slots]), np.zeros(4), np.zeros(4, bool))
    outcome = sums.outcome((), False, None)
    assert outcome.noise_rise_trend_db == pytest.approx(10)
    assert outcome.noise_rises_db == pytest.approx([10 * np.log10(55)])


def test_a_trend_gets_a_note_and_a_settled_loop_does_not(tmp_path):
    keys = BLOCKS | {"users": 8, "antennas": 2, "duration_s": 1}
    _, notes = run(looped(**keys | {"snir_target_db": -10, "outer_step_db": 0.01}), tmp_path / "a")
    assert "the outer loop is still climbing" in notes
    _, notes = run(looped(**keys), tmp_path / "b")
    assert "climbing" not in notes and "not settled" not in notes


def test_a_folder_of_release_4_keeps_its_start_and_says_so(tmp_path):
    folder = shutil.copytree(STORED_DATA / "format-4-run", tmp_path / "old")
    old = sicsim.load_results(folder)
    stored = old.records(per_user=True)
    for drops in (3, 4):  # the second time, the store has been migrated
        row, notes = run(sicsim.load_scenario(old.scenario, drops=drops), folder)
        assert "begun by release 4" in notes and "new folder" in notes
    right, _ = run(sicsim.load_scenario(old.scenario, drops=4), tmp_path / "new")
    assert row["bler"] < 0.2 * right["bler"]
    replayed = sicsim.replay(folder, 0, users=1).allocations["ap"].powers
    assert replayed == pytest.approx(stored["powers"][0, :7])


def test_users_whom_no_cell_hears_do_not_send(tmp_path):
    gains_db = -np.random.default_rng(0).uniform(95, 115, (200, 3))
    gains_db[::20] = np.nan
    keys = {"users": 8, "drops": 8, "snir_target_db": 0, "codes": "long", "duration_s": 0.5}
    keys |= {"noise_dbm": -103, "max_power_dbm": 21, "speed_kmh": 0, "min_distance_m": 0}
    scenario = looped(**keys, services=[{"name": "all"}])
    row, notes = run(scenario, tmp_path, gains_db=gains_db)
    drops = sicsim.load_results(tmp_path).records(per_user=True)
    unheard = drops["snir"] == 0
    assert unheard.any() and not drops["powers"][unheard].any()
    assert drops["user_unsatisfied"][unheard].all() and "no link to any cell" in notes
    assert row["power_per_user_dbm"] == pytest.approx(-5.9, abs=0.05)
    assert row["ber_predicted"] == pytest.approx(drops["user_ber_predicted"][~unheard].mean())
    (service,) = read_table(tmp_path / "services.csv")
    assert service["power_per_user"] == pytest.approx(row["power_per_user"])


def test_a_table_in_which_nobody_is_heard_has_no_power_and_no_errors(tmp_path):
    gains_db = np.array([[-100.0, -100]] + [[np.nan, np.nan]] * 500)
    row, _ = run(looped(**BLOCKS, users=1, drops=2), tmp_path, gains_db=gains_db)
    assert row["unsatisfied"] == 1 and np.isnan([row["bler"], row["power_per_user"]]).all()


def test_users_at_the_floor_and_equal_get_notes(tmp_path):
    _, notes = run(case("floor"), tmp_path / "a")
    assert "users sit at the floor" in notes and "lower max_power," in notes
    assert "equal only aims each user" in notes and "sorted and equal give the same" in notes
    row, notes = run(case("floor", max_power=10, allocators="sorted"), tmp_path / "b")
    assert row["noise_rise_db"] == pytest.approx(7.8, abs=0.1) and "floor" not in notes


def test_a_padded_block_gets_a_note_with_its_rate(tmp_path):
    _, notes = run(case("short-block"), tmp_path)
    assert "81% of a block's slots is padding, so the rate is 150 kbit/s" in notes


@pytest.mark.parametrize("spreading_factor", [16, 128])
def test_one_speech_user_sends_the_power_that_ebn0_asks_for(tmp_path, spreading_factor):
    scenario = case("short-block", **SPEECH | {"spreading_factor": spreading_factor}, duration_s=12)
    row, notes = run(scenario, tmp_path)
    expected_dbm = -103 + 4 + 10 * np.log10(12_200 / 3.84e6) + 100
    assert row["power_per_user_dbm"] == pytest.approx(expected_dbm, abs=0.3)
    assert read_table(tmp_path / "capacity.csv")[0]["bit_rate_kbps"] == 12.2
    assert row["bler"] < 0.01 and "padding" not in notes
    # At 2.3 dB, which is 2.0 dB for each bit with the CRC, IT++ loses 3.4% of these blocks.
    weaker = sicsim.load_scenario(scenario, ebn0_db=2.28, power_step_db=0.1, duration_s=30)
    assert run(weaker, tmp_path / "weaker")[0]["bler"] == pytest.approx(0.034, abs=0.015)


def test_a_speech_cell_follows_the_uplink_load_equation(tmp_path):
    keys = {"users": 60, "cancellation": "none", "duration_s": 0.3, "power_step_db": 0.5}
    row, _ = run(case("short-block", **SPEECH, **keys), tmp_path)
    load_factor = 60 / (1 + 3.84e6 / (12_200 * 10**0.4))
    assert row["noise_rise_db"] == pytest.approx(-10 * np.log10(1 - load_factor), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (BLOCKS | {"block_ms": 1.7}, "block_ms is rounded to 2 ms"),
        (BLOCKS | {"allocators": "jopco-margin"}, "wears away any effect of jopco-margin"),
        ({"estimation_error": 0.1}, "estimation_error only adds"),
        ({"codes": "long", "cases": ["sync-scrambled", CASE]}, "case give the same numbers"),
        ({"block_ms": 20}, "block_ms has no effect"),
    ],
)
def test_keys_that_mean_less_in_the_loop_get_a_note(tmp_path, keys, note):
    assert note in run(looped(**keys, drops=1, duration_s=0.02), tmp_path)[1]


def test_a_sweep_gives_each_kind_of_note_once_and_none_on_the_shannon_bound(tmp_path):
    sweep = {"speed_kmh": [1, 2, 3, 4, 5, 6]}
    _, notes = run(looped(sweep=sweep, drops=1, duration_s=0.02, shannon_limit=True), tmp_path)
    assert notes.count("too short to judge") == 1 and "speed_kmh = 6" in notes
    assert "no Shannon limit" not in notes


def test_a_long_drop_shows_its_progress(tmp_path, monkeypatch):
    class Watcher(progress.Progress):
        def within_drop(self, worker, share):
            shares.append(share)

    shares = []
    monkeypatch.setattr(progress, "_REPORT_EVERY_S", 0)
    Job(looped(drops=1, duration_s=0.08), tmp_path, 1, None, progress=Watcher()).sweep()
    assert shares == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SPEECH | {"spreading_factor": 256}, "block_ms: 20 ms is too short.* take 26.8 ms"),
        ({"user_file": "crowd.csv", "site_file": "sites.csv", "users": 2000}, "users in one cell"),
        (
            {"user_file": "crowd.csv", "site_file": "sites.csv", "users": 400}
            | {"coding": "turbo", "block_bits": 5000, "spreading_factor": 128},
            "GB of memory.* radio links in the fullest cell",
        ),
        (
            {"power_control": "planned", "codes": "long", "users": 2000}
            | {"spreading_factor": 512, "symbols": 16},
            "GB of memory.* long codes",
        ),
    ],
)
def test_what_is_too_large_or_too_short_is_refused_at_once(tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n900,0\n0,900\n900,900\n")
    (tmp_path / "crowd.csv").write_text("x,y\n" + "".join(f"{k},50\n" for k in range(300)))
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(looped(**keys), "out")
    assert not (tmp_path / "out").exists()
