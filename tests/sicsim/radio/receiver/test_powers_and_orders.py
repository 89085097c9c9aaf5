import itertools

import numpy as np
import pytest

import sicsim
from sicsim.radio.channel.cases import CASES
from tests.receiver_reference import (
    RECEIVERS,
    covariances,
    least_total,
    mmse_filters,
    mmse_sic_powers,
    shannon_optimum,
)
from tests.support import EXAMPLE_H, N0


def receiver_of(vectors, kind, cancellation, targets_db, limits, noise=0.1):
    services = [
        {"name": str(k), "snir_target_db": target, "max_power": limit}
        for k, (target, limit) in enumerate(zip(targets_db, limits, strict=True))
    ]
    keys = sicsim.Scenario(
        filter=kind,
        cancellation=cancellation,
        noise_density=noise,
        services=services,
        users=len(vectors),
    )
    return sicsim.make_receiver(sicsim.make_drop(keys, "channels", 0, channels=vectors.T), keys)


def random_case(rng, most=5):
    """Mixed targets and gains, with parallel or zero channels now and then."""
    n, antennas = rng.integers(1, most + 1), rng.integers(1, 6)
    vectors = rng.normal(size=(n, antennas, 2)).view(complex)[..., 0]
    vectors *= 10 ** rng.normal(0, rng.choice([0, 0.5]), (n, 1))
    if rng.random() < 0.25:
        vectors[-1] = vectors[0] * rng.choice([1, 0.5j])
    if rng.random() < 0.05:
        vectors[0] = 0
    return vectors, rng.uniform(-6, rng.choice([0, 10]), n)


@pytest.mark.parametrize(
    ("target_db", "totals", "shannon"),
    [
        (0, [1.22089368, 0.88245172, 0.50487955, 0.49567637], 0.4950736),
        (3, [None, 409.958954, 1.20208544, 1.13604478], 1.1282273),
    ],
)
def test_the_small_example(target_db, totals, shannon):
    for kind, total in zip(RECEIVERS, totals, strict=True):
        receiver = receiver_of(EXAMPLE_H.T, *kind, [target_db] * 3, [np.inf] * 3)
        best = receiver.best_order()
        assert best.status == ("optimal" if total else "infeasible")
        assert best.cost == (total and pytest.approx(total, rel=1e-7))
        assert receiver.shannon_bound() == pytest.approx(shannon, abs=1e-7)
        if kind == ("mmse", "none"):  # a fixed point is unique, and plain iteration is too slow
            filters = mmse_filters(EXAMPLE_H.T, 2, 0.1, best.order, best.values, cancels=False)
            snir = best.values * np.sum(EXAMPLE_H.T.conj() * filters, axis=1).real
            assert snir == pytest.approx(10 ** (target_db / 10), rel=1e-11)


@pytest.mark.parametrize("kind", RECEIVERS)
def test_exact_is_brute_force(kind):
    rng, statuses = np.random.default_rng(0), []
    for _ in range(150):
        vectors, targets_db = random_case(rng)
        targets, gains = 10 ** (targets_db / 10), np.sum(abs(vectors) ** 2, axis=1)
        limits = (
            0.1 * targets / (gains + 1e-9) * 10 ** rng.uniform(0, rng.choice([0.5, 3]), len(gains))
        )
        receiver = receiver_of(vectors, *kind, targets_db, limits)
        best, expected = receiver.best_order(), least_total(vectors, 0.1, targets, limits, *kind)
        statuses.append(best.status)
        assert best.status == ("optimal" if expected else "infeasible")
        assert best.cost == (expected and pytest.approx(expected, rel=1e-8))
        held = receiver.held_powers(receiver.strongest_first)
        reached = receiver.snir(receiver.strongest_first, held) / targets
        assert np.all(np.isclose(reached, 1) | (np.isclose(held, limits) & (reached < 1)))
        if expected:
            assert receiver.snir(best.order, best.values) == pytest.approx(targets)
            assert receiver.shannon_bound() <= best.cost
            found = receiver.best_order("grasp")
            assert found.order is None or np.all(found.values <= limits * (1 + 1e-9))
    assert 20 < statuses.count("optimal") < 130


@pytest.mark.parametrize("limited", [False, True])
def test_the_mmse_tree_alone_finds_the_optimum(monkeypatch, limited):
    """The heuristic's start is nearly always optimal, and would hide a bound that is too high."""
    poor = lambda self, *_, **__: ((1.0, np.inf), np.arange(len(self._copies)))  # noqa: E731
    monkeypatch.setattr("sicsim.radio.receiver.mmse_order.OrderSearch._grasp", poor)
    rng = np.random.default_rng(1)
    for _ in range(60):
        vectors, targets_db = random_case(rng, most=6)
        free = receiver_of(vectors, "mmse", "perfect", targets_db, [np.inf] * len(vectors))
        limits = free.least_powers(rng.permutation(len(vectors))) * rng.uniform(
            0.95, 1.3, len(vectors)
        )
        limits = limits if limited else limits * np.inf
        expected = least_total(vectors, 0.1, free.targets, limits, "mmse", "perfect")
        best = receiver_of(vectors, "mmse", "perfect", targets_db, limits).best_order()
        assert best.cost == (expected and pytest.approx(expected, rel=1e-8))


def test_the_shannon_bound_is_just_below_the_optimum_with_all_subsets():
    rng = np.random.default_rng(2)
    for _ in range(60):
        vectors, targets_db = random_case(rng)
        if vectors[0].any():
            receiver = receiver_of(vectors, "mmse", "none", targets_db, [1] * len(vectors))
            optimum = shannon_optimum(vectors, vectors.shape[1], 0.1, receiver.targets)
            assert -1e-5 < 10 * np.log10(optimum / receiver.shannon_bound()) < 0.01


@pytest.mark.parametrize("multipath", ["exponential", "vehicular-b"])
def test_overlapping_symbols_against_the_equations(multipath):
    keys = sicsim.load_scenario(
        "paper", users=4, filter="mmse", multipath=multipath, max_power=np.inf
    )
    drop, targets = sicsim.make_drop(keys, CASES[3], 1), np.full(4, 10.0)
    receiver, spread = sicsim.make_receiver(drop, keys), covariances(drop.signatures, 16)
    totals = []
    for order in list(itertools.permutations(range(4)))[:: 1 if multipath == "exponential" else 8]:
        expected = mmse_sic_powers(drop.signatures, spread, N0 / 16, targets, order)
        assert receiver.least_powers(order) == pytest.approx(expected, rel=1e-9)
        totals.append(expected.sum())
    best, bound = receiver.best_order(), receiver.shannon_bound()
    assert best.status == "optimal" and bound < best.cost <= min(totals) * (1 + 1e-9)
    assert bound == pytest.approx(shannon_optimum(drop.signatures, 16, N0 / 16, targets), rel=1e-4)


def test_echoes_can_leave_no_power_that_will_do():
    keys = sicsim.Scenario(
        users=1, filter="mmse", spreading_factor=1, max_power=np.inf, snir_target_db=30
    )
    drop = sicsim.make_drop(keys, CASES[0], 0, channels=[1, 1, 1], axes="tap")
    assert sicsim.make_receiver(drop, keys).best_order().status == "infeasible"


def test_sixteen_users_on_one_antenna_lose_no_digits():
    """Their powers span 156 dB. With one antenna, MMSE-SIC is the matched filter's closed form."""
    vectors = np.exp(1j * np.arange(16))[:, None]
    receiver = receiver_of(vectors, "mmse", "perfect", [10] * 16, [np.inf] * 16)
    assert receiver.least_powers(range(16)) == pytest.approx(
        11.0 ** np.arange(15, -1, -1), rel=1e-9
    )
    assert receiver.shannon_bound() == pytest.approx(0.1 * (11.0**16 - 1), rel=1e-5)


def test_twelve_users_are_proven_and_a_budget_of_nodes_gives_the_same_bound_each_time():
    vectors = np.random.default_rng(3).normal(size=(12, 12, 2)).view(complex)[..., 0]
    receiver = receiver_of(vectors, "mmse", "decided", [10] * 12, [np.inf] * 12)
    best, first, again = (receiver.best_order(node_limit=limit) for limit in (None, 5, 5))
    assert (best.status, first.status) == ("optimal", "feasible")
    assert again.lower_bound == first.lower_bound < best.cost <= first.cost == again.cost


def test_mmse_sic_is_near_the_shannon_limit_on_the_papers_drops(tmp_path, no_figures):
    keys = {"users": 16, "drops": 60, "symbols": 0, "allocators": ["sorted"], "filter": "mmse"}
    scenario = sicsim.load_scenario("paper", shannon_limit=True, cases=CASES[::3], **keys)
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["power_ratio_db"] == pytest.approx([9.91, 9.54], abs=0.05)
    assert summary["shannon_ratio_db"] == pytest.approx([10.04, 9.69], abs=0.05)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_receiver_in_a_sweep_with_replay_and_an_own_allocator(tmp_path, small, no_figures):
    def mine(rho, radio, receiver):
        order = np.argsort(-np.diag(rho))
        return order, receiver.held_powers(order)

    sweep = {"filter": ["matched", "mmse"], "cancellation": ["none", "decided"], "antennas": [1, 2]}
    names = ["ap", "sorted", "mine", "equal", "jopco-margin", "jopco-exact"]
    scenario = small(
        users=4, drops=5, sweep=sweep, allocators=names, outages="include", equal_power=0.5
    )
    results = sicsim.run(scenario, tmp_path, workers=1, allocators={"mine": mine})
    ap, ordered, own, equal, margin, exact = np.moveaxis(
        results.summary["mean_power"].reshape(4, 2, 6), 2, 0
    )
    assert np.all(ap == ap[0]) and np.all(equal == 2) and own == pytest.approx(ordered)
    assert np.all(exact <= ordered) and np.all(exact <= margin) and np.all(exact[3] <= exact)
    assert np.all(exact[:, 1] < exact[:, 0])
    replay = sicsim.replay(
        tmp_path, 3, at={"filter": "mmse", "cancellation": "none", "antennas": 2}
    )
    records = results.records(per_user=True)
    rows = (records["filter"] == "mmse") & (records["cancellation"] == "none")
    rows &= (records["antennas"] == 2) & (records["drop"] == 3)
    assert np.array_equal(list(replay.bit_errors.values()), records["user_errors"][rows])


def test_ap_with_antennas_and_more_users_than_codes():
    keys = sicsim.load_scenario("paper", users=10, spreading_factor=4, antennas=3, max_power=np.inf)
    drop = sicsim.make_drop(keys, CASES[0], 0)
    ap = sicsim.allocate("ap", drop, keys)
    lone = 10 * N0 / 4 / np.sum(abs(drop.signatures) ** 2, axis=1)
    assert (ap.powers / lone)[ap.order] == pytest.approx((1 + 10 / 12) ** np.arange(9, -1, -1))
    one = sicsim.make_drop(sicsim.load_scenario(keys, antennas=1, users=4), CASES[0], 0)
    assert np.array_equal(
        drop.signatures.reshape(10, -1, 3, 4)[:4, :, 0].reshape(4, -1), one.signatures
    )
