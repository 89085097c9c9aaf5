"""What allocators are told in the closed loop, and what the loop makes of their answers."""

import numpy as np
import pytest

import sicsim
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.radio.loop.channels import MeanChannels
from sicsim.radio.loop.planning import plan
from sicsim.scenario.stages import Stages
from tests.loop_reference import CASE, loop_of
from tests.network_reference import brute_force


def looped(**keys):
    usual = {"power_control": "closed-loop", "cases": CASE, "users": 3, "duration_s": 0.3}
    return sicsim.Scenario(**usual | {"snir_target_db": 2, "min_distance_m": 100} | keys)


def planned(name, scenario, number=0):
    stages = Stages(scenario)
    network = stages.network(CASE, number)
    coupling = stages.coupling(network, 0)
    rises = np.ones(len(network.cells))
    return (
        plan(BUILT_IN[name], coupling, MeanChannels(network, None), rises, cancels=True),
        network,
        coupling,
    )


@pytest.mark.parametrize("window_db", [0, 30])
def test_an_allocator_is_told_the_noise_that_its_cell_measured(window_db):
    """Visitors count as noise too. Without fading, they arrive at their mean gains."""

    def listening(rho, radio):
        noises.append(radio.noise_density)
        order = np.argsort(-rho.diagonal())
        return order, np.minimum(radio.problem(rho).values(order), radio.max_power)

    noises, scenario = [], looped(sectors=3, users=4, snir_target_db=5, duration_s=0.5)
    if window_db:
        still = {"fading": "none", "multipath": "flat", "speed_kmh": 0}
        scenario = sicsim.load_scenario(scenario, handover_window_db=window_db, **still)
    found = loop_of(scenario).outcomes(["own"], {"own": listening})["own"]
    network = sicsim.make_network(scenario, CASE, 0)
    from_others = network.mean_gains * (network.serving[:, None] != np.arange(3))
    expected = scenario.noise_density + found.powers @ from_others
    assert noises[:3] == [scenario.noise_density] * 3
    assert noises[-3:] == pytest.approx(expected, rel=0.03) and max(expected) > 1.2 * noises[0]


def test_set_points_allow_for_the_residual_only_if_the_allocator_does():
    scenario = looped(users=6, residual_fraction=0.2)
    for name in ("jopco-residual", "jopco-local"):
        assert planned(name, scenario)[0].set_points == pytest.approx(10**0.2)


@pytest.mark.parametrize(("codes", "users"), [("short", 20), ("long", 20), ("long", 70)])
@pytest.mark.parametrize("cancellation", ["decided", "none"])
def test_aps_set_points_are_the_snirs_that_its_powers_give(codes, users, cancellation):
    keys = {"users": users, "codes": codes, "cancellation": cancellation, "replanning_ms": 4}
    scenario = looped(**keys, antennas=2, duration_s=0.02, snir_target_db=0, max_power=100)
    trace = loop_of(scenario).outcomes(["ap"], {}, traced=True)["ap"].trace
    drop = sicsim.make_drop(scenario, CASE, 0)
    at_rest = sicsim.load_scenario(scenario, power_control="planned")
    found = sicsim.allocate("ap", drop, at_rest)
    snir = sicsim.make_receiver(drop, at_rest).snir(found.order, found.powers)
    assert found.served and trace.set_points[-1] == pytest.approx(snir[trace.users], rel=1e-4)


def test_the_joint_orders_are_those_of_brute_force():
    scenario, gained = looped(sectors=3, spreading_factor=4, snir_target_db=-1, max_power=1e6), 0
    for number in range(4):
        totals = {}
        for name in ("sorted", "jopco-exact"):
            found, network, coupling = planned(name, scenario, number)
            needs = np.zeros(9)
            for order in filter(len, found.orders):
                users = np.sort(order)
                needs[users] = coupling.receiver(users).least_powers(np.searchsorted(users, order))
            leak = coupling.leak[:, network.serving].T
            totals[name] = np.linalg.solve(np.eye(9) - needs[:, None] * leak, needs).sum()
        best = brute_force(network, coupling.targets, "matched", scenario.noise_density)
        assert totals["jopco-exact"] == pytest.approx(best)
        gained += totals["sorted"] > 1.001 * best
    assert gained


def test_the_outer_loop_does_not_rise_while_the_handset_is_at_its_limit():
    keys = {"coding": "convolutional-1/2", "block_bits": 200, "bler_target": 0.1, "users": 1}
    scenario = looped(**keys, snir_target_db=1, path_loss_exponent=0, max_power=1e-3)
    found = loop_of(scenario).outcomes(["sorted"], {}, traced=True)["sorted"]
    assert found.block_errors[0] == 150 and found.trace.set_points == pytest.approx(10**0.1)


@pytest.mark.parametrize("users", [5, 70])
def test_vectors_give_allocators_the_mean_rho_and_set_points_that_matrices_give(users):
    keys = {"sectors": 3, "handover_window_db": 6, "speed_kmh": 120, "replanning_ms": 4}
    scenario = looped(**keys, codes="long", users=users, antennas=2, duration_s=0.012)
    scenario = sicsim.load_scenario(scenario, snir_target_db=-3, max_power=100)

    def seen(**options):
        def watching(rho, radio):
            matrices.append(rho / np.sqrt(np.outer(rho.diagonal(), rho.diagonal())))
            targets.append(radio.snir_target)
            return range(len(rho)), radio.max_power

        matrices, targets = [], []
        loop = loop_of(scenario, **options)
        found = loop.outcomes(["ap", "own"], {"own": watching}, traced=True)["ap"]
        assert np.array_equal(loop.outcomes(["ap"], {})["ap"].powers, found.powers)
        return *matrices, *targets, found.trace.set_points

    for new, old in zip(seen(), seen(as_release_4=True), strict=True):
        assert new == pytest.approx(old, rel=1e-3)
