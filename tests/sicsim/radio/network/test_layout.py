import numpy as np
import pytest

import sicsim
from sicsim.radio.channel.grid import Grid
from sicsim.radio.network.model import other_cell_factor
from sicsim.radio.seeding import Seeds

CASE = "async-scrambled"
BARE = {"spreading_factor": 1, "multipath": "flat"}


@pytest.mark.parametrize(
    ("sites", "factors"),
    [(7, [0.384, 0.434, 0.475]), (19, [0.418, 0.512, 0.576]), (61, [0.429, 0.546, 0.626])],
)
def test_the_other_cell_factor(sites, factors):
    for (exponent, shadowing_db), expected in zip(
        [(4, 0), (4, 8), (3.76, 8)], factors, strict=True
    ):
        law = {"path_loss_exponent": exponent, "shadowing_db": shadowing_db}
        keys = sicsim.Scenario(**BARE, **law, sites=sites, users=2000 // sites)
        found = [other_cell_factor(sicsim.make_network(keys, CASE, k)) for k in range(10)]
        error = np.std(found, ddof=1) / np.sqrt(len(found))
        assert abs(np.mean(found) - expected) < 0.005 + 3 * error < 0.03


@pytest.mark.parametrize("sites", [7, 19, 37, 61])
def test_the_grid_wraps_so_that_every_site_has_the_same_surroundings(sites):
    grid = Grid(sites, 1, 100.0)
    distances = np.sort(abs(grid.offsets_m(grid.sites_m)), axis=1)
    assert np.allclose(distances, distances[0]) and np.allclose(distances[0, 1:7], 100 * 3**0.5)
    places = grid.places_m(20_000, Seeds(0, 0))
    nearest = abs(grid.offsets_m(places)).min(axis=1)
    assert nearest.max() < 100 and np.mean(nearest**2) == pytest.approx(100**2 * 5 / 12, rel=0.02)


def test_sectors_share_shadowing_and_have_the_pattern():
    keys = sicsim.Scenario(
        **BARE, sites=7, sectors=3, users=90, shadowing_db=8, path_loss_exponent=0
    )
    network = sicsim.make_network(keys, CASE, 0)
    offsets = Grid(7, 3, 580.0).offsets_m(network.positions_m @ [1, 1j])
    angles = (np.angle(offsets, deg=True)[..., None] - [0, 120, 240] + 180) % 360 - 180
    shadows = 10 * np.log10(network.mean_gains).reshape(-1, 7, 3) + np.minimum(
        12 * (angles / 70) ** 2, 20
    )
    assert np.allclose(shadows, shadows[..., :1]) and shadows.std() == pytest.approx(8, rel=0.05)
    assert np.corrcoef(shadows[:, 0, 0], shadows[:, 4, 0])[0, 1] == pytest.approx(0.5, abs=0.06)
    assert np.array_equal(network.serving, network.mean_gains.argmax(axis=1))


def test_fewer_users_are_the_first_and_no_link_is_too_short():
    keys = {
        "sites": 7,
        "min_distance_m": 200,
        "antennas": 2,
        "speed_kmh": 9,
        "estimation_error": 0.1,
    }
    few, many = (sicsim.make_network(sicsim.Scenario(**keys, users=n), CASE, 3) for n in (1, 20))
    assert np.array_equal(few.gains, many.gains[:7]) and not all(len(c.rho) for c in few.cells)
    assert many.mean_gains.max() == pytest.approx((200 / 580) ** -3)
    for small, large in zip(few.cells, many.cells, strict=True):
        assert np.array_equal(
            small.estimated_signatures, large.estimated_signatures[: len(small.rho)]
        )


def test_without_scrambling_only_a_cells_own_users_are_orthogonal():
    keys = sicsim.Scenario(sites=7, users=5, multipath="flat")
    network = sicsim.make_network(keys, "sync-unscrambled", 0)
    overlaps = abs(network._arrivals.codes.conj() @ network._arrivals.codes.T) - np.eye(35)
    same_cell = network.serving[:, None] == network.serving
    assert abs(overlaps[same_cell]).max() < 1e-12 and overlaps[~same_cell].mean() > 0.1
    for cell, drop in enumerate(network.cells):
        assert drop.rho.diagonal() ** 0.5 == pytest.approx(
            network.gains[network.serving == cell, cell]
        )


@pytest.mark.parametrize(
    ("gains_db", "message"),
    [
        ([0, -3], r"\(users, cells\)"),
        ([[0, np.inf]], r"gains_db\[0, 1\] is inf"),
        (np.zeros((10_001, 2)), "over the limit of 10,000"),
    ],
)
def test_bad_gains(gains_db, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.make_network("paper", CASE, 0, gains_db)
