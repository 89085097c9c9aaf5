"""When two numbers are one, and when two points have the same drops."""

import numpy as np
import pytest

from sicsim import Scenario
from sicsim.scenario.identity import differing_keys, drop_keys, has_search_limit
from sicsim.scenario.points import as_spelled_in
from sicsim.scenario.stages import Stages

LEFT = 0.1 + 0.2 - 0.3
LOOP = {"power_control": "closed-loop", "duration_s": 1}
CODE = {"coding": "turbo"}


@pytest.mark.parametrize(
    ("known", "value", "meant"),
    [
        ([0.1 + 0.2, 0.4], 0.3, 0.1 + 0.2),
        ([3e-21], 1e-21 * 3.0000000000001, 3e-21),
        ([0.3, 0.1 + 0.2], 0.30000000001, 0.30000000001),
        ([4e-21], 4e-17, 4e-17),
        ([4e-21, 1.0], 4e-17, 4e-17),
        ([LEFT, 0.1], 2 * LEFT, 2 * LEFT),
        ([0.0, 0.1], LEFT, 0),
        ([0.0, 0.1], -LEFT, 0),
        ([-0.1, LEFT, 0.1], 0.0, LEFT),
        ([-0.1, 5.551115123e-17], 0.0, 5.551115123e-17),
        (np.arange(-2, 2, 0.1).tolist(), 0.0, np.arange(-2, 2, 0.1)[20]),
        ([LEFT, 0.1], -LEFT, -LEFT),
        ([0.1], -0.1 + LEFT, -0.1 + LEFT),
        ([0.0, 0.1, -0.1], -0.1 + LEFT, -0.1),
        ([0.0], LEFT, LEFT),
        ([0.0, np.inf], LEFT, LEFT),
        ([0.0, 1e-16, 0.1], LEFT, LEFT),
        ([0.0, 1.0], 1e-16, 1e-16),
        ([0.0, 1.0], 2.0**-20, 2.0**-20),
        ([1e-20, 1.0], 0.0, 0),
        (["a", 2], 2, 2),
    ],
)
def test_which_numbers_are_one(known, value, meant):
    assert as_spelled_in(known, value) == meant


def test_tiny_numbers_differ():
    old, new = (Scenario(noise_density=each) for each in (4e-21, 4e-17))
    assert differing_keys(old, new) == [("noise_density", "4e-21", "4e-17")]


@pytest.mark.parametrize(
    ("keys", "changing"),
    [({}, []), (CODE, []), (LOOP, ["ber_target"]), (LOOP | CODE, ["bler_target"])],
)
def test_only_the_target_that_a_loop_works_with_changes_its_drops(keys, changing):
    before = drop_keys(Scenario(**keys))
    targets = "ber_target", "bler_target", "outage_target"
    assert [k for k in targets if drop_keys(Scenario(**keys, **{k: 0.3})) != before] == changing


@pytest.mark.parametrize(
    "keys", [{}, LOOP, {"filter": "mmse"}, {"node_limit": 5}, {"outages": "include"}]
)
def test_a_searchs_limit_is_the_one_that_the_solver_gets(keys):
    listed, searched = Scenario(**keys), Scenario(**keys, stop_capacity_width=2)
    differs = Stages(listed).tuning.node_limit != Stages(searched).tuning.node_limit
    assert (has_search_limit(listed), has_search_limit(searched)) == (False, differs)


@pytest.mark.parametrize("keys", [{"cancellation": "none"}, {"outages": "per-user"}])
def test_it_plays_no_part_without_solves_or_where_all_runs_have_it(keys):
    assert not has_search_limit(Scenario(**keys, stop_capacity_width=2))
