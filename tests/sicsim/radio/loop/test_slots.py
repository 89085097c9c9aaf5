"""The closed loop against closed forms, a plain NumPy loop and real chips."""

import numpy as np
import pytest
from scipy import special, stats

import sicsim
from sicsim.radio.channel.fading import Fading
from sicsim.radio.loop.links import radio_links
from sicsim.radio.loop.mapping import measured_rates
from tests.loop_reference import CASE, loop_of, mapped_and_real_rates, plain_loop

BLOCKS = {"coding": "convolutional-1/2", "block_bits": 200, "snir_target_db": 2, "bler_target": 0.1}
LONG = BLOCKS | {"codes": "long", "users": 10}
PILOTS = {"control_power_db": -12, "channel_estimation": "pilots"}
TALK = {"control_power_db": -5, "voice_activity": 0.6}
EVERYTHING = PILOTS | TALK | {"parallel_stages": 1, "residual_fraction": 0.02, "sites": 7}
EVERYTHING |= {"users": 4, "handover_window_db": 4, "duration_s": 0.06}
FAST = {"name": "fast", "spreading_factor": 4, "coding": "turbo", "block_bits": 40}
FAST |= {"control_power_db": -14, "voice_activity": 1, "bler_target": 0.3, "snir_target_db": -13}
SLOW = {"name": "slow", "share": 2, "spreading_factor": 32, "voice_activity": 0.4}
MIX = {"block_ms": 4, "services": [FAST, {"name": "usual", "snir_target_db": -2}, SLOW]}


def looped(**keys):
    usual = {"power_control": "closed-loop", "cases": CASE, "users": 6, "speed_kmh": 3}
    return sicsim.Scenario(**usual | {"duration_s": 0.3} | keys)


def faded(doppler_hz, slots, processes=2000):
    generator = np.random.default_rng(0)
    start = generator.standard_normal(processes)
    fading, values = Fading(start, doppler_hz, generator), []
    for times_s in np.arange(slots).reshape(-1, 15) / 1500:
        rows, weights = fading.advance(times_s)
        values += [
            w @ fading.knots[row : row + len(w)] for row, w in zip(rows, weights, strict=True)
        ]
    return start, np.array(values)


@pytest.mark.parametrize("doppler_hz", [5.6, 222, 700])
def test_fading_is_gaussian_with_clarkes_correlation_and_starts_from_the_drop(doppler_hz):
    start, values = faded(doppler_hz, 9000 if doppler_hz < 10 else 600)
    assert values[0] == pytest.approx(start, abs=1e-4)
    assert stats.kstest(values[-1], "norm").pvalue > 0.01
    lags = np.unique(np.round(np.linspace(0, 20, 161) * 1500 / doppler_hz).astype(int))
    measured = np.array([np.mean(values[lag:] * values[: len(values) - lag]) for lag in lags])
    cycles = lags / 1500 * doppler_hz
    errors = abs(measured - special.j0(2 * np.pi * cycles))
    assert errors[cycles <= 1].max() < 0.015 and errors[cycles <= 5].max() < 0.05
    assert errors.max() < 0.09  # the filter's own 0.08, and the scatter of this sample


def test_at_rest_the_taps_stay():
    start, values = faded(0, 30)
    assert values == pytest.approx(np.tile(start, (30, 1)), abs=1e-4)


def test_a_users_cells_are_its_best_three_within_the_window():
    gains = 10 ** (np.array([[0, -1, -2, -2.5], [-9, -3.1, 0, -2.9], [0, 0, -9, -9]]) / 10)
    links = radio_links(gains, 3)
    listeners = [links.users[links.columns_of(cell)].tolist() for cell in range(4)]
    assert listeners == [[0, 2], [0, 2], [1, 0], [1]] and links.own_counts.tolist() == [2, 0, 1, 0]
    assert radio_links(gains, 0).counts.tolist() == [2, 0, 1, 0]


@pytest.mark.parametrize(
    "keys",
    [
        {"users": 18, "antennas": 2, "speed_kmh": 120, "duration_s": 0.15},
        {"codes": "long", "multipath": "vehicular-a", "antennas": 3, "residual_fraction": 0.1},
        {"sites": 7, "users": 2, "handover_window_db": 6, "cancellation": "none"} | BLOCKS,
        {"sites": 7, "users": 3, "handover_window_db": 4, "codes": "long", "max_power": 1} | BLOCKS,
        {"sectors": 3, "handover_window_db": 9, "decoding_passes": 1, "residual_fraction": 0.05}
        | BLOCKS,
        {"users": 10, "spreading_factor": 8, "codes": "long", "cancellation": "perfect"} | BLOCKS,
        {"users": 40, "codes": "long", "path_loss_exponent": 8, "max_power": 1e-3} | BLOCKS,
        {"codes": "long", "cancellation": "none", "antennas": 2, "users": 20} | BLOCKS,
        {"codes": "long", "users": 20, "residual_fraction": 0.05} | BLOCKS,
        {"codes": "long", "antennas": 6, "multipath": "vehicular-a"},  # too wide for vectors
        {"codes": "long", "block_ms": 10, "speed_kmh": 400} | BLOCKS | {"snir_target_db": -11},
        {"block_ms": 40, "speed_kmh": 400, "duration_s": 0.4} | BLOCKS | {"snir_target_db": -17},
        LONG | {"control_power_db": -3},
        LONG | PILOTS | {"speed_kmh": 120, "antennas": 2},
        LONG | PILOTS | {"cancellation": "none", "block_ms": 10, "snir_target_db": -11},
        LONG | {"parallel_stages": 3, "cancellation": "none", "residual_fraction": 0.1},
        LONG | {"parallel_stages": 1, "users": 20},
        LONG | TALK | {"users": 20},
        LONG | EVERYTHING,
        LONG | EVERYTHING | {"cancellation": "none"},
        LONG | EVERYTHING | {"sites": 1, "antennas": 6, "multipath": "vehicular-a", "users": 30},
        LONG | EVERYTHING | MIX | {"duration_s": 0.12},
        LONG | EVERYTHING | MIX | {"cancellation": "none", "sites": 1, "users": 20},
        LONG
        | EVERYTHING
        | MIX
        | {"sites": 1, "antennas": 6, "multipath": "vehicular-a", "users": 9},
        {"codes": "long", "services": [{"name": "a"}, {"name": "b", "spreading_factor": 128}]},
    ],
)
def test_the_kernels_agree_with_the_plain_loop_on_the_same_random_numbers(keys):
    scenario = looped(**{"duration_s": 0.12, "replanning_ms": 20, "speed_kmh": 30} | keys)
    found = loop_of(scenario).outcomes(["sorted"], {})["sorted"]
    powers, snir, lost, rises_db = plain_loop(scenario)
    assert found.powers == pytest.approx(powers, rel=1e-6)
    assert found.snir == pytest.approx(snir, rel=1e-4)
    assert found.noise_rises_db[loop_of(scenario).drop_in_time().links.counts > 0] == pytest.approx(
        rises_db, abs=1e-4
    )
    assert np.all(found.block_errors == lost) and np.any(lost) == ("coding" in keys)


def test_a_weak_user_is_not_lost_under_one_who_arrives_60_db_stronger():
    services = [{"name": "loud", "snir_target_db": 60}, {"name": "faint", "snir_target_db": -10}]
    keys = {"codes": "long", "multipath": "flat", "antennas": 2, "users": 2, "max_power": 1e8}
    services[1]["max_power"] = 1
    scenario = looped(**keys, services=services, path_loss_exponent=0, duration_s=0.1, speed_kmh=0)
    found = loop_of(scenario).outcomes(["sorted"], {})["sorted"]
    powers, snir, *_ = plain_loop(scenario)
    assert found.orders[0][0] == 0 and powers[0] > 1e6 * powers[1]
    assert found.powers == pytest.approx(powers) and found.snir == pytest.approx(snir, rel=1e-4)


@pytest.mark.parametrize("codes", ["short", "long"])
@pytest.mark.parametrize("sites", [1, 7])
def test_at_rest_and_without_errors_it_settles_within_a_step_of_the_planned_powers(codes, sites):
    def backwards(rho, radio):
        order = np.argsort(rho.diagonal())
        return order, np.minimum(1.1 * radio.problem(rho).values(order), radio.max_power)

    keys = {"speed_kmh": 0, "snir_error_db": 0, "command_error_rate": 0, "snir_target_db": 2}
    keys |= {"users": 5 if sites == 1 else 2, "min_distance_m": 100, "max_power": 30}
    scenario = looped(**keys, codes=codes, sites=sites, duration_s=0.6, outages="per-user")
    if sites > 1:  # the loop hears other cells at their mean gain, and a plan with their fading
        scenario = sicsim.load_scenario(scenario, fading="none")
    own = {"own": backwards} if sites == 1 else {}
    names = ["ap", "sorted", "jopco-exact", "jopco-margin", *own]
    planned = sicsim.load_scenario(scenario, power_control="planned")
    for name, found in loop_of(scenario).outcomes(names, own).items():
        network = sicsim.make_network(planned, CASE, 0)
        expected = sicsim.allocate(own.get(name, name), network, planned)
        assert expected.admitted.all() and all(map(np.array_equal, found.orders, expected.orders))
        assert abs(10 * np.log10(found.powers / expected.powers)).max() < 1


@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_one_users_extra_power_is_that_of_undoing_the_fading(antennas):
    keys = {"users": 1, "multipath": "flat", "path_loss_exponent": 0, "max_power": 1e3}
    scenario = looped(**keys, antennas=antennas, duration_s=30, replanning_ms=1e4)
    power = np.mean(
        [loop_of(scenario, k).outcomes(["sorted"], {})["sorted"].powers for k in range(4)]
    )
    extra_db = 10 * np.log10(power / (10 * scenario.noise_density / 16 / antennas))
    assert extra_db == pytest.approx(10 * np.log10(antennas / (antennas - 1)), abs=0.3)


@pytest.mark.parametrize(("target", "start_db"), [(0.01, 1), (0.1, 8)])
def test_the_outer_loop_holds_its_target(target, start_db):
    keys = BLOCKS | {"bler_target": target, "snir_target_db": start_db, "antennas": 2}
    loop = loop_of(looped(**keys, duration_s=6))
    rates = loop.outcomes(["sorted"], {})["sorted"].block_errors / loop._stages.loop.counted_ttis
    assert rates == pytest.approx(target, rel=0.25)


def test_the_measured_curve_has_the_block_error_rates_of_itpp():
    snir_db, rates = measured_rates("convolutional-1/3", 244)
    at_db = np.array([1.0, 2.0]) + 10 * np.log10(2 * 260 / 804)
    assert np.exp(np.interp(at_db, snir_db, np.log(rates))) == pytest.approx(
        [0.274, 0.0344], rel=0.2
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"coding": "convolutional-1/2", "block_bits": 200, "snir_target_db": 1, "duration_s": 0.4},
        pytest.param(
            {"coding": "turbo", "block_bits": 1580, "snir_target_db": -1, "duration_s": 1},
            marks=pytest.mark.exhaustive,
        ),
    ],
)
def test_mapped_block_errors_are_within_a_fifth_of_a_db_of_real_chips(keys):
    scenario = looped(**keys, users=8, codes="long", antennas=2, speed_kmh=30, bler_target=0.15)
    (better, worse), real = mapped_and_real_rates(scenario, (0.2, -0.2))
    assert 0.01 < better < real < worse
