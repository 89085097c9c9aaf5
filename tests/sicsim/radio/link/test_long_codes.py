"""Long codes, against known chips and a plain NumPy link that sends them."""

import itertools

import numpy as np
import pytest

import sicsim
from sicsim.radio.channel.gold import scrambling_chips
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.kinds import measurements_of
from tests.network_reference import measured_snir
from tests.receiver_reference import RECEIVERS

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"


def long(**keys):
    usual = {"codes": "long", "cases": CASE, "users": 4, "snir_target_db": 4, "max_power": 1e3}
    return sicsim.Scenario(**usual | {"multipath": "3gpp-case-3", "antennas": 2} | keys)


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        (0, "FFFFFF00 56AAAA5A D456F761 713361C8"),
        (1, "7FFFFF40 D6AA9A1A 1AA22BBD 4CC7BEEB"),
        (12345, "63F3FF3E 099A6A9B AD81813A F717D76F"),
    ],
)
def test_the_first_and_last_chips_are_those_of_openbts_umts(number, expected):
    chips = sicsim.scrambling_code(number)
    parts = [part for end in (chips[:32], chips[-32:]) for part in (end.real, end.imag)]
    assert " ".join(np.packbits(part < 0).tobytes().hex().upper() for part in parts) == expected
    assert np.allclose(scrambling_chips(np.array([number]), 50_001)[0], np.resize(chips, 50_001))


@pytest.mark.parametrize("number", [-1, 2**24, 1.5, "1", True])
def test_a_code_has_a_number_of_24_bits(number):
    with pytest.raises(sicsim.InputError, match="whole number from 0"):
        sicsim.scrambling_code(number)


def plain_chips(drop, user, symbols, power, signatures):
    """One user's signal on each antenna."""
    spreading, chips = drop._spreading, drop.spreading_factor
    code = np.resize(sicsim.scrambling_code(spreading.numbers[user]), len(symbols) * chips)
    stream = np.roll(np.repeat(symbols, chips) * code, spreading.delays[user])
    taps = signatures[user].reshape(-1, drop.antennas)
    through = sum(np.outer(tap, np.roll(stream, lag)) for lag, tap in enumerate(taps))
    return through * np.sqrt(power / chips), code


def plain_outputs(drop, filters, allocation, symbols, noise, cancellation, decide=None):
    signals = [
        plain_chips(drop, u, symbols[u], p, drop.signatures)
        for u, p in enumerate(allocation.powers)
    ]
    received, outputs = noise + sum(signal for signal, _ in signals), {}
    for user in allocation.order:
        taps, late = filters[user].reshape(-1, drop.antennas), drop._spreading.delays[user]
        chips = sum(np.roll(f.conj() @ received, -lag - late) for lag, f in enumerate(taps))
        output = (chips * signals[user][1].conj()).reshape(len(symbols[user]), -1).sum(axis=1)
        outputs[user], hard = output, (np.sign(output.real) + 1j * np.sign(output.imag)) / 2**0.5
        if cancellation != "none":
            decided = hard if cancellation == "decided" else symbols[user]
            if decide and cancellation == "decided":
                decided = decide(user, output)
            known = drop.estimated_signatures
            received = (
                received - plain_chips(drop, user, decided, allocation.powers[user], known)[0]
            )
    return outputs


def snir_on_real_chips_db(drop, keys, count):
    """Of JOPCO's allocation. A code has few symbols, so the users take new ones every frame."""
    found, receiver = sicsim.allocate("jopco-exact", drop, keys), sicsim.make_receiver(drop, keys)
    assert receiver.snir(found.order, found.powers) == pytest.approx(receiver.targets)
    filters = receiver.filters(found.order, found.powers, drop.signatures)
    generator, users, chips = np.random.default_rng(0), len(drop.rho), keys.spreading_factor
    cancellation, disturbances = "none" if keys.cancellation == "none" else "perfect", []
    for _ in range(count * chips // 38_400):
        drop._spreading.numbers[:] = generator.integers(2**24, size=users)
        symbols = generator.choice([-1, 1], (users, 38_400 // chips, 2)) @ [1, 1j] / 2**0.5
        noise = generator.normal(size=(drop.antennas, 38_400, 2)) @ [1, 1j]
        noise *= np.sqrt(keys.noise_density / chips / 2)
        outputs = plain_outputs(drop, filters, found, symbols, noise, cancellation)
        disturbances.append([1 / measured_snir(outputs[u], symbols[u]) for u in range(users)])
    return -10 * np.log10(np.mean(disturbances, axis=0))


@pytest.mark.parametrize(("kind", "cancellation"), RECEIVERS)
def test_every_user_gets_its_target_on_real_chips(kind, cancellation):
    keys = long(filter=kind, cancellation=cancellation, spreading_factor=8, users=3)
    measured = snir_on_real_chips_db(sicsim.make_drop(keys, CASE, 1), keys, 150_000)
    assert measured == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(("kind", "cancellation"), RECEIVERS)
@pytest.mark.parametrize("error", [0, 0.1])
def test_the_link_decides_as_the_plain_one(kind, cancellation, error):
    keys = {"filter": kind, "cancellation": cancellation, "estimation_error": error}
    keys = long(**keys, symbols=2816, snir_target_db=2)
    _, _, load = next(measurements_of(Stages(keys), 0, {CASE: [4]}, {}))
    found, source = load.allocate("sorted", {}), load._source
    errors, sent = load.errors(found), source._sent
    known = source.drop.estimated_signatures
    share = (
        np.sum(abs(known - source.drop.signatures) ** 2, axis=1) / source.drop.rho.diagonal() ** 0.5
    )
    assert 0.5 * error <= share.mean() <= 2 * error
    filters = load._cell.receiver.filters(found.order, found.powers, known)
    symbols = sent.sent_symbols().astype(complex)
    plain = plain_outputs(source.drop, filters, found, symbols, sent.noise_chips(2), cancellation)
    wrong = [
        np.sum(([plain[u].real, plain[u].imag] < np.zeros(1)) != sent.bits[u]) for u in range(4)
    ]
    assert errors.bit_errors.tolist() == wrong and min(wrong) > 100


def test_the_best_order_is_that_of_brute_force_and_every_allocator_allows_for_echoes():
    def own(rho, radio):
        return range(5), radio.problem(rho).values(range(5))

    services = [{"name": "low"}, {"name": "high", "snir_target_db": 9}]
    keys = long(users=5, services=services, residual_fraction=0.01)
    drop = sicsim.make_drop(keys, CASE, 0)
    receiver, echoes = sicsim.make_receiver(drop, keys), drop.echoes * drop.rho.diagonal()
    best = min(receiver.least_powers(each).sum() for each in itertools.permutations(range(5)))
    assert sicsim.allocate("jopco-exact", drop, keys).powers.sum() == pytest.approx(best)
    assert receiver.shannon_bound() < best
    for name in ("sorted", "jopco-grasp", own, "jopco-residual", "jopco-margin"):
        order, powers, *_ = vars(sicsim.allocate(name, drop, keys)).values()
        place, own_gain = np.argsort(order), drop.rho.diagonal()
        left = np.where(
            place[:, None] > place, 1, 0.01 * (name == "jopco-residual") * (1 - np.eye(5))
        )
        noise = keys.noise_density / 16 * own_gain**0.5
        snir = powers * own_gain / (noise + powers @ (drop.rho * left) + powers * echoes)
        assert snir == pytest.approx(receiver.targets * (10**0.1 if name == "jopco-margin" else 1))


def test_a_user_whose_echoes_drown_it_is_an_outage_or_is_turned_away():
    keys = long(spreading_factor=2, snir_target_db=6, antennas=1, users=2, max_power=1e9)
    taps = [[[1, 1j, -1]], [[0.1, 0, 0]]]
    drop = sicsim.make_drop(keys, CASE, 0, channels=taps, axes="user,antenna,tap")
    assert sicsim.make_receiver(drop, keys).best_order().status == "infeasible"
    by_user = sicsim.load_scenario(keys, outages="per-user")
    for name in ("ap", "sorted", "jopco-exact"):
        assert sicsim.allocate(name, drop, by_user).admitted.tolist() == [False, True]


@pytest.mark.parametrize("kind", ["matched", "mmse"])
def test_in_a_network_the_recorded_snir_is_what_the_chips_give(kind):
    keys = {"sites": 7, "users": 2, "spreading_factor": 4, "snir_target_db": 0, "symbols": 30_000}
    scenario = long(**keys, filter=kind, cancellation="perfect", multipath="exponential")
    _, _, load = next(measurements_of(Stages(scenario), 0, {CASE: [2]}, {}))
    found, sent = load.allocate("sorted", {}), load.source.sent
    recorded = load.snir(found)
    for site, link in load.link.links(found, sent):
        link.errors(site.receiver, site.allocation.order, site.allocation.powers)
        for user, parts in zip(site.members, link.outputs(len(site.members)), strict=True):
            measured = measured_snir(parts[0] + 1j * parts[1], sent.symbols[user])
            assert 10 * np.log10(measured / recorded[user]) == pytest.approx(0, abs=0.2)


def test_the_networks_block_errors_all_but_vanish(tmp_path):
    keys = {"sites": 7, "users": 6, "drops": 6, "filter": "matched", "cancellation": "decided"}
    scenario = sicsim.load_scenario(
        "network", **keys, allocators="sorted", sweep={"codes": ["short", "long"]}
    )
    short, long_codes = sicsim.run(scenario, tmp_path, workers=1).summary["bler"]
    assert long_codes < 0.002 < short


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run quick", "which sync-unscrambled does not have"),
        ("traffic traffic", "long codes need sicsim run"),
        ("run quick --matrices rho", "long codes need sicsim run"),
        ("run quick --set cases=sync-scrambled --set symbols=500000", "chips of all users' long"),
    ],
)
def test_what_long_codes_cannot_do_is_refused(cli, words, message):
    result = cli(*words.split(), "--set", "codes=long")
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("kind", ["matched", "mmse"])
@pytest.mark.parametrize("echo", [0.5, 0.5j])
def test_the_phase_of_an_echo_one_chip_late_is_allowed_for(kind, echo):
    """Independent chips would give both the same SNIR. The real ones differ by 0.9 dB."""
    keys = long(filter=kind, snir_target_db=10, antennas=1, users=1)
    drop = sicsim.make_drop(keys, CASE, 0, channels=[[[1, echo]]], axes="user,antenna,tap")
    assert snir_on_real_chips_db(drop, keys, 150_000) == pytest.approx([10], abs=0.05)


def test_a_lost_block_is_cancelled_by_its_bits_expected_values():
    keys = long(coding="convolutional-1/2", block_bits=40, symbols=1280, snir_target_db=-1)
    _, _, load = next(measurements_of(Stages(keys), 0, {CASE: [4]}, {}))
    found, source = load.allocate("sorted", {}), load._source
    errors, sent = load.errors(found), source._sent
    symbols, code = sent.sent_symbols().astype(complex), sicsim.ChannelCode(keys.coding, 56)

    drop, noise = source.drop, sent.noise_chips(2)

    def decide(user, output):
        places, levels = sent.blocks.places(user), symbols[user].copy().view(float)
        received, energy = output.view(float)[places] / 4, drop.rho[user, user] ** 0.5
        is_lost = np.any(code.decode(received) != sent.blocks.messages[user], axis=1)
        level = energy * np.sqrt(found.powers[user] / 2)
        variance = np.mean(received**2, axis=1, keepdims=True) - level**2
        variance = np.maximum(variance, energy * keys.noise_density / 32)
        levels[places[is_lost]] = np.tanh(level * received / variance)[is_lost] / 2**0.5
        return levels.view(complex)

    plain = plain_outputs(drop, drop.signatures, found, symbols, noise, "decided", decide)
    expected = np.array([[plain[u].real, plain[u].imag] for u in range(4)])
    assert source.link.outputs(4) * 4 == pytest.approx(expected, abs=1e-4 * abs(expected).max())
    assert errors.block_errors[found.order[:-1]].min() > 2


@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.int16, np.uint64])
def test_a_codes_number_may_be_any_whole_number_of_numpy(kind):
    assert np.array_equal(sicsim.scrambling_code(kind(77)), sicsim.scrambling_code(77))


def test_users_whom_their_echoes_drown_raise_no_numpy_warning(tmp_path):
    keys = {"spreading_factor": 4, "multipath": "vehicular-a", "snir_target_db": 10, "antennas": 1}
    scenario = long(**keys, users=6, drops=4, symbols=0, outages="per-user", allocators="sorted")
    assert sicsim.run(scenario, tmp_path, workers=1).summary["turned_away"][0] > 0
