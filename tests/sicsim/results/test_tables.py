"""A number keeps its name, its unit and its place in any table."""

from dataclasses import replace

import pytest

import sicsim
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.results.dimensions import place_of
from sicsim.results.joining import joined
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind
from sicsim.scenario.points import points_of


def summary_of(**keys):
    scenario = sicsim.Scenario(**keys)
    rows = [
        ResultRow(place_of(point, "async-scrambled", allocator, users=4), {}, point.keys)
        for point in points_of(scenario)
        for allocator in point.keys.allocators
    ]
    return ResultTable(TableKind.SUMMARY, scenario, "users", rows)


def test_each_allocator_has_the_name_of_its_own_curve():
    curves = [{"name": "Old", "allocator": "ap"}, {"name": "New", "allocator": "sorted"}]
    table = summary_of(allocators=["ap", "sorted"], curves=curves)
    assert list(table.grouped(["allocator", "curve"])) == [("ap", "Old"), ("sorted", "New")]


def test_joined_runs_keep_their_own_keys_and_say_which_is_unfinished():
    swept = summary_of(allocators="ap", sweep={"antennas": [1, 2]})
    other = replace(summary_of(allocators="ap", antennas=4), unfinished="unfinished")
    table = joined({"a": swept, "b": other})
    assert list(table.grouped(["run", "antennas"])) == [("a", 1), ("a", 2), ("b", 4)]
    assert table.unfinished == "unfinished (b)"


@pytest.mark.parametrize(
    ("keys", "unit"), [({}, "relative"), ({"noise_dbm": -100, "max_power_dbm": 21}, "mW")]
)
def test_a_power_has_the_unit_of_its_run(keys, unit):
    heading = DROP_MEASURES["mean_power"].heading([sicsim.Scenario(**keys)])
    assert heading == f"Mean total power ({unit})"


@pytest.mark.parametrize(
    ("low", "high", "direction"),
    [(0.5, 0.9, -1), (0.5, 1, 0), (1, 2, 0), (1.1, None, 1), (None, None, 0)],
)
def test_a_change_is_clear_only_if_its_interval_does_not_hold_no_change(low, high, direction):
    assert TableCell(DROP_MEASURES["ber"].changed, None, low, high).direction == direction
