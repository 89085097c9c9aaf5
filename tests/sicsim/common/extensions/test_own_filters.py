import json

import numpy as np
import pytest

import sicsim
from examples.zero_forcing import rayleigh, zero_forcing
from tests.support import EXAMPLE_H

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"


def mmse(wanted, others, powers, noise):
    """With a scale and a phase that must not matter."""
    covariance = noise * np.eye(len(wanted)) + others * powers @ others.conj().T
    return 3j * np.linalg.solve(covariance, wanted)


FILTERS = {"mine": mmse, "zf": zero_forcing}


@pytest.mark.parametrize("cancellation", ["none", "decided"])
def test_zero_forcing_has_its_closed_form(cancellation):
    keys = sicsim.Scenario(users=5, filter="zf", cancellation=cancellation, max_power=np.inf)
    drop = sicsim.make_drop(keys, "channels", 3, channels=rayleigh)
    receiver, h, order = (
        sicsim.make_receiver(drop, keys, filters=FILTERS),
        drop.signatures.T,
        range(5),
    )
    if cancellation == "none":
        gains = 1 / np.linalg.inv(h.conj().T @ h).diagonal().real
    else:  # each user is projected off those after it
        gains = abs(np.linalg.qr(h[:, ::-1], mode="r").diagonal()[::-1]) ** 2
    expected = 10 * keys.noise_density / gains
    assert receiver.least_powers(order) == pytest.approx(expected, rel=1e-9)
    assert receiver.snir(order, 2 * expected) == pytest.approx(20, rel=1e-9)
    best = receiver.best_order()
    assert best.status == "feasible" and best.lower_bound < best.cost <= expected.sum() * (1 + 1e-9)


def test_no_proof_is_claimed_where_a_filter_finds_no_powers():
    keys = sicsim.Scenario(filter="zf", cancellation="none", max_power=100)
    drop = sicsim.make_drop(keys, "channels", 0, channels=EXAMPLE_H)
    assert sicsim.make_receiver(drop, keys, filters=FILTERS).best_order().status == "unknown"


@pytest.mark.parametrize("cancellation", ["none", "decided"])
@pytest.mark.parametrize(
    "more",
    [
        {"users": 4, "estimation_error": 0.02, "coding": "turbo", "snir_target_db": -1},
        {"users": 2, "sites": 7, "drops": 1, "snir_target_db": 6, "spreading_factor": 4},
    ],
    ids=["cell", "network"],
)
def test_an_own_mmse_gives_the_built_in_numbers(tmp_path, small, cancellation, more):
    keys = {"drops": 3, "allocators": ["ap", "sorted", "jopco-margin", "jopco-exact"]} | more
    scenario = small(**keys, cancellation=cancellation, sweep={"filter": ["mine", "mmse"]})
    records = sicsim.run(scenario, tmp_path, workers=1, filters={"mine": mmse}).records(
        per_user=True
    )
    own = records["filter"] == "mine"
    for name in ("powers", "snir"):
        assert records[name][own] == pytest.approx(records[name][~own], rel=1e-6)
    assert np.array_equal(records["user_errors"][own], records["user_errors"][~own])
    assert records["user_errors"].any() and records["unproven"][own].any()
    again = sicsim.replay(tmp_path, filters={"mine": mmse})
    with pytest.warns(UserWarning, match="not at hand"):
        stored = sicsim.replay(tmp_path)
    assert np.array_equal(again.bit_errors["sorted"], stored.bit_errors["sorted"])


def regularised(strength):
    return lambda wanted, others, powers, noise: mmse(wanted, others, 1 + 0 * powers, strength)


def test_a_filter_that_is_not_the_best_still_meets_the_targets_in_a_network():
    keys = {"sites": 7, "users": 2, "spreading_factor": 4, "snir_target_db": 0, "filter": "rzf"}
    keys, own = sicsim.Scenario(**keys, max_power=np.inf), {"rzf": regularised(0.3)}
    network = sicsim.make_network(keys, CASE, 0)
    found = sicsim.allocate("jopco-exact", network, keys, filters=own)
    cell = network.serving[0]
    members, others = np.flatnonzero(network.serving == cell), network.serving != cell
    noise = keys.noise_density + found.powers[others] @ network.gains[others, cell]
    raised = sicsim.load_scenario(keys, noise_density=noise)
    receiver = sicsim.make_receiver(network.cells[cell], raised, filters=own)
    snir = receiver.snir(np.searchsorted(members, found.orders[cell]), found.powers[members])
    assert found.unproven and snir == pytest.approx(1)


@pytest.mark.parametrize("run", [sicsim.run, sicsim.run_traffic])
@pytest.mark.exhaustive
def test_it_goes_to_workers_and_is_never_mixed_with_an_older_self(tmp_path, small, run):
    def job(strength, count, workers=1):
        keys = {"drops": count, "replications": count, "calls": 5, "offered_loads": 1}
        scenario = small(users=2, symbols=0, allocators="sorted", filter="rzf", **keys)
        return run(scenario, tmp_path, workers=workers, filters={"rzf": regularised(strength)})

    job(1.0, 2)
    assert len(job(1.0, 3, workers=2 if run is sicsim.run else 1).records()["case"]) == 3
    with pytest.warns(UserWarning, match="filter rzf has changed"):
        job(5.0, 4)


def test_an_entry_point_offers_one_to_the_command_line(cli, tmp_path, monkeypatch):
    (tmp_path / "filter_plugin.py").write_text("def plain(wanted, *_):\n    return wanted\n")
    about = tmp_path / "filter_plugin-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: filter-plugin\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sicsim.filters]\nplain = filter_plugin:plain\n")
    monkeypatch.syspath_prepend(tmp_path)
    np.save("h.npy", EXAMPLE_H)
    flags = "--kind channels --filter plain --snir-target-db 0 --noise-density 0.1 --json"
    answer = json.loads(cli("solve", "h.npy", *flags.split()).stdout)
    assert (answer["status"], answer["cost"]) == ("feasible", pytest.approx(0.50487955))


@pytest.mark.parametrize(
    ("name", "filters", "message"),
    [
        ("zf", {}, "filter: there is none named 'zf'"),
        ("mmse", {"MMSE": mmse}, "built-in name"),
        ("bad", {"bad": lambda *_: 1 / 0}, "drop 0, 2 users: filter bad raised ZeroDivisionError"),
        ("bad", {"bad": lambda wanted, *_: wanted[1:]}, "must return 48 finite numbers"),
        ("bad", {"bad": lambda wanted, *_: wanted + np.nan}, "finite numbers"),
        ("bad", {"bad": lambda *_: None}, "finite numbers"),
    ],
)
def test_a_name_never_falls_through_and_output_is_checked(tmp_path, small, name, filters, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(small(filter=name), tmp_path, workers=1, filters=filters)


def test_a_filter_that_the_scenario_does_not_name_gets_a_note(tmp_path, small):
    with pytest.warns(UserWarning, match="the filter zf has no effect"):
        sicsim.run(small(drops=1), tmp_path, workers=1, filters={"zf": zero_forcing})
