import numpy as np
import pytest

import sicsim
from examples.zero_forcing import rayleigh

pytestmark = pytest.mark.usefixtures("no_figures")


def scaled(factor):
    return lambda generator, users: factor * rayleigh(generator, users)[:, :6].reshape(users, 2, 3)


@pytest.mark.exhaustive
def test_drops_are_unlimited_reproducible_and_those_of_make_drop(tmp_path, small):
    def summary(folder, drops, **options):
        scenario = small(drops=drops, allocators="sorted")
        sicsim.run(scenario, tmp_path / folder, channels=scaled(1), **{"workers": 1} | options)
        return (tmp_path / folder / "summary.csv").read_bytes()

    assert summary("grown", 5) != summary("grown", 70) == summary("fresh", 70, workers=2)
    drop = sicsim.make_drop(small(), "async-scrambled", 69, channels=scaled(1))
    assert (
        np.array_equal(sicsim.replay(tmp_path / "grown", 69).rho, drop.rho) and drop.antennas == 2
    )
    other_seed = sicsim.make_drop(small(seed=2), "async-scrambled", 69, channels=scaled(1))
    assert not np.allclose(other_seed.rho.diagonal(), drop.rho.diagonal(), rtol=0.1)
    with pytest.raises(sicsim.InputError, match="drop 0 is not the stored one"):
        sicsim.run(small(allocators="sorted"), tmp_path / "grown", channels=scaled(2))


def test_one_user_on_eight_antennas_needs_the_mean_power_of_the_closed_form(tmp_path):
    """The mean of 1 / |h|^2 is 1 / 7."""
    scenario = sicsim.Scenario(users=1, symbols=0, allocators="sorted", noise_density=0.7)
    summary = sicsim.run(scenario, tmp_path, workers=1, channels=rayleigh).summary
    assert summary["mean_power"] == pytest.approx(1, abs=3 * 6**-0.5 / 500**0.5)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda generator, users: 1 / 0, "drop 0: the function raised ZeroDivisionError"),
        (lambda generator, users: np.ones((2, users)), r"shape \(2, 5\) for 5 users"),
        (lambda generator, users: np.full((users, 2), np.nan), "drop 0: user 0, .* not a finite"),
        (lambda generator, users: np.random.default_rng().random((users, 2)), "all randomness"),
        (lambda generator, users: np.ones((users, 1, generator.integers(1, 9))), "but drop 0 has"),
    ],
)
def test_bad_functions(tmp_path, small, function, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(small(), tmp_path, workers=1, channels=function)
