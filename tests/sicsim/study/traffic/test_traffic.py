import numpy as np
import pytest

import sicsim
from sicsim.study.capacity.crossing import crossing_of

pytestmark = pytest.mark.usefixtures("no_figures")


def erlang_b(load, servers):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def traffic(folder, workers=1, **keys):
    scenario = sicsim.load_scenario("traffic", **{"cases": ["async-scrambled"]} | keys)
    return sicsim.run_traffic(scenario, folder, workers=workers)


@pytest.mark.parametrize("holding", ["exponential", "fixed"])
@pytest.mark.exhaustive
def test_without_a_power_limit_blocking_is_erlang_b(tmp_path, holding):
    keys = {"max_power": np.inf, "allocators": ["ap"], "offered_loads": [14], "calls": 800}
    row = {k: v[0] for k, v in traffic(tmp_path, holding=holding, **keys).summary.items()}
    expected = erlang_b(14, 16)
    assert row["blocking_low"] < expected < row["blocking_high"] < 1.5 * expected
    assert row["carried_load_low"] < 14 * (1 - expected) < row["carried_load_high"]
    assert (row["blocking_power"], row["blocking_codes"]) == (0, row["blocking"])


def test_power_and_energy_of_a_known_allocator(tmp_path):
    scenario = sicsim.load_scenario(
        "traffic",
        allocators=["two"],
        cases=["sync-scrambled"],
        offered_loads=[3],
        calls=400,
        replications=4,
        holding="fixed",
    )
    own = {"two": lambda rho, radio: (range(len(rho)), [2] * len(rho))}
    summary = sicsim.run_traffic(scenario, tmp_path, workers=1, allocators=own).summary
    assert summary["mean_power"] == pytest.approx(2 * summary["carried_load"])
    assert summary["energy_per_call"] == pytest.approx(2 * 90, rel=0.01)


def test_allocators_see_the_same_calls_and_jopco_blocks_least(tmp_path):
    keys = {"offered_loads": [12], "calls": 150, "replications": 2}
    free = traffic(tmp_path / "free", max_power=np.inf, **keys).summary
    assert len(set(free["blocking"])) == len(set(free["carried_load"])) == 1
    assert free["mean_power"][2] < free["mean_power"][1]
    tight = traffic(tmp_path / "tight", max_power=1.5, **keys).summary
    assert 0 < tight["blocking_power"][2] < tight["blocking_power"][:2].min()
    assert tight["below_target"][0] > 0 == tight["below_target"][2]


@pytest.mark.exhaustive
def test_workers_and_resuming_change_nothing(tmp_path):
    keys = {"offered_loads": [3, 9], "calls": 40, "allocators": ["ap", "jopco-grasp"]}
    traffic(tmp_path / "a", replications=2, **keys)
    first = traffic(tmp_path / "a", replications=3, **keys)
    traffic(tmp_path / "b", workers=2, replications=3, **keys)
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()
    assert first.records()["calls"].tolist() == [40] * 12


def test_capacity_is_interpolated_and_never_extrapolated():
    loads = [8, 9, 10, 12]
    exact = [(erlang_b(load, 16),) * 3 for load in loads]
    value, low, high = crossing_of(loads, exact, 0.02).estimate()
    assert (low, high) == (9, 10) and value == pytest.approx(9.828, abs=0.03)  # Erlang B tables
    assert crossing_of(loads, exact, 0.5).estimate() == (None, 12, None)
    assert crossing_of(loads, exact, 1e-9).estimate() == (None, None, 8)


def test_better_receivers_block_fewer_calls(tmp_path):
    sweep = {"filter": ["matched", "mmse"], "cancellation": ["none", "decided"]}
    keys = {"offered_loads": [6], "calls": 40, "replications": 1, "warmup_holding_times": 1}
    summary = traffic(
        tmp_path, allocators=["sorted"], sweep=sweep, antennas=2, max_power=0.5, **keys
    ).summary
    rake, matched_sic, linear, mmse_sic = summary["blocking"]
    assert rake > max(matched_sic, linear) >= mmse_sic and not summary["below_target"].any()
