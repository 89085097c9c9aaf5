"""Tables show what was measured, and nothing else."""

import numpy as np
import pytest

import sicsim
from tests.support import read_table

pytestmark = pytest.mark.usefixtures("no_figures")


# Any other key gets its values from its declaration, so a new one is tried without being listed.


def test_no_capacity_is_given_where_no_block_was_sent(tmp_path, small):
    np.save(tmp_path / "rho.npy", np.eye(5))
    scenario = small(matrices=tmp_path / "rho.npy", coding="turbo", snir_target_db=-20)
    sicsim.run(scenario, tmp_path / "rho", workers=1)
    assert not (tmp_path / "rho" / "capacity.csv").exists()
    scenario = small(drops=2, coding="turbo", sweep={"symbols": [0, 400]})
    sicsim.run(scenario, tmp_path / "swept", workers=1)
    rows = read_table(tmp_path / "swept" / "capacity.csv")
    assert {row["symbols"] for row in rows} == {400}


def test_equal_and_an_own_allocator_are_served_by_one_rule():
    for limit, power, served in (
        (2, None, False),
        (2, 1.5, True),
        (2, 5, False),
        (0.5, None, False),
    ):
        keys = sicsim.Scenario(
            snir_target_db=0, noise_density=1, max_power=limit, equal_power=power
        )
        drop = sicsim.make_drop(keys, "channels", 0, channels=[[1.0, 0.9]])
        equal = sicsim.allocate("equal", drop, keys)
        own = sicsim.allocate(lambda rho, radio, same=equal: (same.order, same.powers), drop, keys)
        assert equal.served == own.served == served


def test_below_target_is_the_outage_probability_of_rayleigh_fading(tmp_path):
    """At a fixed power and a mean SNIR of twice the target, it is 1 - exp(-1 / 2)."""
    keys = {"users": 1, "multipath": "flat", "path_loss_exponent": 0, "spreading_factor": 1}
    keys |= {"noise_density": 1, "max_power": 2, "snir_target_db": 0, "outages": "include"}
    scenario = sicsim.Scenario(**keys, allocators="equal", cases="sync-scrambled", symbols=0)
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["below_target_low"] < 1 - np.exp(-0.5) < summary["below_target_high"] < 0.5


def test_services_have_a_block_error_rate(tmp_path, rows_of):
    services = [{"name": "low", "ebn0_db": 0}, {"name": "high", "ebn0_db": 4}]
    keys = {"coding": "convolutional-1/2", "block_bits": 40, "services": services}
    scenario = sicsim.Scenario(
        **keys, users=4, drops=5, cases="sync-scrambled", allocators="sorted"
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    low, high = (float(row["bler"]) for row in rows_of(tmp_path / "services.csv"))
    assert low > 2 * high and (low + high) / 2 == pytest.approx(summary["bler"][0])
