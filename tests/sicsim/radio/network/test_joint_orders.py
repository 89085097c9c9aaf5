import numpy as np
import pytest

import sicsim
from sicsim.radio.network.bounds import shannon_bound
from sicsim.scenario.stages import Stages
from tests.network_reference import brute_force
from tests.receiver_reference import RECEIVERS

CASE = "async-scrambled"
PLAIN = {"spreading_factor": 1, "multipath": "flat", "noise_density": 1, "max_power": np.inf}
TWO_CELLS = [[0, -20], [-3, -4], [-6, -18], [-16, 0], [-3, -2], [-19, -5]]


def two_cells(target_db):
    keys = sicsim.Scenario(**PLAIN, fading="none", snir_target_db=target_db)
    return sicsim.make_network(keys, CASE, 0, TWO_CELLS), keys


@pytest.mark.parametrize(
    ("target_db", "local", "joint", "rises"),
    [
        (-4, 12.2072874, 10.8459416, [1.55823514, 1.55960656]),
        (-2, 95.7262874, 31.1414801, [2.40264692, 2.40050389]),
        (0, None, 794.850341, [30.8284915, 30.6113735]),
        (2, None, None, None),
    ],
)
def test_the_two_cell_example(target_db, local, joint, rises):
    network, keys = two_cells(target_db)
    for name, total in (("jopco-local", local), ("jopco-grasp", joint), ("jopco-exact", joint)):
        found = sicsim.allocate(name, network, keys)
        assert found.admitted.all() == (total is not None)
        assert total is None or found.powers.sum() == pytest.approx(total, rel=1e-7)
    if joint:
        assert [order.tolist() for order in found.orders] == [[0, 2, 1], [3, 5, 4]]
        leaked = found.powers[:, None] * network.gains * (network.serving[:, None] != [0, 1])
        assert 1 + leaked.sum(axis=0) == pytest.approx(rises, rel=1e-7)
        assert (found.unproven, found.lower_bound) == (False, pytest.approx(joint, rel=1e-7))


def random_network(rng, kind, number, limit=np.inf, **more):
    """Two to four cells, often with an empty one, and with a target for each user."""
    users, cells = rng.integers(2, 7), rng.integers(2, 5)
    targets_db = rng.uniform(-5, rng.choice([0, 5]), users)
    services = [{"name": str(k), "snir_target_db": each} for k, each in enumerate(targets_db)]
    changes = {"services": services, "antennas": rng.integers(1, 3), "max_power": limit}
    keys = sicsim.Scenario(**PLAIN | changes | more, filter=kind)
    gains_db = rng.uniform(-14, 0, (users, cells))
    return sicsim.make_network(keys, CASE, number, gains_db), keys, 10 ** (targets_db / 10)


@pytest.mark.parametrize("kind", ["matched", "mmse"])
def test_exact_is_brute_force_and_no_bound_is_above_it(kind):
    rng, unsolvable, empty = np.random.default_rng(0), 0, 0
    for number in range(150):
        network, keys, targets = random_network(rng, kind, number)
        found, quick = (sicsim.allocate(f"jopco-{k}", network, keys) for k in ("exact", "grasp"))
        assert found.admitted.all() == (brute_force(network, targets, kind, 1) is not None)
        best = brute_force(network, targets, kind, 1, found.admitted)
        assert (found.powers.sum(), found.unproven) == (pytest.approx(best, rel=1e-8), False)
        assert best * (1 - 1e-8) <= found.lower_bound <= best
        assert quick.lower_bound <= brute_force(network, targets, kind, 1, quick.admitted)
        if number % 5 == 0:
            bound = shannon_bound(Stages(keys).coupling(network, 0), found.admitted)
            assert 0.2 * best < bound <= best or not found.admitted.all()
            assert bound <= best
        unsolvable += not found.admitted.all()
        empty += any(not len(cell.rho) for cell in network.cells)
    assert 20 < unsolvable < 100 and empty > 20


@pytest.mark.parametrize("kind", ["matched", "mmse"])
def test_with_limits_a_claim_of_the_optimum_is_true_and_any_other_answer_has_a_bound(kind):
    rng, unproven = np.random.default_rng(1), 0
    for number in range(200):
        network, keys, targets = random_network(rng, kind, number, limit=rng.uniform(2, 20))
        found = sicsim.allocate("jopco-exact", network, keys)
        if found.admitted.any():
            best = brute_force(network, targets, kind, 1, found.admitted, keys.max_power)
            assert found.lower_bound <= best <= found.powers.sum() * (1 + 1e-9)
            assert found.unproven or found.powers.sum() == pytest.approx(best, rel=1e-8)
            assert found.powers.max() <= keys.max_power
        unproven += found.unproven
    assert 0 < unproven < 40


def test_a_search_that_is_cut_short_is_unproven_and_the_same_each_time():
    keys = sicsim.Scenario(users=14, max_power=np.inf, snir_target_db=9)
    gains_db = np.kron(np.eye(2), np.ones((14, 1))) * 30 - 30
    network = sicsim.make_network(keys, CASE, 0, gains_db)
    best = sicsim.allocate("jopco-exact", network, keys)
    first, again = (
        sicsim.allocate("jopco-exact", network, sicsim.load_scenario(keys, node_limit=2))
        for _ in range(2)
    )
    assert first.unproven and not best.unproven and np.array_equal(first.admitted, best.admitted)
    assert first.lower_bound == again.lower_bound < best.powers.sum() <= first.powers.sum()


def like_sorted(rho, radio, receiver):
    order = np.argsort(-np.diag(rho))
    return order, receiver.held_powers(order)


ALLOCATORS = ["ap", "sorted", "equal", "jopco-margin", "jopco-local", "jopco-exact", like_sorted]


@pytest.mark.parametrize("kind", RECEIVERS)
@pytest.mark.parametrize("name", ALLOCATORS)
def test_with_no_leaks_each_cell_gives_what_a_single_cell_gives(kind, name):
    keys = {"filter": kind[0], "cancellation": kind[1], "snir_target_db": 5, "max_power": 0.9}
    keys, compared = sicsim.Scenario(**keys, equal_power=0.5), 0
    for number in range(8):
        gains_db = np.where(np.arange(12)[:, None] % 3 == np.arange(4), 0, -np.inf)
        network = sicsim.make_network(keys, CASE, number, gains_db)
        found = sicsim.allocate(name, network, keys)
        for cell, drop in enumerate(network.cells[:3]):
            alone = sicsim.allocate(name, drop, keys)
            assert found.admitted[cell::3].all() == alone.served
            if alone.served:
                assert found.powers[cell::3] == pytest.approx(alone.powers, rel=1e-9)
                compared += 1
        assert not found.unproven
    assert compared >= 5


@pytest.mark.parametrize("kind", RECEIVERS)
def test_served_users_meet_their_targets_and_an_own_rule_settles_where_the_built_in_does(kind):
    keys = sicsim.load_scenario(
        "network", sites=7, users=8, filter=kind[0], cancellation=kind[1], ebn0_db=4
    )
    network = sicsim.make_network(keys, CASE, 1)
    built_in, own = (sicsim.allocate(name, network, keys) for name in ("sorted", like_sorted))
    assert 0 < np.sum(~built_in.admitted) < 40 and own.served
    assert own.powers == pytest.approx(built_in.powers, rel=1e-7)
    for found in (built_in, sicsim.allocate("jopco-grasp", network, keys)):
        assert np.array_equal(found.powers > 0, found.admitted) and found.powers.max() <= 10**2.1
        for cell, order in enumerate(found.orders):
            others, members = network.serving != cell, np.flatnonzero(network.serving == cell)
            noise = 10**-10.3 + found.powers[others] @ network.gains[others, cell]
            raised = sicsim.load_scenario(keys, noise_dbm=10 * np.log10(noise))
            receiver = sicsim.make_receiver(network.cells[cell], raised)
            places = np.searchsorted(members, order)
            whole = [*places, *np.flatnonzero(~found.admitted[members])]
            snir = receiver.snir(whole, found.powers[members])[places]
            assert snir == pytest.approx(receiver.radio.snir_target[places], rel=1e-7)


def test_an_own_rule_settles_at_the_edge_and_is_cut_back_beyond_it():
    for target_db in (-1.6, 2):  # strongest first has finite powers up to about -1.5 dB
        network, keys = two_cells(target_db)
        built_in, own = (sicsim.allocate(name, network, keys) for name in ("sorted", like_sorted))
        assert own.served and own.powers == pytest.approx(built_in.powers, rel=1e-6)


def test_levels_that_never_settle_are_reported():
    def contrary(rho, radio):
        """Loud in quiet, and quiet in noise."""
        return range(len(rho)), [10.0 if radio.noise_density < 2 else 0.01] * len(rho)

    assert not sicsim.allocate(contrary, *two_cells(-4)).served


def test_an_own_allocator_may_ask_for_the_whole_network():
    network, keys = two_cells(-2)

    def without_the_last(network, radio):
        network.gains[:] = 0  # which must not reach anyone else
        return [[0, 2, 1], [3, 4]], [1, 2, 3, 4, radio.noise_density, 0]

    found = sicsim.allocate(without_the_last, network, keys)
    assert found.admitted.tolist() == [True] * 5 + [False] and network.gains.all()
    with pytest.raises(sicsim.InputError, match=r"the order \[0, 3\] for cell 0"):
        sicsim.allocate(lambda network: ([[0, 3], [4, 5]], np.ones(6)), network, keys)


@pytest.mark.parametrize(
    ("chips", "users", "expected"),
    [(4, 3, [5.2, 0, 0, 0]), (4, 8, [35.6, 5.8, 5.7, 4.3]), (16, 20, [13.3, 0, 0, 0])],
)
def test_the_share_turned_away_is_that_of_the_plain_trials_or_less(chips, users, expected):
    names, drops = ["sorted", "sorted", "jopco-local", "jopco-exact"], 8
    shares = np.zeros((4, drops))
    for row, name in enumerate(names):
        cancellation = "decided" if row else "none"
        keys = sicsim.load_scenario(
            "network", spreading_factor=chips, users=users, cancellation=cancellation
        )
        for number in range(drops):
            found = sicsim.allocate(name, sicsim.make_network(keys, CASE, number), keys)
            shares[row, number] = 100 * np.mean(~found.admitted)
    errors = shares.std(axis=1, ddof=1) / np.sqrt(drops)
    assert np.all(shares.mean(axis=1) <= np.array(expected) + 3 * errors + 0.05)
    assert np.all(shares.mean(axis=1) >= 0.6 * np.array(expected) - 3 * errors)
