"""Mean powers, services and throughput, against plain NumPy on the stored drops."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sicsim
from sicsim.measures.intervals import PositiveRatio

pytestmark = pytest.mark.usefixtures("no_figures")

SPEECH = {"name": "speech", "share": 2, "spreading_factor": 64, "block_bits": 100}
SPEECH |= {"voice_activity": 0.5, "ebn0_db": 6}
DATA = {"name": "data", "block_bits": 400, "ebn0_db": 6}
MIX = {"power_control": "closed-loop", "codes": "long", "cases": "async-scrambled", "drops": 8}
MIX |= {"coding": "convolutional-1/2", "block_ms": 10, "duration_s": 0.3, "control_power_db": -5}
MIX |= {"antennas": 2, "speed_kmh": 3, "allocators": ["sorted", "ap"], "min_distance_m": 50}


def interval_of_mean(values):
    """Student's t on the logarithm of the mean."""
    factor = np.exp(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) / values.mean())
    return values.mean() * np.array([1, 1 / factor, factor])


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_a_mean_powers_interval_is_the_same_in_any_unit_and_in_any_chunks(scale):
    values = np.random.default_rng(0).exponential(scale, 30) * ([0] * 5 + [1] * 25)
    sums = PositiveRatio()
    for chunk in np.split(values, 6):
        sums.add(chunk, np.ones(5))
    assert sums.estimate() == pytest.approx(interval_of_mean(values), rel=1e-12, abs=0)


def test_mean_powers_have_intervals_in_new_last_columns(tmp_path, small):
    services = [{"name": "a"}, {"name": "b", "snir_target_db": 3}]
    results = sicsim.run(
        small(users=4, allocators="sorted", services=services), tmp_path, workers=1
    )
    powers = results.records(per_user=True)["powers"]
    for table, name, values in (
        (results.summary, "mean_power", powers.sum(axis=1)),
        (results.services, "power_per_user", powers[:, 1::2].mean(axis=1)),
    ):
        assert list(table)[-3:] == [f"{name}_low", f"{name}_high", "marks"]
        found = [pd.DataFrame(table)[name + end].iloc[-1] for end in ("", "_low", "_high")]
        assert found == pytest.approx(interval_of_mean(values))
    assert results.capacity == {} and list(pickle.loads(pickle.dumps(results)).services) == list(
        table
    )


def test_planned_throughput_is_the_bit_rate_of_the_good_blocks(tmp_path, small):
    keys = {"coding": "convolutional-1/2", "block_bits": 40, "ebn0_db": 2, "outages": "per-user"}
    results = sicsim.run(small(**keys, users=8, max_power=0.05), tmp_path, workers=1)
    row = pd.DataFrame(results.summary).iloc[-1]
    senders = 8 * (1 - row.turned_away)
    expected = results.capacity["bit_rate_kbps"][0] * senders * (1 - row.bler)
    assert row.turned_away > 0 < row.bler and row.throughput_kbps == pytest.approx(expected)


def test_a_mix_has_throughput_and_changes_by_service(tmp_path):
    scenario = sicsim.Scenario(**MIX, users=3, sites=7, services=[SPEECH, DATA | {"ebn0_db": 1}])
    results = sicsim.run(scenario, tmp_path, workers=1)
    drops = results.records(per_user=True)
    good = (drops["user_blocks"] - drops["user_block_errors"])[drops["allocator"] == "ap"]
    kbps = good * np.resize([100, 100, 400], 21) / 0.2 / 7 / 1000
    speech, data = pd.DataFrame(results.services).query("allocator == 'ap'").itertuples()
    assert data.bler > 0 and results.summary["throughput_kbps"][1] == pytest.approx(kbps.sum() / 8)
    found = data.throughput_kbps, data.throughput_kbps_low, data.throughput_kbps_high
    assert found == pytest.approx(interval_of_mean(kbps[:, 2::3].sum(axis=1)))
    assert speech.throughput_kbps + data.throughput_kbps == pytest.approx(kbps.sum() / 8)

    changes = pd.DataFrame(sicsim.compare(results, by_service=True)).set_index(
        ["quantity", "service"]
    )
    powers = results.services["power_per_user"]
    expected_db = 10 * np.log10(powers[2:] / powers[:2])
    assert changes.change["power_per_user"][["speech", "data"]].tolist() == pytest.approx(
        expected_db
    )
    assert "service" not in sicsim.compare(results)


@pytest.mark.parametrize("keys", [{"users": [3, 9]}, {"stop_capacity_width": 9, "drops": 2}])
def test_a_cell_is_full_when_one_service_has_too_many_unsatisfied_users(tmp_path, keys):
    """A third of the users are unsatisfied, which is under the target for all together."""
    services = [SPEECH, DATA | {"max_power": 1e-6}]
    scenario = sicsim.Scenario(
        **MIX | keys | {"allocators": "sorted"}, services=services, outage_target=0.6
    )
    results = sicsim.run(scenario, tmp_path, workers=1)
    assert results.summary["unsatisfied"].max() < 0.6
    assert results.capacity["limited_by"].tolist() == ["unsatisfied: data"]
    assert not results.capacity["users_carried"][0] >= 3
