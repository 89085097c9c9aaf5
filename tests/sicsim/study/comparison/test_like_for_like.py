"""The rule that says whether two sides served their users equally well."""

import pytest

import sicsim
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.study.comparison.like_for_like import serving_of
from sicsim.study.comparison.rows import Finding, comparison_row


def row(name, value, baseline, is_clear):
    measure = DROP_MEASURES[name]
    neutral = measure.changed.no_change
    change = value / (baseline or 1e-9) if neutral else value - baseline
    ends = sorted([change, (change + neutral) / 2 if is_clear else 2 * neutral - change])
    found = Finding(measure, (change, *ends), value, baseline, paired_drops=100)
    return comparison_row({}, sicsim.Scenario(ber_target=1e-3), "", found)


@pytest.mark.parametrize(
    ("sides", "caveat"),
    [
        ({"below_target": (0.3, 0.1, True)}, "serves its users worse"),
        ({"below_target": (0.1, 0.3, True)}, "serves its users better"),
        ({"below_target": (0.3, 0.1, False)}, "may serve its users worse"),
        ({"below_target": (0.1, 0.3, False)}, "may serve its users better"),
        ({"below_target": (0.12, 0.1, False)}, ""),
        (
            {"unserved": (0.2, 0.1, True), "below_target": (0, 0.3, True)},
            "serves its users worse in some ways",
        ),
        ({"ber": (4e-3, 2e-3, True)}, "serves its users worse"),
        ({"ber": (8e-4, 2e-4, True)}, ""),
        ({"ber": (2.2e-3, 2e-3, True)}, ""),
        ({"ber": (4e-3, 2e-3, False)}, ""),
        ({"ber": (8e-3, 2e-3, False)}, "may serve its users worse"),
        ({"ber": (8e-3, 0.0, False)}, ""),
        ({"ber": (2e-3, 2e-3, False), "ber_predicted": (9e-3, 2e-3, True)}, ""),
    ],
)
def test_caveats(sides, caveat):
    serving = serving_of({name: row(name, *each) for name, each in sides.items()})
    assert (serving.value, serving.may_be_worse) == (caveat, "worse" in caveat)
