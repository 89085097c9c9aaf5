import os
import shutil
from functools import partial

import numpy as np
import pytest

import sicsim
from tests.support import STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")


def like_sorted(rho, radio):
    order = np.argsort(-np.diag(rho))
    powers = radio.problem(rho).values(order)
    rho[:] = radio.max_power[:] = 0  # which must not reach the other allocators
    return order, powers


def test_a_function_joins_the_comparison(tmp_path, small):
    scenario = small(allocators=["mine", "sorted"], max_power=np.inf)
    summary = sicsim.run(scenario, tmp_path, workers=1, allocators={"mine": like_sorted}).summary
    for column in ("mean_power", "bit_errors", "power_ratio_db"):
        assert summary[column][0::2].tolist() == summary[column][1::2].tolist()


def test_an_entry_point_joins_it_too(tmp_path, small, monkeypatch):
    (tmp_path / "plugin.py").write_text(
        "def flat(rho, radio):\n    return range(len(rho)), [0.5] * len(rho)\n"
    )
    about = tmp_path / "plugin-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sicsim.allocators]\nflat = plugin:flat\n")
    monkeypatch.syspath_prepend(tmp_path)
    summary = sicsim.run(small(allocators=["flat"]), tmp_path / "out", workers=1).summary
    assert summary["mean_power"].tolist() == [1.0, 2.5]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rho, radio: None, "must return two arrays"),
        (lambda rho, radio: ([0, 0], [1, 1]), "0 to 1 once each"),
        (lambda rho, radio: ([0.5, 1.5], [1, 1]), "0 to 1 once each"),
        (lambda rho, radio: ([0, 1], [1]), "not 2 real numbers"),
        (lambda rho, radio: ([0, 1], [1, np.nan]), "power nan for user 1"),
        (lambda rho, radio: ([0, 1], [-1, 1]), "power -1 for user 0"),
        (lambda rho, radio: ([0, 1], [11, 1]), "its limit 10"),
        (lambda rho, radio: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_output_is_checked(tmp_path, small, function, message):
    with pytest.raises(sicsim.InputError, match=f"drop 0, 2 users: allocator bad .*{message}"):
        sicsim.run(small(), tmp_path, workers=1, allocators={"bad": function})


class Flat:
    def __init__(self, power):
        self.power = power

    def __call__(self, rho, radio):
        return np.arange(len(rho)), np.full(len(rho), self.power)


def captured(power):
    return lambda rho, radio: (np.arange(len(rho)), np.full(len(rho), power))


def from_a_global(power):
    """And without source, as in a notebook."""
    names = {"POWER": power}
    exec("def f(rho, radio): return range(len(rho)), [POWER] * len(rho)", names)
    return names["f"]


def bound(power):
    powers = np.ones(2000)
    powers[1000] = power  # where an array's repr shows nothing
    return partial(lambda p, rho, radio: captured(p[1000])(rho, radio), powers)


def from_outside(power):
    """No digest can see this."""
    os.environ["SICSIM_TEST_POWER"] = str(power)
    return lambda rho, radio: captured(float(os.getenv("SICSIM_TEST_POWER")))(rho, radio)


@pytest.mark.parametrize("make", [captured, from_a_global, Flat, bound, from_outside])
@pytest.mark.parametrize("run", [sicsim.run, sicsim.run_traffic])
def test_an_allocator_is_never_mixed_with_an_older_self(tmp_path, small, make, run):
    def job(power, count):
        keys = {"drops": count, "replications": count, "calls": 5, "offered_loads": 1}
        scenario = small(users=2, symbols=0, allocators=["x"], **keys)
        return run(scenario, tmp_path, workers=1, allocators={"x": make(power)})

    job(1.0, 2)
    assert len(job(1.0, 3).records()["case"]) == 3
    if make is from_outside:
        with pytest.raises(sicsim.InputError, match="allocator x now gives another answer"):
            job(5.0, 4)
        return
    with pytest.warns(UserWarning, match="allocator x has changed"):
        edited = job(5.0, 3).summary["mean_power"]
    assert edited == pytest.approx(5 * job(1.0, 3).summary["mean_power"])


def test_a_change_that_shows_in_one_drop_is_found(tmp_path, small):
    scenario = small(users=2, drops=40, symbols=0, allocators=["x"], max_power=np.inf)
    rare = sicsim.make_drop(scenario, "async-scrambled", 13).rho[0, 0]

    def make(power):
        return lambda rho, radio: ([0, 1], [1, power if rho[0, 0] == rare else 1])

    sicsim.run(scenario, tmp_path, workers=1, allocators={"x": make(1)})
    records = sicsim.run(scenario, tmp_path, workers=1, allocators={"x": make(2)}).records()
    assert np.flatnonzero(records["total_power"] == 3).tolist() == [13]


def test_a_random_allocator_carries_on_with_a_note(tmp_path, small):
    own = {"x": lambda rho, radio: ([0, 1], np.random.default_rng().random(2))}
    sicsim.run(small(users=2, drops=2, symbols=0), tmp_path, workers=1, allocators=own)
    with pytest.warns(UserWarning, match="is random"):
        sicsim.run(small(users=2, drops=3, symbols=0), tmp_path, workers=1, allocators=own)


def test_a_folder_of_format_1_keeps_its_drops_for_the_same_allocator_only(tmp_path):
    folder = shutil.copytree(STORED_DATA / "format-1-own", tmp_path / "old")
    scenario = sicsim.load_scenario(folder / "resolved-scenario.toml", drops=4)
    with pytest.warns(UserWarning, match="allocator equal has changed"):
        edited = sicsim.run(scenario, folder, workers=1, allocators={"equal": captured(5.0)})
    assert edited.summary["mean_power"][-1] == 10
    summary = sicsim.run(scenario, folder, workers=1, allocators={"equal": captured(1.0)}).summary
    assert (summary["drops"][-1], summary["mean_power"][-1]) == (4, 2.0)
