"""Pilots, parallel stages and silence, against closed forms, published trials and real chips."""

import numpy as np
import pandas as pd
import pytest

import sicsim
from sicsim.radio.loop.draws import RandomDraws
from sicsim.radio.loop.shares import estimation_error, soft_bit_error
from sicsim.radio.seeding import Seeds
from sicsim.scenario.stages import Stages
from tests.chips_reference import offsets_db
from tests.loop_reference import CASE, loop_of, wiener_error
from tests.support import STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")

LOOP = {"power_control": "closed-loop", "codes": "long", "cases": CASE, "allocators": "sorted"}
BLOCKS = {"coding": "convolutional-1/2", "block_bits": 200, "snir_target_db": 2, "bler_target": 0.1}
SMALL = LOOP | BLOCKS | {"users": 6, "drops": 2, "duration_s": 0.2, "min_distance_m": 100}


@pytest.mark.parametrize("speed_kmh", [0, 3, 120])
def test_the_estimates_error_is_that_of_the_wiener_equations(speed_kmh):
    keys, snr = sicsim.Scenario(antennas=2, speed_kmh=speed_kmh), np.array([0, 0.1, 9, 1e4])
    stages = Stages(keys)
    shares = np.tile(stages.channel.propagation.tap_powers / 2, 2)
    found = estimation_error(snr, shares, stages.loop.doppler_hz / 1500)
    assert found == pytest.approx(wiener_error(keys, snr), rel=1e-6)


def test_a_soft_bits_error_is_that_of_simulated_bits():
    received = 1 + np.random.default_rng(0).normal(size=200_000) / np.sqrt(2)
    measured = np.mean((1 - np.tanh(2 * received)) ** 2)
    assert soft_bit_error(np.array([2.0])) == pytest.approx([measured], rel=0.02)


@pytest.mark.parametrize("activity", [0.3, 0.999])
def test_users_talk_for_their_share_of_the_time_in_spurts_of_a_second(activity):
    stages = Stages(sicsim.Scenario(**LOOP, control_power_db=0, voice_activity=activity))
    model = stages.loop
    draws, talks = RandomDraws(model, stages.loop_services(3000), np.arange(16), Seeds(1, 0)), []
    for _ in range(300):
        draws.draw_next_tti()
        talks.append(~draws.is_silent)
    talks = np.array(talks)
    assert [talks[0].mean(), talks.mean()] == pytest.approx([activity] * 2, abs=0.02)
    spurt_s = talks.sum() * model.tti_s / np.sum(talks[:-1] & ~talks[1:])
    assert spurt_s == pytest.approx(max(1, model.tti_s * activity / (1 - activity)), rel=0.1)


def test_a_speech_cell_follows_the_load_equation_with_silence():
    keys = {"coding": "convolutional-1/3", "block_bits": 244, "block_ms": 20, "codes": "long"}
    keys |= {"spreading_factor": 128, "users": 100, "cancellation": "none", "duration_s": 3}
    keys |= {"power_step_db": 0.5, "control_power_db": -5.46, "voice_activity": 0.5}
    scenario = sicsim.load_scenario(STORED_DATA / "loop/short-block.toml", **keys)
    rises_db = [
        loop_of(scenario, k).outcomes(["sorted"], {})["sorted"].noise_rises_db for k in range(8)
    ]
    c = 10**-0.546
    load = 100 / (1 + 3.84e6 / (12_200 * (1 + c) * 10**0.4)) * (0.5 + c) / (1 + c)
    assert np.mean(rises_db) == pytest.approx(-10 * np.log10(1 - load), abs=0.15)


def test_silent_users_send_no_blocks_and_replay_shows_them(tmp_path):
    keys = {"control_power_db": -5, "voice_activity": 0.5, "services": [{"name": k} for k in "ab"]}
    results = sicsim.run(sicsim.Scenario(**SMALL | keys), tmp_path, workers=1)
    drops = results.records(per_user=True)
    sent, lost = drops["user_blocks"], drops["user_block_errors"]
    assert results.summary["blocks"][0] == sent.sum() and sent.min() == 0 and np.all(lost <= sent)
    assert np.array_equal(drops["user_unsatisfied"], lost > 0.3 * sent)
    first = pd.read_csv(tmp_path / "services.csv").bler[0]
    assert first == pytest.approx(lost[:, ::2].sum() / sent[:, ::2].sum())
    replayed = sicsim.replay(tmp_path)
    trace = replayed.traces["sorted"]
    counted = trace.silent[len(trace.silent) // 3 :: 2]  # a block takes two slots
    assert np.array_equal(np.sum(~counted, axis=0), sent[0, trace.users]) and trace.silent.any()
    sicsim.draw_replay(replayed, tmp_path / "drop.svg")
    assert "silent" in (tmp_path / "drop.svg").read_text()


def test_curves_may_differ_in_their_stages(tmp_path):
    curves = [{"name": "Rake"}, {"name": "Two", "parallel_stages": 2}]
    curves = [curve | {"allocator": "sorted"} for curve in curves]
    scenario = sicsim.load_scenario(sicsim.Scenario(**SMALL, cancellation="none"))
    scenario = sicsim.load_scenario(scenario, curves=curves)
    assert scenario.sweep == {"parallel_stages": (0, 2)}
    rake, staged = sicsim.run(scenario, tmp_path, workers=1).summary["noise_rise_db"]
    assert staged < rake
    labels = [line.get_label() for line in sicsim.figure(tmp_path, "noise_rise").axes[0].lines]
    assert labels[:2] == ["Rake", "Two"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parallel_stages": 1}, 'set power_control = "closed-loop"'),
        (LOOP | {"codes": "short", "control_power_db": 0}, 'set codes = "long"'),
        (LOOP | {"channel_estimation": "pilots"}, "set control_power_db"),
        (LOOP | {"sweep.voice_activity": [1, 0.5]}, "set control_power_db"),
        (LOOP | {"parallel_stages": 17}, "less than or equal to 16"),
    ],
)
def test_a_key_without_what_it_needs_is_refused(tmp_path, keys, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(sicsim.load_scenario("quick", **keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.exhaustive
def test_pilots_and_a_stage_on_real_chips_are_within_half_a_db():
    keys = {"sites": 1, "users": 8, "spreading_factor": 16, "duration_s": 0.24, "bler_target": 0.3}
    keys |= {"replanning_ms": 240, "snir_target_db": -1.5, "cancellation": "decided"}
    keys |= {"parallel_stages": 1, "handover_window_db": 0, "allocators": "sorted"}
    offset_db, _, real = offsets_db(sicsim.load_scenario("base-station", **keys))[0]
    assert abs(offset_db) < 0.5 and 0 < real < 1


def test_a_user_who_sent_no_block_is_not_judged(tmp_path):
    keys = {"drops": 2, "duration_s": 0.6, "services": [{"name": name} for name in "ab"]}
    keys |= {"block_bits": 200, "sweep.voice_activity": [1, 0.3, 1e-6]}
    scenario = sicsim.load_scenario(STORED_DATA / "loop/all-lost.toml", **keys)
    sicsim.run(scenario, tmp_path, workers=1)
    summary, services = (pd.read_csv(tmp_path / name) for name in ("summary.csv", "services.csv"))
    assert summary.blocks[0] > summary.blocks[1] > 0
    np.testing.assert_array_equal(summary.unsatisfied, [1, 1, np.nan])
    np.testing.assert_array_equal(services.unsatisfied, [1, 1, 1, 1, np.nan, np.nan])


def test_a_user_whom_no_cell_hears_is_unsatisfied_although_it_sends_no_block(tmp_path):
    keys = {"control_power_db": -5, "voice_activity": 1e-6, "services": [{"name": "all"}]}
    gains_db = [[0, -20], [-20, 0], [-np.inf, -np.inf], [0, -20]]
    scenario = sicsim.Scenario(**LOOP | BLOCKS | keys, users=2, drops=1, duration_s=0.02)
    sicsim.run(scenario, tmp_path, workers=1, gains_db=gains_db)
    for name in ("summary.csv", "services.csv"):
        assert pd.read_csv(tmp_path / name).unsatisfied.tolist() == [1]
