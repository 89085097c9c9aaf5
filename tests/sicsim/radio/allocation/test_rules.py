import itertools

import numpy as np
import pytest

import sicsim
from sicsim.radio.channel.cases import CASES
from tests.support import N0

SERVICES = [
    {"name": "a", "snir_target_db": 7, "max_power": 0.5},
    {"name": "b", "snir_target_db": 13, "max_power": 3},
]


def rho_of(users, number=0, case="async-scrambled"):
    return sicsim.make_drop(sicsim.load_scenario("paper", users=users), case, number).rho


def brute_force(rho, targets, limits, residual=0.0):
    """The least total power, straight from the SNIR equation, or None."""
    best, own = None, np.diag(rho)
    for order in itertools.permutations(range(len(rho))):
        position = np.argsort(order)
        leak = np.where(position[None] > position[:, None], 1, residual) * rho.T
        np.fill_diagonal(leak, 0)
        powers = np.linalg.solve(np.diag(1 / targets) - leak / own[:, None], N0 / 16 / np.sqrt(own))
        if np.all(powers > 0) and np.all(powers <= limits):
            best = min(best or np.inf, powers.sum())
    return best


def test_ap_is_the_closed_form():
    rho = rho_of(16, 5)
    allocation = sicsim.allocate("ap", rho, sicsim.load_scenario("paper", max_power=0.8))
    order = np.argsort(-np.diag(rho))
    expected = 0.625 * N0 / np.sqrt(np.diag(rho))[order] * 1.625 ** np.arange(15, -1, -1)
    assert allocation.order.tolist() == order.tolist()
    assert allocation.powers[order] == pytest.approx(np.minimum(expected, 0.8))
    assert not allocation.served


@pytest.mark.parametrize("name", ["sorted", "jopco-exact", "jopco-grasp"])
def test_targets_are_met_exactly_with_an_asymmetric_rho(name):
    rho = rho_of(8) * np.random.default_rng(0).uniform(0.5, 1.5, (8, 8))
    allocation = sicsim.allocate(name, rho)
    for position, u in enumerate(allocation.order):
        later = sum(allocation.powers[v] * rho[v, u] for v in allocation.order[position + 1 :])
        gamma = allocation.powers[u] * rho[u, u] / (N0 * np.sqrt(rho[u, u]) + 16 * later)
        assert gamma == pytest.approx(0.625)
    assert sicsim.Radio().snir(rho, allocation.order, allocation.powers) == pytest.approx(10)


def test_mixed_services_agree_with_brute_force():
    scenario = sicsim.load_scenario("paper", services=SERVICES)
    targets, limits = np.tile([10**0.7, 10**1.3], 3), np.tile([0.5, 3], 3)
    served = []
    for number in range(25):
        rho = rho_of(6, number)
        allocation, best = (
            sicsim.allocate("jopco-exact", rho, scenario),
            brute_force(rho, targets, limits),
        )
        assert allocation.served == (best is not None)
        assert np.all(allocation.powers <= limits)
        if best is not None:
            assert allocation.powers.sum() == pytest.approx(best, rel=1e-9)
        served.append(allocation.served)
    assert 0 < sum(served) < 25


@pytest.mark.parametrize(("residual", "share_missed"), [(0.02, 0.1), (0.05, 0.1), (0.15, 0.2)])
def test_residual_against_brute_force(residual, share_missed):
    """Never below the optimum, and mostly at it: a large residual takes it far from the start."""
    scenario = sicsim.load_scenario("paper", residual_fraction=residual)
    gaps, unsolvable = [], 0
    for number in range(40):
        rho = rho_of(5, number)
        allocation = sicsim.allocate("jopco-residual", rho, scenario)
        best = brute_force(rho, np.full(5, 10.0), 10, residual)
        assert np.all((allocation.powers > 0) & (allocation.powers <= 10))
        if best is None:
            unsolvable += 1
            assert not allocation.served
        else:
            gaps.append(allocation.powers.sum() / best - 1 if allocation.served else np.inf)
    assert unsolvable > 0 and gaps
    assert min(gaps, default=0) > -1e-9
    assert sum(gap > 1e-9 for gap in gaps) <= share_missed * len(gaps)


def test_no_residual_is_plain_jopco_and_a_tiny_one_nearly():
    rho = rho_of(12)
    plain = sicsim.allocate("jopco-exact", rho)
    assert np.array_equal(sicsim.allocate("jopco-residual", rho).powers, plain.powers)
    tiny = sicsim.allocate(
        "jopco-residual", rho, sicsim.load_scenario("paper", estimation_error=1e-12)
    )
    assert tiny.powers == pytest.approx(plain.powers, rel=1e-6)


def test_a_margin_is_scaled_back_to_the_limits():
    rho = rho_of(10)
    limit = 1.2 * sicsim.allocate("jopco-exact", rho).powers.max()
    scenario = sicsim.load_scenario("paper", margin_db=3, max_power=limit)
    allocation = sicsim.allocate("jopco-margin", rho, scenario)
    snir = sicsim.Radio().snir(rho, allocation.order, allocation.powers)
    assert not allocation.served
    assert allocation.powers.max() == pytest.approx(limit, rel=1e-3)
    assert np.all((snir > 10) & (snir < 20))


@pytest.mark.parametrize("target_db", [-30, 10, 60])
def test_robust_margins_stay_in_their_range(target_db):
    scenario = sicsim.load_scenario("paper", snir_target_db=target_db, max_power=np.inf)
    for users in (1, 9):
        rho = rho_of(users)
        allocation = sicsim.allocate("jopco-robust", rho, scenario)
        snir = sicsim.Radio().snir(rho, allocation.order, allocation.powers)
        margins = 10 * np.log10(snir) - target_db
        assert np.all((margins > -0.2001) & (margins < 4.001))


def test_robust_holds_the_ber_at_full_load_for_less_power(tmp_path, no_figures):
    scenario = sicsim.load_scenario(
        "robust", seed=5, users=16, drops=40, cases=CASES[2:], margin_db=0.3
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    ber, power = (summary[name].reshape(2, 4).T for name in ("ber", "mean_power"))
    ap, plain, flat, robust = range(4)
    assert np.all((ber[robust] < 1e-3) & (ber[plain] > 1e-3) & (ber[robust] < ber[flat]))
    assert np.all((power[robust] < power[flat]) & (power[robust] < power[ap]))
