import numpy as np
import pytest
from scipy import stats

import sicsim
from sicsim.radio.channel.cases import CASES
from sicsim.radio.channel.propagation import draw_paths
from sicsim.radio.seeding import Seeds
from sicsim.scenario.stages import Stages
from tests.support import needs_data, published


def normalised(rhos):
    own = np.sqrt(np.einsum("kii->ki", rhos))
    return (rhos / own[:, :, None] / own[:, None, :])[:, ~np.eye(rhos.shape[1], dtype=bool)]


@pytest.mark.parametrize("multipath", ["exponential", "vehicular-b"])
@pytest.mark.parametrize("case", CASES)
def test_rho_is_its_definition(case, multipath):
    scenario = sicsim.load_scenario("paper", spreading_factor=8, users=5, multipath=multipath)
    drop = sicsim.make_drop(scenario, case, 3)
    length = drop.signatures.shape[1]
    for u, first in enumerate(drop.signatures):
        for v, second in enumerate(drop.signatures):
            at_symbol_lags = np.correlate(first, second, "full")[(length - 1) % 8 :: 8]
            expected = (
                np.vdot(first, first).real ** 2 if u == v else np.sum(abs(at_symbol_lags) ** 2)
            )
            assert drop.rho[u, v] == pytest.approx(expected, rel=1e-10)


def test_codes_are_orthogonal_on_a_flat_synchronous_channel():
    scenario = sicsim.load_scenario("paper", multipath="flat", spreading_factor=64, users=64)
    assert normalised(sicsim.make_drop(scenario, "sync-unscrambled", 0).rho[None]).max() < 1e-25


@needs_data
@pytest.mark.parametrize("case", CASES)
def test_statistics_match_the_published_matrices(case):
    scenario = sicsim.load_scenario("paper")
    ours = np.array([sicsim.make_drop(scenario, case, k).rho for k in range(300)])
    theirs = np.array([row["rho"] for row in published() if row["case"] == case])
    assert normalised(ours).mean() == pytest.approx(normalised(theirs).mean(), rel=0.1)
    gains = [np.einsum("kii->ki", rhos).ravel() for rhos in (ours, theirs)]
    assert stats.ks_2samp(*gains).statistic < 0.06


@pytest.mark.parametrize(("placement", "power"), [("area", 2), ("distance", 1)])
def test_placement(placement, power):
    scenario = sicsim.load_scenario("quick", placement=placement, min_distance_m=100, radius_m=400)
    distances = np.hypot(
        *draw_paths(Stages(scenario).channel.propagation, 5000, Seeds(1, 0)).positions_m.T
    )
    share = (distances**power - 100**power) / (400**power - 100**power)
    assert stats.kstest(share, "uniform").pvalue > 0.01


def test_path_loss_shadowing_and_fading():
    def terminals(**keys):
        scenario = sicsim.load_scenario("quick", path_loss_exponent=3.5, **keys)
        return draw_paths(Stages(scenario).channel.propagation, 20_000, Seeds(1, 0))

    plain, shadowed = terminals(), terminals(shadowing_db=8)
    fading = abs(plain.taps[:, 0]) ** 2 * (np.hypot(*plain.positions_m.T)[:, None] / 580) ** 3.5
    expected = np.exp(-np.arange(fading.shape[1]) / 0.6)
    assert fading.mean(axis=0) == pytest.approx(expected / expected.sum(), rel=0.03)
    assert stats.kstest(fading[:, 0] / fading[:, 0].mean(), "expon").pvalue > 0.01
    assert np.std(20 * np.log10(abs(shadowed.taps / plain.taps)[:, 0])) == pytest.approx(
        8, rel=0.02
    )


def test_own_taps_round_to_chips_and_merge():
    taps = {"tap_delays_ns": [0, 100, 520], "tap_powers_db": [0, 0, 10 * np.log10(2)]}
    assert Stages(
        sicsim.load_scenario("quick", multipath="custom", **taps)
    ).channel.propagation.tap_powers == pytest.approx([0.5, 0, 0.5])


def test_a_drop_does_not_depend_on_the_users_after_it_and_cases_share_places():
    few, many = (sicsim.load_scenario("paper", users=n) for n in (5, 16))
    drops = [sicsim.make_drop(many, case, 7) for case in CASES]
    assert np.array_equal(sicsim.make_drop(few, CASES[3], 7).rho, drops[3].rho[:5, :5])
    assert all(np.array_equal(drop.positions_m, drops[0].positions_m) for drop in drops)


def test_estimation_error_is_the_stated_share_of_the_energy():
    scenario = sicsim.load_scenario("paper", estimation_error=0.05, multipath="flat")
    drops = [sicsim.make_drop(scenario, CASES[1], k) for k in range(200)]
    true = np.vstack([drop.signatures for drop in drops])
    errors = np.vstack([drop.estimated_signatures for drop in drops]) - true
    assert np.mean(np.sum(abs(errors) ** 2, 1) / np.sum(abs(true) ** 2, 1)) == pytest.approx(
        0.05, rel=0.06
    )
