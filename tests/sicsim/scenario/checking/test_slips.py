"""Input that can be used, but is probably not what was meant, gets a word."""

import warnings

import numpy as np
import pytest

import sicsim
from sicsim.scenario.checking.mistakes import notes_on_services

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "sync-scrambled"
DBM = {"noise_dbm": -103, "max_power_dbm": 21}
PLAIN = sicsim.Scenario(
    spreading_factor=1, fading="none", multipath="flat", snir_target_db=-5, **DBM
)
MEANT = np.array([[-100, -120], [-108, -113], [-125, -105], [-118, -109.0]])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (-MEANT, "254 dB under its power limit"),
        (10 ** (MEANT / 10), "129 dB under"),
        (np.where(MEANT < -119, 0, MEANT), "0.0 dB to cell 1, row 0"),
        (np.column_stack([range(4), MEANT]), "3.0 dB to cell 0, row 3"),
        (MEANT.T, r"more cells \(4\) than users \(2\)"),
    ],
)
def test_a_slip_in_a_table_of_gains(table, said):
    with pytest.warns(UserWarning, match=said):
        sicsim.make_network(PLAIN, CASE, 0, table)


def test_sound_gains_get_no_word_even_if_positive():
    with warnings.catch_warnings(action="error"):
        sicsim.allocate("sorted", sicsim.make_network(PLAIN, CASE, 0, MEANT), PLAIN)
        sicsim.make_network(sicsim.Scenario(), CASE, 0, [[30, 3], [-2, 12]])


@pytest.mark.parametrize("allocator", ["jopco-exact", "ap", "equal"])
@pytest.mark.parametrize("nothing", [-np.inf, np.nan])
def test_a_user_whom_no_cell_hears_is_turned_away(allocator, nothing):
    meant, more = (
        sicsim.allocate(allocator, sicsim.make_network(PLAIN, CASE, 0, table), PLAIN)
        for table in (MEANT, np.vstack([MEANT, [nothing] * 2]))
    )
    assert more.powers == pytest.approx([*meant.powers, 0]) and not more.admitted[-1]


def test_keys_that_gains_override_get_a_note():
    with pytest.warns(UserWarning, match="reference_loss_db has no effect: your table of gains"):
        sicsim.make_network(sicsim.Scenario(reference_loss_db=20, **DBM), CASE, 0, MEANT)


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        ((10_000, 1), "10,000 users in one cell"),
        ((3, 30_000), "30,000 cells"),
        ((19, 10_000), "cells"),
    ],
)
def test_a_table_of_gains_past_the_limits_is_refused(shape, said):
    with pytest.raises(sicsim.InputError, match=f"{said} is over the limit"):
        sicsim.make_network(PLAIN, CASE, 0, np.zeros(shape))


def test_steps_warn_of_a_scenario_in_other_units():
    scenario = sicsim.load_scenario("network", users=2)
    network = sicsim.make_network(scenario, CASE, 0)
    good = sicsim.allocate("sorted", network, scenario)
    for step in (
        lambda: sicsim.allocate("sorted", network),
        lambda: sicsim.count_errors(network, good),
        lambda: sicsim.make_receiver(sicsim.make_drop("quick", CASE, 0), scenario),
    ):
        with pytest.warns(UserWarning, match="pass the scenario that it was made from"):
            step()


def run_function(folder, function):
    scenario = sicsim.Scenario(users=4, drops=3, symbols=0, allocators="sorted", max_power=1e9)
    return sicsim.run(scenario, folder, channels=function, workers=1)


def test_a_channel_function_that_ignores_its_generator(tmp_path):
    with pytest.warns(UserWarning, match="all drops seem to be alike"):
        run_function(
            tmp_path, lambda _, users: np.random.default_rng(0).normal(size=(users, 5)) * 1j
        )


def test_a_square_channel_function_with_antennas_first(tmp_path):
    with pytest.raises(sicsim.InputError, match="users along the first axis"):
        run_function(tmp_path, lambda generator, users: generator.normal(size=(4, users)) * 1j)
    run_function(
        tmp_path / "right", lambda generator, users: generator.normal(size=(users, 4)) * 1j
    )
    run_function(tmp_path / "fixed", lambda generator, _: generator.normal(size=(4, 4)) * 1j)


def test_a_huge_channel_function_is_refused_before_it_is_copied(tmp_path):
    with pytest.raises(sicsim.InputError, match="4,096 antennas is over the limit"):
        run_function(tmp_path, lambda *_: np.broadcast_to(1j, (4, 4096, 8192 * 1000)))


@pytest.mark.parametrize(
    ("loading", "noted"), [(lambda noise: 3e-11, True), (lambda n: 2 * n, False)]
)
def test_a_filter_that_breaks_the_scaling_rule_of_a_network(tmp_path, recwarn, loading, noted):
    def loaded(wanted, others, powers, noise):
        covariance = (others * powers) @ others.conj().T + loading(noise) * np.eye(len(wanted))
        return np.linalg.solve(covariance, wanted)

    warnings.simplefilter("always")
    keys = {"sites": 7, "users": 2, "drops": 1, "symbols": 0, "multipath": "flat"}
    scenario = sicsim.load_scenario(
        "network", **keys, allocators="sorted", filter="loaded", cancellation="decided"
    )
    sicsim.run(scenario, tmp_path, filters={"loaded": loaded}, workers=1)
    sicsim.allocate(
        "ap", sicsim.make_network(scenario, CASE, 0), scenario, filters={"loaded": loaded}
    )
    assert sum("are scaled alike" in str(each.message) for each in recwarn) == 2 * noted


@pytest.mark.parametrize(("users", "cells", "notes"), [(80, 1, 1), (81, 1, 0), (12, 7, 0)])
def test_a_service_that_no_user_gets_has_a_note(users, cells, notes):
    services = [{"name": "speech", "share": 80}, {"name": "data", "share": 20}]
    found = list(notes_on_services(sicsim.Scenario(users=[2, users], services=services), cells))
    assert ["the service data" in note for note in found] == [True] * notes
