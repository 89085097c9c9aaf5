"""Services with their own bit rates, against closed forms and against scenarios without them."""

import json

import numpy as np
import pandas as pd
import pytest

import sicsim
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.radio.loop.mapping import error_curve
from sicsim.scenario.checking.effects import idle_keys, notes_on
from sicsim.scenario.identity import drop_keys
from sicsim.scenario.keys.conditions import Use
from sicsim.scenario.services import service_of_users
from sicsim.scenario.stages import Stages
from tests.loop_reference import CASE, loop_of
from tests.support import STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")

LOOP = {"power_control": "closed-loop", "codes": "long", "cases": CASE, "allocators": "sorted"}
LOOP |= {"users": 6, "drops": 2, "duration_s": 0.2, "speed_kmh": 30, "min_distance_m": 100}
BLOCKS = {"coding": "convolutional-1/2", "block_bits": 200, "bler_target": 0.1}
SLOW = BLOCKS | {"spreading_factor": 32, "control_power_db": -5, "voice_activity": 0.6}
FAST = {"spreading_factor": 4, "coding": "turbo", "block_bits": 40, "control_power_db": -9}
FAST |= {"bler_target": 0.02}
SERVICES = [SLOW | {"name": "slow", "share": 2}, FAST | {"name": "fast"}]
MIX = LOOP | {"block_ms": 4, "channel_estimation": "pilots", "ebn0_db": 3, "services": SERVICES}

# Bits in 20 ms, the spreading factor, Eb/N0 in dB, and the control channel's power in dB.
SPEECH, DATA = (244, 128, 4, -5.46), (2880, 16, 2, -9.54)


@pytest.fixture
def one_curve(monkeypatch):
    """Without an outer loop or decided cancellation no power depends on a code's curve."""
    curve = error_curve("convolutional-1/2", 200)
    monkeypatch.setattr("sicsim.scenario.stages.error_curve", lambda coding, block_bits: curve)


def flat_cell(counts, cancellation, activity=1):
    """The outcome of a drop with so many users of speech and of data."""
    names = "block_bits", "spreading_factor", "ebn0_db", "control_power_db"
    speech = {"name": "speech", "coding": "convolutional-1/3", "voice_activity": activity}
    services = [
        service | dict(zip(names, values, strict=True)) | {"share": count}
        for service, values, count in zip(
            (speech, {"name": "data", "coding": "turbo"}), (SPEECH, DATA), counts, strict=True
        )
        if count
    ]
    keys = {"services": services, "users": sum(counts), "block_ms": 20, "power_step_db": 0.5}
    keys |= {"cancellation": cancellation, "duration_s": 0.6}
    scenario = sicsim.load_scenario(STORED_DATA / "loop/short-block.toml", **keys)
    return loop_of(scenario).outcomes(["sorted"], {})["sorted"]


def loads():
    bits, _, ebn0_db, control_db = np.array([SPEECH, DATA]).T
    return bits / 0.02 / 3.84e6 * 10 ** (ebn0_db / 10) * (1 + 10 ** (control_db / 10))


@pytest.mark.parametrize(
    ("counts", "listed_db"),
    [((50, 0), (3.07, 2.22)), ((0, 8), (2.97, 2.22)), ((40, 5), (5.46, 3.16))],
)
def test_a_flat_cell_has_the_noise_rise_of_the_closed_forms(one_curve, counts, listed_db):
    rake_db = -10 * np.log10(1 - np.dot(counts, loads() / (1 + loads())))
    cancelled_db = 10 * np.dot(counts, np.log10(1 + loads()))
    assert (rake_db, cancelled_db) == pytest.approx(listed_db, abs=0.01)
    assert flat_cell(counts, "none").noise_rises_db == pytest.approx([rake_db], abs=0.1)
    assert flat_cell(counts, "perfect").noise_rises_db == pytest.approx([cancelled_db], abs=0.1)


def test_only_the_service_that_pauses_has_its_load_lowered(one_curve):
    """One short drop has its own share of talk, which is counted here from its 20 blocks."""
    found = flat_cell((40, 5), "none", activity=0.5)
    activity, control = found.blocks[:40].mean() / 20, 10**-0.546
    assert 0.3 < activity < 0.7 and np.all(found.blocks[40:] == 20)
    sent = np.array([(activity + control) / (1 + control), 1])
    load = np.dot((40, 5), sent * loads() / (1 + loads()))
    assert found.noise_rises_db == pytest.approx([-10 * np.log10(1 - load)], abs=0.1)


def stored(scenario):
    """What one drop stores for each allocator, without its time."""
    return [record | {"seconds": 0} for record in loop_of(scenario).measure({})]


def test_one_service_with_its_own_values_is_the_scenario_that_has_them_at_the_top():
    keys = MIX | {"sites": 7, "users": 2, "handover_window_db": 4, "parallel_stages": 1}
    keys |= {"allocators": ["sorted", "jopco-grasp", "jopco-robust"], "duration_s": 0.1}
    at_top = sicsim.Scenario(**keys | SLOW | {"services": []})
    in_service = sicsim.Scenario(**keys | {"services": [SLOW | {"name": "all"}]})
    assert stored(in_service) == stored(at_top)
    assert Stages(in_service).bit_rate_kbps == Stages(at_top).bit_rate_kbps == pytest.approx(50)


@pytest.mark.parametrize("sites", [1, 7])
def test_no_allocator_depends_on_the_spreading_factor_for_which_rho_is_worked_out(sites):
    """The factors differ by a power of four, so that not even the rounding differs."""

    def mix(own, usual):
        factors = {"slow": 64, "fast": 16}
        services = [{"name": name} for name in factors]
        services[own]["spreading_factor"] = factors[services[own]["name"]]
        keys = {"services": services, "spreading_factor": usual, "allocators": list(BUILT_IN)}
        keys |= {"sites": sites, "users": 4, "residual_fraction": 0.02, "snir_target_db": 5}
        return stored(sicsim.Scenario(**LOOP | keys | {"duration_s": 0.04, "replanning_ms": 20}))

    for name, first, second in zip(BUILT_IN, mix(0, 16), mix(1, 64), strict=True):
        assert first["total_power"] == pytest.approx(second["total_power"], rel=1e-6), name


def test_an_allocator_that_meets_its_targets_gives_each_user_its_own_snir():
    def backwards(rho, radio):
        order = np.argsort(rho.diagonal())
        return order, np.minimum(radio.problem(rho).values(order), radio.max_power)

    scenario = sicsim.Scenario(**MIX, outer_step_db=0, max_power=1e4)
    trace = loop_of(scenario).outcomes(["own"], {"own": backwards}, traced=True)["own"].trace
    # The SNIR of a symbol is Eb/N0 times the information bits in it, and 4 ms have 15,360 chips.
    bits_in_symbol = np.array([200 * 32, 200 * 32, 40 * 4] * 2)[trace.users] / 15_360
    assert len(set(bits_in_symbol)) == 2
    assert trace.set_points[-1] == pytest.approx(10**0.3 * bits_in_symbol, rel=1e-6)


def test_users_are_dealt_over_all_cells_and_a_services_own_target_wins():
    services = [{"name": "a", "share": 2, "snir_target_db": 20}, {"name": "b"}]
    keys = sicsim.Scenario(services=services, ebn0_db=0)
    assert service_of_users(keys, 2, cells=3).tolist() == [0, 0, 1, 0, 0, 1]
    assert Stages(keys).radio(4).snir_target == pytest.approx([100, 100, 2, 100])


def test_allocators_see_the_scenarios_spreading_factor_if_any_service_takes_it():
    services = [{"name": "a", "spreading_factor": 64}, {"name": "b"}]
    radio = loop_of(sicsim.Scenario(**LOOP, services=services)).drop_in_time().radio
    assert radio.spreading_factor == 16 and radio.snir_target[:2].tolist() == [2.5, 10]


def test_each_service_starts_where_it_would_alone():
    def starts(**keys):
        return Stages(sicsim.Scenario(**MIX | keys | {"ebn0_db": 20})).right_start(3)

    slow, fast = (starts(**own, services=[])[0] for own in (SLOW, FAST))
    assert starts().tolist() == [slow, slow, fast] and slow > 10 * fast


def test_a_mix_is_judged_by_service_grows_and_is_replayed(tmp_path):
    scenario = sicsim.Scenario(**MIX | {"users": 9, "ebn0_db": 2})
    sicsim.run(sicsim.load_scenario(scenario, drops=1), tmp_path / "grown", workers=1)
    grown, fresh = (sicsim.run(scenario, tmp_path / k, workers=1) for k in ("grown", "fresh"))
    drops = grown.records(per_user=True)
    assert np.array_equal(drops["powers"], fresh.records(per_user=True)["powers"])
    sent, lost = drops["user_blocks"], drops["user_block_errors"]
    targets = np.array([0.1, 0.1, 0.02] * 3)
    assert np.array_equal(drops["user_unsatisfied"], lost > 3 * targets * sent)
    for common in targets[1:3]:
        assert not np.array_equal(drops["user_unsatisfied"], lost > 3 * common * sent)
    assert np.all(sent[:, 2::3] == 34) and sent.min() == 0
    assert grown.summary["unsatisfied"][0] == pytest.approx(
        drops["user_unsatisfied"][sent > 0].mean()
    )
    services = pd.read_csv(tmp_path / "grown/services.csv").set_index("service")
    assert services.bler["fast"] == pytest.approx(lost[:, 2::3].sum() / sent[:, 2::3].sum())
    assert np.array_equal(sicsim.replay(tmp_path / "grown", 1).block_errors["sorted"], lost[1])


def test_a_search_finds_the_capacity_of_a_mix(tmp_path):
    keys = {"stop_capacity_width": 8, "duration_s": 0.06, "noise_rise_target_db": 1}
    results = sicsim.run(sicsim.Scenario(**MIX | keys), tmp_path, workers=1)
    capacity = pd.read_csv(tmp_path / "capacity.csv").iloc[0]
    users, rises_db = results.summary["users"], results.summary["noise_rise_db"]
    assert users[rises_db < 1].min() <= capacity.users_at_noise_rise <= users[rises_db > 1].max()
    assert capacity.bit_rate_kbps == pytest.approx((50 + 50 + 10) / 3)


def with_fast(**keys):
    return MIX | {"services": [SERVICES[0], SERVICES[1] | keys]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (MIX | {"power_control": "planned"}, 'services.spreading_factor: .* slow, .*"closed-loop"'),
        (MIX | {"codes": "short"}, 'services.spreading_factor: .* set codes = "long"'),
        *(({"services": [{"name": "a", k: v}]}, f"services.{k}: ") for k, v in SLOW.items()),
        (MIX | {"sweep": {"services": [SERVICES], "codes": ["long", "short"]}}, "set codes"),
        (with_fast(block_bits=3000), "block_ms: for the service fast, 4 ms is too short"),
        (MIX | {"block_ms": None}, "block_ms: for the service slow, .* set block_ms to 2 or"),
        (with_fast(block_bits=20), "services.block_bits: for the service fast, should be from 24"),
        (with_fast(coding="none"), "services.coding: for the service fast, it is none"),
        (with_fast(spreading_factor=12), "for the service fast, should be a power of two"),
        (with_fast(spreading_factor=1), "for the service fast, it is 1"),
        (with_fast(control_power_db=None), "channel_estimation: .* set control_power_db"),
        (with_fast(control_power_db=None, voice_activity=0.5), "activity: for the service fast"),
        (
            with_fast(control_power_db=None)
            | {"channel_estimation": "known", "voice_activity": 0.5},
            "^[^:]*: voice_activity: it needs a control channel",
        ),
        (with_fast(max_power=np.inf), "needs a power limit for every user"),
        (with_fast(share=0), "services.share: should be greater than or equal to 1"),
    ],
)
def test_what_cannot_be_simulated_is_refused_before_the_run(tmp_path, keys, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(sicsim.load_scenario(sicsim.Scenario(), **keys), tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()


def test_a_service_that_never_pauses_needs_no_control_channel():
    services = [{"name": "a", "control_power_db": -5}, {"name": "b", "voice_activity": 1}]
    assert not idle_keys(sicsim.Scenario(**LOOP, services=services, voice_activity=0.5), Use("run"))


def test_other_commands_and_single_steps_refuse_a_services_own_rate(tmp_path):
    scenario = sicsim.Scenario(services=[{"name": "a", "spreading_factor": 4}])
    for command in (sicsim.run_traffic, sicsim.generate):
        with pytest.raises(sicsim.InputError, match=r"spreading_factor: .*closed-loop"):
            command(scenario, tmp_path / "out")
    with pytest.raises(sicsim.InputError, match=r"spreading_factor: .*closed-loop"):
        sicsim.make_drop(scenario, CASE, 0)
    with pytest.raises(sicsim.InputError, match="spreading_factor: a single step"):
        sicsim.allocate("sorted", np.eye(2), scenario)


@pytest.mark.parametrize("line", ["block_bits = 9999", "block_bits = 0", "bits = 1"])
def test_a_refusal_names_the_line_in_the_services_own_table(tmp_path, line):
    tables = "[[services]]\nname = 'a'\nblock_bits = 50\n[[services]]\nname = 'b'\n"
    (tmp_path / "mix.toml").write_text(f"coding = 'turbo'\n{tables}{line}\n")
    with pytest.raises(sicsim.InputError, match="line 7"):
        sicsim.load_scenario(tmp_path / "mix.toml")


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        *((MIX | {k: v}, f"{k} has no effect: every service") for k, v in BLOCKS.items()),
        (MIX | {"spreading_factor": 8}, "spreading_factor has no effect: every service"),
        (MIX | {"control_power_db": 0}, "control_power_db has no effect: every service"),
        (with_fast(voice_activity=1) | {"voice_activity": 0.5}, "activity has no effect: every"),
        (LOOP | {"services": [{"name": "a", "block_bits": 9}]}, "block_bits of the service a has"),
    ],
)
def test_a_value_that_no_user_takes_gets_a_note(keys, note):
    (found,) = notes_on(idle_keys(sicsim.Scenario(**keys), Use("run")))
    assert note in found


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        (sicsim.run, {"users": 7, "drops": 2, "symbols": 0}),
        (sicsim.run_traffic, {"offered_loads": 4, "calls": 20, "replications": 1}),
    ],
)
def test_a_share_is_the_same_as_listing_a_service_so_many_times(tmp_path, command, keys):
    voice, data = {"name": "voice", "snir_target_db": 4}, {"name": "data", "max_power": 20}
    lists = [voice, voice, voice, data], [voice | {"share": 3}, data], [voice, data]
    for number, services in enumerate(lists):
        scenario = sicsim.Scenario(**keys, services=services, cases=CASE, allocators="sorted")
        command(scenario, tmp_path / str(number), workers=1)
    listed, shared, even = (
        [path.read_text() for path in sorted((tmp_path / number).glob("s*.csv"))]
        for number in "012"
    )
    assert listed == shared != even


def test_a_store_knows_older_services_by_the_same_text_as_release_6():
    scenario = sicsim.Scenario(services=[{"name": "a", "max_power": 5, "share": 1}, {"name": "b"}])
    assert json.dumps(drop_keys(scenario)) == '{"services": [{"max_power": 5.0}, {}]}'
