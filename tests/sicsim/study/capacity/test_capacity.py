"""Capacity is worked out again here from the summary, or from the stored drops."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sicsim
from sicsim.measures.intervals import EventRate, Mean
from sicsim.study.capacity.crossing import crossing_of, earliest
from tests.support import read_table

pytestmark = pytest.mark.usefixtures("no_figures")

MACRO = {"noise_dbm": -103, "max_power_dbm": 21, "min_distance_m": 35, "shadowing_db": 8}
MACRO |= {"reference_distance_m": 1000, "reference_loss_db": 117.1, "path_loss_exponent": 3.76}
MACRO |= {"cases": "async-scrambled", "allocators": "sorted", "snir_target_db": 5}


def run(folder, **keys):
    scenario = sicsim.Scenario(**keys)
    summary = sicsim.run(scenario, folder, workers=1).summary
    (row,) = read_table(folder / "capacity.csv")
    return summary, row


def ends(row, name):
    return row[f"{name}_low"], row[name], row[f"{name}_high"]


def interpolated(users, rates, target):
    after = np.argmax(rates > target)
    both = slice(after - 1, after + 1)
    return np.interp(np.log(target), np.log(rates[both]), users[both])


def measured(events):
    rate = EventRate(assumed_burst=3)
    rate.add(events, 40 * len(events))
    return rate.estimate()


curves = st.lists(
    st.lists(st.integers(0, 6) | st.just(0), min_size=1, max_size=5), min_size=4, max_size=4
)


@given(curves, curves, st.sampled_from([0, 0.01, 0.05, 0.1]))
def test_the_ends_are_in_order_whatever_was_measured(first, second, target):
    loads = [1, 2, 5, 20]
    both = [crossing_of(loads, list(map(measured, each)), target) for each in (first, second)]
    for found in (*both, earliest(both)):
        assert found.low <= found.value <= found.high and found.low < found.high
        assert {found.low, found.high} <= {0, *loads, math.inf}


def test_a_load_whose_interval_straddles_the_target_is_neither_end():
    measured = [(0.01, 0.005, 0.02), (0.04, 0.02, 0.06), (0.06, 0.04, 0.08), (0.2, 0.1, 0.3)]
    assert crossing_of([1, 2, 3, 4], measured, 0.05).estimate()[1:] == (1, 4)


def test_users_who_are_turned_away_are_not_below_their_target(tmp_path):
    keys = {"users": 6, "drops": 10, "symbols": 0, "outages": "per-user", "max_power": 0.5}
    scenario = sicsim.Scenario(**keys, cases="async-scrambled", allocators="sorted")
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["turned_away"][0] > summary["below_target"][0] == 0


def test_a_coarse_grid_widens_the_interval_round_the_same_answer(tmp_path):
    keys = MACRO | {"sites": 19, "drops": 3, "spreading_factor": 128, "radius_m": 577, "symbols": 0}
    keys |= {"cancellation": "none", "fading": "none", "multipath": "flat", "other_cells": "noise"}
    summary, coarse = run(tmp_path / "coarse", users=[10, 20, 30], **keys)
    _, fine = run(tmp_path / "fine", users=[20, 24, 26, 28, 30], **keys)
    low, value, high = ends(coarse, "users_admitted")
    assert summary["turned_away"][1] == 0 and (low, high) == (20, 30)
    assert low < fine["users_admitted_low"] < fine["users_admitted"] < high
    assert value == pytest.approx(fine["users_admitted"], abs=1.5)


def test_no_users_are_carried_unless_an_error_rate_was_counted_and_met(tmp_path):
    keys = MACRO | {"sites": 7, "users": [1, 2, 4, 8], "drops": 6, "radius_m": 500}
    for symbols, cause, high in ((0, "errors not counted", None), (256, "bit errors", 1)):
        summary, row = run(tmp_path / str(symbols), symbols=symbols, **keys)
        assert (*ends(row, "users_carried"), row["limited_by"]) == (None, None, high, cause)
        expected = interpolated(summary["users"], summary["turned_away"], 0.05)
        assert row["users_admitted"] == pytest.approx(expected)


@pytest.mark.parametrize("coded", [False, True])
def test_users_carried_go_by_the_right_target_and_users_admitted_by_neither(tmp_path, coded):
    keys = {"users": [2, 6, 10, 14, 22], "drops": 20, "outages": "per-user", "allocators": "ap"}
    keys |= {"cases": "async-scrambled", "symbols": 256, "outage_target": 0.1}
    rate, targets = "ber", {"ber_target": 3e-3, "bler_target": 0.5}
    if coded:
        keys |= {"coding": "convolutional-1/2", "block_bits": 40, "snir_target_db": 3}
        keys |= {"max_power": 4, "spreading_factor": 4}
        rate, targets = "bler", {"ber_target": 0.5, "bler_target": 0.03}
    summary, row = run(tmp_path, **keys, **targets)
    carried = interpolated(summary["users"], summary[rate], targets[f"{rate}_target"])
    admitted = interpolated(summary["users"], summary["turned_away"], 0.1)
    assert row["users_carried"] == pytest.approx(carried) and carried < admitted
    assert row["users_admitted"] == pytest.approx(admitted)
    assert row["limited_by"] == ("block errors" if coded else "bit errors")


def test_drops_that_an_allocator_does_not_serve_count_against_its_capacity(tmp_path):
    """No drop is an outage and no block is lost, but AP asks for more than the limit."""
    keys = {"users": [2, 6, 14], "drops": 20, "cases": "sync-unscrambled", "allocators": "ap"}
    keys |= {"coding": "convolutional-1/2", "block_bits": 40, "symbols": 64, "max_power": 5}
    summary, row = run(tmp_path, **keys, antennas=1, placement="area", fading="none")
    assert not summary["outages"].any() and not summary["bler"].any()
    assert summary["unserved"][1] == 0 and summary["unserved"][2] > 5
    assert (row["users_carried"], row["users_carried_high"], row["limited_by"]) == (6, 14, "outage")


def test_a_curve_that_comes_back_under_its_target_gets_a_note(tmp_path):
    """The second user's channel is too weak, and the later ones dilute it."""
    np.save(tmp_path / "rho.npy", [np.diag([1, 1e-9, 1, 1, 1, 1])] * 2)
    keys = {"matrices": str(tmp_path / "rho.npy"), "outages": "per-user", "outage_target": 0.2}
    with pytest.warns(
        UserWarning, match="for sorted.*, the curve passes its target and is under it again"
    ):
        _, row = run(tmp_path / "out", users=[1, 2, 6], allocators="sorted", **keys)
    assert 1 <= row["users_admitted"] < 2


def test_a_means_interval_is_students():
    from scipy import stats

    values, mean = [4.0, 5.5, 7.0, 4.5], Mean()
    mean.add(values[:1])
    assert mean.estimate() == (4.0, None, None)
    mean.add(values[1:])
    expected = stats.t.interval(0.95, 3, np.mean(values), stats.sem(values))
    assert mean.estimate() == pytest.approx((np.mean(values), *expected))


def test_a_load_without_events_counts_with_the_rate_that_shows_none_half_of_the_time():
    """With 1,000 trials, a Poisson count is 0 half of the time at a rate of ln(2) / 1,000."""
    none_seen = EventRate(assumed_burst=1)
    none_seen.add([0] * 10, 1000)
    found = crossing_of([10, 20], [none_seen.estimate(), (0.1, 0.08, 0.12)], 0.01)
    expected = np.interp(np.log(0.01), np.log([np.log(2) / 1000, 0.1]), [10, 20])
    assert found.value == pytest.approx(expected)
