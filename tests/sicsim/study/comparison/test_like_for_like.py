"""The rule that says whether two sides served their users equally well."""

import pandas as pd
import pytest

import sicsim
from sicsim.api.comparing import compare_folders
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


@pytest.mark.parametrize(
    ("found", "of_change", "of_sides"),
    [
        ({"left_out_drops": 5}, ["left-out"], ["left-out"]),
        ({"left_out_drops": 4}, [], []),
        ({"is_same": True}, ["none-differed"], []),
        ({"is_same": True, "are_twins": True}, [], []),
    ],
)
def test_the_marks_that_come_from_pairing(found, of_change, of_sides):
    finding = Finding(DROP_MEASURES["mean_power"], (0.0, -1.0, 1.0), 2.0, 2.0, 80, **found)
    cells = comparison_row({}, sicsim.Scenario(), "", finding).cells
    names = [[mark.name for mark in cells[k].marks] for k in ("change", "baseline_value")]
    assert names == [of_change, of_sides]


def test_services_and_savings_are_qualified_as_the_powers_of_all_users_are(
    tmp_path, small, no_figures
):
    """AP misses targets, which its error rate cannot show here, since the target is so high."""
    keys = {"users": 6, "symbols": 0, "ber_target": 0.4, "allocators": ["sorted", "ap"]}
    results = sicsim.run(small(**keys, services=[{"name": "a"}]), tmp_path, workers=1)
    whole = pd.DataFrame(sicsim.compare(results)).set_index("quantity")
    service = pd.DataFrame(sicsim.compare(results, by_service=True)).set_index("quantity")
    assert whole.caveat.mean_power == service.caveat.power_per_user == "serves its users worse"
    assert {"under-target", "serves-worse"} <= set(whole.marks.power_ratio_db.split())
    against_ap = pd.DataFrame(sicsim.compare(results, baseline="ap")).set_index("quantity")
    assert "baseline-falls-short" in against_ap.marks.mean_power


def test_a_service_that_the_baseline_lacks_is_left_out(tmp_path, small, no_figures):
    keys = {"users": 2, "drops": 2, "allocators": "ap", "coding": "convolutional-1/2"}
    keys |= {"block_bits": 20}
    own, other = (
        sicsim.run(
            small(**keys, services=[{"name": "a"}, {"name": name}]), tmp_path / name, workers=1
        )
        for name in "bc"
    )
    changes, notes = compare_folders(own, None, {}, other, None, by_service=True)
    assert changes.values_of("service") == ["a"]
    assert "a service that the baseline lacks is left out: b" in notes
