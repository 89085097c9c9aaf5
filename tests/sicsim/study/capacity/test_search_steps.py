"""The search's decisions, on curves that are given by a formula."""

import pytest

from sicsim.measures.capacities import Limit
from sicsim.study.capacity.search import CapacitySearch, Ending, Stopping, search_together


class Line:
    """The measure `a` is users / capacity, and `b` rises twice as fast."""

    fails_whole_drops = False

    def __init__(self, capacity, scatter):
        self.capacity, self.scatter = capacity, scatter

    def estimate(self, measure, users, drops, service=""):
        value, margin = users / self.capacity * (1 + (measure == "b")), self.scatter / drops**0.5
        return value, value - margin, value + margin

    def is_overloaded(self, users, drops):
        return False

    def most_users(self, wanted):
        return wanted


def searched(curves, measures="a"):
    limits = [Limit(name, name, 1.0) for name in measures]
    searches = [CapacitySearch(curve, limits, Stopping(2, 500)) for curve in curves]
    asked = [count for wanted in search_together(searches, 500) for count in wanted]
    return searches, asked


def test_the_first_limit_that_is_passed_decides():
    (search,), asked = searched([Line(41, 0.01)], "ab")
    assert (search.capacity.cause, search.capacity.estimate[0]) == ("b", pytest.approx(20.5))
    assert max(asked) <= 1.5 * 21 and (search.drops, search.ending) == (8, Ending.NARROW)


def test_allocators_that_are_searched_together_end_with_the_same_drops():
    (easy, hard), _ = searched([Line(20.5, 0.01), Line(30.5, 0.3)])
    assert easy.drops == hard.drops > 90 and easy.ending == hard.ending == Ending.NARROW
    assert hard.capacity.crossing.high - hard.capacity.crossing.low <= 2
