import numpy as np
import pytest
from scipy import stats

from sicsim.measures.intervals import EventRate, RatioOfMeans, Throughput


def covers(estimate, truth):
    return estimate[1] <= truth <= estimate[2]


@pytest.mark.parametrize(("drops", "spread"), [(100, 0), (100, 0.5), (500, 1.0)])
def test_ber_interval_covers_when_drops_differ(drops, spread):
    """Each drop has its own log-normal BER, so an interval on independent bits would fail."""
    generator, hits = np.random.default_rng(0), 0
    for _ in range(1500):
        rates = 1e-3 * generator.lognormal(-(spread**2) / 2, spread, drops)
        tally = EventRate(assumed_burst=1)
        tally.add(generator.binomial(20_000, rates).tolist(), 20_000 * drops)
        hits += covers(tally.estimate(), 1e-3)
    assert 0.93 < hits / 1500 < 0.975


@pytest.mark.parametrize("drops", [30, 500])
def test_power_ratio_interval_covers_for_paired_drops(drops):
    generator, hits = np.random.default_rng(1), 0
    for _ in range(1500):
        own = generator.lognormal(0, 0.6, drops)
        tally = RatioOfMeans()
        tally.add(own * generator.gamma(9, 2 / 9, drops), own)
        hits += covers(tally.estimate(), 2)
    assert 0.925 < hits / 1500 < 0.97


def test_evenly_spread_errors_get_poissons_exact_interval():
    tally = EventRate(assumed_burst=1)
    tally.add([1] * 10 + [0] * 99_990, 10**6)
    expected = stats.chi2.ppf([0.025, 0.975], [20, 22]) / 2e6
    assert tally.estimate()[1:] == pytest.approx(expected, rel=1e-3)


def test_no_errors_give_an_upper_bound_and_one_drop_no_interval():
    none, single = EventRate(assumed_burst=4), EventRate(assumed_burst=4)
    none.add([0, 0], 1000)
    single.add([5], 1000)
    assert none.estimate() == (0, 0, pytest.approx(4 * 3.689e-3, rel=1e-3))
    assert single.estimate() == (0.005, None, None)


def test_a_throughput_without_losses_allows_for_a_drop_that_was_not_met():
    lossless, lossy = Throughput(), Throughput()
    lossless.add(np.full(100, 12.2), np.ones(100))
    lossy.add(np.array([10.0, 12.0]), np.ones(2))
    assert lossless.estimate() == pytest.approx((12.2, 12.2 * 0.025**0.01, 12.2), rel=1e-3)
    assert lossy.estimate()[2] > 12
