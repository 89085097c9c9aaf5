import numpy as np
import pytest
from scipy import stats

import sicsim
from sicsim.link.simulator import Link
from sicsim.scenario.names import CASES
from sicsim.seeding import Seeds
from tests.link_reference import reference_decisions, reference_inputs


def linked(case, allocator, number=0, **keys):
    scenario = sicsim.load_scenario("paper", **keys)
    drop = sicsim.make_drop(scenario, case, number)
    return (
        drop,
        Link(scenario, drop, Seeds(1, number)),
        sicsim.allocate(allocator, drop.rho, scenario),
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"multipath": "vehicular-b", "estimation_error": 0.05},
        {"multipath": "vehicular-b", "spreading_factor": 4, "users": 3, "cancellation": "perfect"},
        {"spreading_factor": 32, "users": 20},
        {"spreading_factor": 1, "users": 1},
    ],
)
def test_same_decisions_as_numpy(case, keys):
    drop, link, allocation = linked(case, "ap", symbols=700, snir_target_db=5, **keys)
    order, powers = allocation.order, allocation.powers
    expected = reference_decisions(
        drop, *reference_inputs(link), order, powers, "cancellation" in keys
    )
    assert np.array_equal(link.outputs(order, powers) < 0, expected)
    errors = (expected != link.bits)[:, :, :700].sum(axis=(1, 2))
    assert errors.sum() > 0
    assert np.array_equal(link.bit_errors(order, powers), errors)


def test_one_user_on_a_flat_channel_has_the_textbook_ber():
    errors = 0
    for number in range(20):
        _, link, allocation = linked(
            CASES[3],
            "jopco-exact",
            number,
            users=1,
            multipath="flat",
            symbols=100_000,
            max_power=np.inf,
        )
        errors += link.bit_errors(allocation.order, allocation.powers).sum()
    assert stats.binomtest(errors, 4_000_000, stats.norm.sf(np.sqrt(10))).pvalue > 0.01


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("allocator", ["ap", "jopco-exact"])
@pytest.mark.parametrize("multipath", ["flat", "exponential"])
def test_measured_snir_is_the_allocators_with_perfect_cancellation(case, allocator, multipath):
    drop, link, allocation = linked(
        case, allocator, users=10, multipath=multipath, cancellation="perfect", symbols=51_200
    )
    aligned = link.outputs(allocation.order, allocation.powers) * np.where(link.bits, -1, 1)
    measured = aligned.mean(axis=(1, 2)) ** 2 / aligned.var(axis=(1, 2))
    predicted = sicsim.Radio().snir(drop.rho, allocation.order, allocation.powers)
    # rho leaves out a user's interference with itself, at one symbol either way.
    own = [
        2 * abs(np.vdot(h[16:], h[:-16])) ** 2 / np.vdot(h, h).real ** 2 for h in drop.signatures
    ]
    assert measured == pytest.approx(1 / (1 / predicted + own), rel=0.02)
    assert (max(own) == 0) == (multipath == "flat")


def test_wrong_decisions_propagate_and_long_channels_interfere_with_themselves():
    def errors(**keys):
        runs = [linked(CASES[3], "sorted", k, max_power=np.inf, **keys) for k in range(10)]
        return sum(link.bit_errors(each.order, each.powers).sum() for _, link, each in runs)

    assert errors() > 2 * errors(cancellation="perfect")
    one = {"users": 1, "symbols": 40_000, "spreading_factor": 2}
    assert errors(multipath="vehicular-b", **one) > 2 * errors(multipath="flat", **one)
