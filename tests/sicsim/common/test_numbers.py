"""Numbers for people are rounded to what their intervals support, and stay true."""

import math

import numpy as np
import pytest

from sicsim.common.numbers import exact, percent, rounded, shared_exponent
from tests.support import numbers_in

RATE, RATIO, CHANGE = {"is_rate": True}, {"no_change": 1}, {"no_change": 0}


@pytest.mark.parametrize(
    ("estimate", "options", "text"),
    [
        ((24.237, 23.71, 24.79), {}, "24.2 (23.7 to 24.8)"),
        ((24.237, 23.93, 24.55), {}, "24.2 ± 0.3"),
        ((24.237, 23.95, 24.524), {}, "24.24 ± 0.29"),
        ((1234.5, 700.0, 1800.0), {}, "1200 (700 to 1800)"),
        ((0.00177, 0.00151, 0.00207), RATE, "1.77e-3 (1.51e-3 to 2.07e-3)"),
        ((0.00177, 0.00151, 0.00207), RATE | {"exponent": -4}, "17.7e-4 (15.1e-4 to 20.7e-4)"),
        ((0.0002, 1e-5, 0.009), RATE, "2e-4 (0.1e-4 to 90e-4)"),
        ((0.0002, 3e-40, 0.009), RATE, "2e-4 (3e-40 to 90e-4)"),
        ((2.22, 0.80, 7.59), RATIO, "2.2 (0.8 to 7.6)"),
        ((1.42, 0.996, 1.85), RATIO, "1.4 (0.996 to 1.9)"),
        ((-0.41, -0.816, -0.004), CHANGE, "-0.4 (-0.8 to -0.004)"),
        ((0.46, 0.0002, 1823.0), RATIO, "0.5 (0.0002 to 1820)"),
        ((2.52, 0.01, 970.0), {}, "3 (0.01 to 970)"),
        ((1.04, 1.001, 9.0), RATIO, "1.04 (1.001 to 9.0)"),
        ((1e-7, 1e-25, 8.3e10), RATIO, "1e-7 (1e-25 to 8e10)"),
        ((2e7, 0.96, 9.7e14), RATIO, "2e7 (9.6e-1 to 1e15)"),
        ((0.7, 0.7 - 1e-16, 0.7 + 1e-16), {}, "0.700"),
        ((math.inf, 2.13, math.inf), RATIO, "inf (2.1 to inf)"),
        ((0.0, 0.0, 0.0311), RATE, "< 0.032"),
        ((None, 40.07, None), {}, "> 40.0"),
        ((None, None, -40.07), {}, "< -40.0"),
        ((None, 3.337, 9.991), CHANGE, "? (3.33 to 10.00)"),
        ((None, 2e-3, 5e-3), RATE | {"exponent": -3}, "? (2.0e-3 to 5.0e-3)"),
        ((None, 0.0, math.inf), RATIO, "None"),
        ((15.9234, None, None), {}, "15.9"),
        ((0.0167, None, None), {"in_db": True}, "0.02"),
        ((5_000_000_001, None, None), {}, "5000000001"),
        ((8.04, 6.0, None), {}, "8.0 (6.0 to ?)"),
        ((None, None, None), {}, "None"),
    ],
)
def test_a_value_is_rounded_to_what_its_interval_supports(estimate, options, text):
    assert str(rounded(estimate, **options)) == text


def test_no_end_is_rounded_onto_or_across_no_change_or_zero():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        no_change = rng.choice([0, 1])
        near = no_change + rng.choice([-1, 1]) * 10 ** rng.uniform(-9, 0)
        halves = 10 ** rng.uniform(-3, 1) * np.array([1, rng.choice([1, 1.01, 4])])
        ends = near + rng.choice([-1, 1]) * np.cumsum([0, *halves])
        low, value, high = np.sort(ends).tolist()
        _, *written = numbers_in(str(rounded((value, low, high), no_change=no_change)))
        for end, text in zip((low, high), written, strict=True):
            assert all(np.sign(end - k) == np.sign(round(text - k, 14)) for k in (0, no_change))
            assert text == pytest.approx(end, abs=(high - low) / 4)


def test_a_value_stays_within_its_interval_however_wide_that_is():
    rng = np.random.default_rng(0)
    for centre, width in rng.uniform([-9, -3], [9, 1.3], (1000, 2)).tolist():
        value, factor = 10**centre, 10**10**width
        text = str(rounded((value, value / factor, value * factor), no_change=1, exponent=0))
        written, low, high = numbers_in(text)
        assert 0 < low <= written <= high and written == pytest.approx(value, rel=0.5), text


@pytest.mark.parametrize(
    ("value", "text"),
    [(1e-5, "1e-5"), (2.5e-6, "2.5e-6"), (2**63 - 1, "9223372036854775807"), (-9.54, "-9.54")],
)
def test_a_given_number_keeps_all_its_digits(value, text):
    assert str(exact(value)) == text


def test_a_share_never_becomes_none_or_all_by_rounding():
    assert list(map(percent, (0, 0.00004, 0.05, 0.387, 0.9996, 1))) == [
        *("0%", "0.004%", "5%", "39%", "99.96%", "100%")
    ]


def test_a_column_shares_a_power_of_ten_unless_its_values_are_far_apart():
    def shared(*values):
        return shared_exponent([(value, None, None) for value in values], is_rate=True)

    assert (shared(3e-4, 2e-3, 0.02), shared(0.5, 0.1), shared(1e-12, 0.1)) == (-3, 0, None)
