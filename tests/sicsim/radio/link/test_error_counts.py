from math import comb

import numpy as np
import pytest
from scipy import stats

import sicsim
from sicsim.radio.channel.cases import CASES
from sicsim.radio.coding.crc import crc_holds
from sicsim.radio.link.simulator import Link
from sicsim.radio.link.transmission import Transmission
from sicsim.scenario.stages import Stages
from tests.link_reference import reference_decisions, reference_inputs
from tests.receiver_reference import RECEIVERS, mmse_filters
from tests.support import ITPP_RATES, N0

pytestmark = pytest.mark.usefixtures("no_figures")


class Trial:
    def __init__(self, case, allocator, number=0, **keys):
        self.keys = sicsim.load_scenario("paper", **keys)
        self.drop, stages = sicsim.make_drop(self.keys, case, number), Stages(self.keys)
        self.sent = Transmission(stages.link, self.drop, stages.seeds(number))
        allocation = sicsim.allocate(allocator, self.drop, self.keys)
        self.plan, link = (
            (allocation.order, allocation.powers),
            Link(self.drop, self.sent, keep=True),
        )
        self.receiver = sicsim.make_receiver(self.drop, self.keys)
        self.errors = link.errors(self.receiver, *self.plan)
        self.outputs = link.outputs(len(allocation.order))

    def reference(self, **options):
        keys, known = self.keys, self.drop.estimated_signatures
        if keys.filter == "mmse":
            noise, cancels = N0 / keys.spreading_factor, keys.cancellation != "none"
            options["filters"] = mmse_filters(known, self.drop.period, noise, *self.plan, cancels)
        inputs = reference_inputs(self.sent)
        return reference_decisions(self.drop, *inputs, *self.plan, keys.cancellation, **options)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"multipath": "vehicular-b", "estimation_error": 0.05},
        {"multipath": "vehicular-b", "spreading_factor": 4, "users": 3, "cancellation": "perfect"},
        {"spreading_factor": 32, "users": 20},
        {"spreading_factor": 1, "users": 1},
        {"cancellation": "none", "antennas": 3, "speed_kmh": 30},
        {"filter": "mmse", "estimation_error": 0.05, "users": 20},
        {"filter": "mmse", "estimation_error": 0.05, "antennas": 2, "users": 5},
        {"filter": "mmse", "estimation_error": 0.02, "cancellation": "none", "users": 6},
    ],
)
def test_same_decisions_as_numpy(case, keys):
    trial = Trial(case, "ap", symbols=700, snir_target_db=5, **keys)
    expected = trial.reference()
    assert np.array_equal(trial.outputs < 0, expected)
    errors = (expected != trial.sent.bits)[:, :, :700].sum(axis=(1, 2))
    assert errors.sum() > 0
    assert np.array_equal(trial.errors.bit_errors, errors)
    frame_by_frame = Link(trial.drop, trial.sent).errors(trial.receiver, *trial.plan)
    assert np.array_equal(frame_by_frame.bit_errors, errors)


def test_one_user_on_a_flat_channel_has_the_textbook_ber():
    keys = {"users": 1, "multipath": "flat", "symbols": 100_000, "max_power": np.inf}
    errors = sum(
        Trial(CASES[3], "jopco-exact", k, **keys).errors.bit_errors.sum() for k in range(20)
    )
    assert stats.binomtest(errors, 4_000_000, stats.norm.sf(np.sqrt(10))).pvalue > 0.01


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_fixed_power_in_rayleigh_fading_has_the_ber_of_maximal_ratio_combining(tmp_path, antennas):
    """At an Eb/N0 of 0 dB on each antenna. The limit makes many drops outages, which are kept."""
    keys = {"users": 1, "multipath": "flat", "path_loss_exponent": 0, "spreading_factor": 1}
    keys |= {"noise_density": 1, "max_power": 2, "snir_target_db": 0, "outages": "include"}
    scenario = sicsim.Scenario(
        **keys, antennas=antennas, allocators="equal", cases=CASES[0], drops=1000, symbols=256
    )
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    p = (1 - np.sqrt(0.5)) / 2
    expected = p**antennas * sum(comb(antennas - 1 + k, k) * (1 - p) ** k for k in range(antennas))
    error = (summary["ber_high"] - summary["ber_low"])[0] / 3.92
    assert abs(summary["ber"][0] - expected) < 3 * error < 0.25 * expected
    assert summary["bits"][0] == 1000 * 512 and summary["outages"][0] >= 300 * (antennas == 1)


def measured_snir(trial):
    aligned = trial.outputs * np.where(trial.sent.bits, -1, 1)
    return aligned.mean(axis=(1, 2)) ** 2 / aligned.var(axis=(1, 2))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("allocator", ["ap", "jopco-exact"])
@pytest.mark.parametrize("multipath", ["flat", "exponential"])
def test_measured_snir_is_the_allocators_with_perfect_cancellation(case, allocator, multipath):
    trial = Trial(
        case, allocator, users=10, multipath=multipath, cancellation="perfect", symbols=51_200
    )
    predicted = sicsim.Radio().snir(trial.drop.rho, *trial.plan)
    assert measured_snir(trial) == pytest.approx(1 / (1 / predicted + echoes(trial.drop)), rel=0.02)
    assert (max(echoes(trial.drop)) == 0) == (multipath == "flat")


def echoes(drop):
    """Rho leaves out a user's interference with itself, at one symbol either way."""
    shift = drop.period
    return np.array(
        [2 * abs(np.vdot(h[shift:], h[:-shift]) / np.vdot(h, h)) ** 2 for h in drop.signatures]
    )


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(
    ("kind", "multipath"),
    [
        *((kind, "exponential") for kind in RECEIVERS),
        *((kind, "vehicular-b") for kind in RECEIVERS[1::2]),
    ],
)
def test_measured_snir_is_the_predicted_one_for_every_receiver(kind, multipath, antennas):
    keys = {
        "filter": kind[0],
        "cancellation": kind[1],
        "antennas": antennas,
        "multipath": multipath,
    }
    trial = Trial(CASES[3], "sorted", users=6, snir_target_db=5, symbols=76_800, **keys)
    predicted = trial.receiver.snir(*trial.plan)
    left_out = echoes(trial.drop) * (kind[0] == "matched")
    assert measured_snir(trial) == pytest.approx(1 / (1 / predicted + left_out), rel=0.02)


def test_wrong_decisions_propagate_and_long_channels_interfere_with_themselves():
    def errors(**keys):
        trials = [Trial(CASES[3], "sorted", k, max_power=np.inf, **keys) for k in range(10)]
        return sum(trial.errors.bit_errors.sum() for trial in trials)

    assert errors() > 2 * errors(cancellation="perfect")
    one = {"users": 1, "symbols": 40_000, "spreading_factor": 2}
    assert errors(multipath="vehicular-b", **one) > 2 * errors(multipath="flat", **one)


@pytest.mark.parametrize("coding", ["turbo", "convolutional-1/2"])
def test_decode_then_cancel_is_as_in_numpy(coding):
    trial = Trial(CASES[3], "sorted", coding=coding, block_bits=84, ebn0_db=2, symbols=1000)
    blocks, code, wrong = trial.sent.blocks, sicsim.ChannelCode(coding, 100), np.zeros(16)

    def decide(user, output):
        energy = np.sum(abs(trial.drop.signatures[user]) ** 2)
        level, places = energy * np.sqrt(trial.plan[1][user] / 2), blocks.places(user)
        stream = np.where(trial.sent.bits[user].T.ravel(), -1.0, 1.0)  # the filler is known
        for place, message in zip(places, blocks.messages[user], strict=True):
            soft = output.ravel().view(float)[place]
            decided = code.decode(soft[None])
            variance = max(np.mean(soft**2) - level**2, energy * N0 / 32)
            holds = crc_holds(decided)[0]
            stream[place] = (
                1.0 - 2 * code.encode(decided)[0] if holds else np.tanh(level * soft / variance)
            )
            wrong[user] += not holds or np.any(decided[0, :84] != message[:84])
        return stream.view(complex).reshape(output.shape) / np.sqrt(2)

    assert np.array_equal(trial.outputs < 0, trial.reference(decide=decide))
    assert np.array_equal(trial.errors.block_errors, wrong)
    assert 0 < wrong.sum() < 8 * trial.errors.blocks


@pytest.mark.parametrize(("coding", "size", "ebn0_db", "ber", "bler", "wrong"), ITPP_RATES)
def test_a_run_of_one_user_has_the_error_rates_of_itpp(
    tmp_path, coding, size, ebn0_db, ber, bler, wrong
):
    """Its Eb is for each information bit, and IT++'s for each bit that enters the encoder."""
    keys = {"users": 1, "multipath": "flat", "fading": "none", "spreading_factor": 1}
    keys |= {
        "coding": coding,
        "block_bits": size - 16,
        "ebn0_db": ebn0_db + 10 * np.log10(size / (size - 16)),
    }
    scenario = sicsim.Scenario(
        **keys, allocators="sorted", cases=CASES[0], drops=40, symbols=100_000
    )
    row = {k: v[0] for k, v in sicsim.run(scenario, tmp_path, workers=1).summary.items()}
    table = [
        [row["block_errors"], row["blocks"] - row["block_errors"]],
        [wrong, round(wrong / bler) - wrong],
    ]
    assert stats.fisher_exact(table).pvalue > 0.005
    assert row["bler_low"] < row["bler"] < row["bler_high"]
    width = row["ber_decoded_high"] - row["ber_decoded_low"]
    assert abs(row["ber_decoded"] - ber) < width < ber
    assert row["ber"] == pytest.approx(row["ber_predicted"], rel=0.01)


def test_the_blocks_alone_count_what_a_run_counts(tmp_path, small):
    scenario = small(users=5, drops=3, allocators=["ap"], snir_target_db=5)
    stored = sicsim.run(scenario, tmp_path, workers=1).records(per_user=True)["user_errors"]
    drop = sicsim.make_drop(scenario, "async-scrambled", 2)
    errors = sicsim.count_errors(drop, sicsim.allocate("ap", drop, scenario), scenario)
    assert np.array_equal(errors.bit_errors, stored[2]) and errors.ber == stored[2].mean() / 512
