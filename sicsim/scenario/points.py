"""A study is a whole scenario, and its points are the combinations of its swept values."""

import itertools
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.curves import Curve

RECEIVER_KEYS = "filter", "cancellation", "parallel_stages"
"""The keys that a curve may set for itself."""


@dataclass(frozen=True)
class Point:
    """One combination of the swept values.

    Attributes:
        index: its place in the study.
        keys: the scenario with the swept values in place, and with no sweep of its own.
        labels: the swept values, as the summary shows them.
        stored_as: the number under which a store keeps its drops.
        positions: for each allocator, the number under which the store keeps the results of its
            present version.
        as_release_4: true in a folder whose closed loop was begun by release 4. Its drops are then
            simulated just as that release did, so that old and new ones belong together.
    """

    index: int
    keys: Scenario
    labels: dict[str, float | int | str]
    stored_as: int = 0
    positions: Mapping[str, int] = field(default_factory=dict)
    as_release_4: bool = False

    def has_values(self, values: Mapping[str, Any]) -> bool:
        return all(getattr(self.keys, name) == value for name, value in values.items())

    def for_one_count(self, users: int) -> "Point":
        """The point with which a drop of so many users is made.

        A run of listed counts makes its largest drop, and takes the others from that. A search has
        no largest count, so it makes each drop for its own count.
        """
        return self.with_keys(users=(users,)) if self.keys.stop_capacity_width else self

    def with_keys(self, **changes: Any) -> "Point":
        return replace(self, keys=self.keys.model_copy(update=changes))


class Study:
    """A whole run. Its scenario decides the tables' columns, and each point gives some rows."""

    def __init__(self, scenario: Scenario, points: list[Point] | None = None) -> None:
        """A store gives the `points`, with the numbers under which it keeps them."""
        self.scenario = scenario
        self.points = points or points_of(scenario)

    @property
    def exact_columns(self) -> list[str]:
        """The swept keys whose values would merge in a table of ten digits."""
        return [
            name
            for name, values in self.scenario.sweep.items()
            if isinstance(values[0], float)
            and len({f"{value:.10g}" for value in values}) < len(values)
        ]


def points_of(scenario: Scenario) -> list[Point]:
    """The last swept key varies fastest. Formats 1 to 5 refer to points by this order.

    With `curves`, a point has only the curves and allocators of its own receiver, and one that has
    none is left out.
    """
    points: list[Point] = []
    for values in itertools.product(*scenario.sweep.values()):
        swept = dict(zip(scenario.sweep, values, strict=True))
        labels = {name: label(value) for name, value in swept.items()}
        keys = scenario.model_copy(update=swept | {"sweep": {}})
        if scenario.curves:
            here = receiver_of(None, keys)
            curves = [curve for curve in scenario.curves if receiver_of(curve, scenario) == here]
            named = {curve.allocator for curve in curves}
            allocators = tuple(name for name in scenario.allocators if name in named)
            keys = keys.model_copy(update={"allocators": allocators, "curves": tuple(curves)})
        if keys.allocators:
            positions = {name: place for place, name in enumerate(keys.allocators)}
            points.append(Point(len(points), keys, labels, len(points), positions))
    return points


def receiver_of(curve: Curve | None, scenario: Scenario) -> tuple[Any, ...]:
    """Its values of the `RECEIVER_KEYS`. What it leaves unset is the scenario's."""
    own = [getattr(curve, name, None) for name in RECEIVER_KEYS]
    usual = [getattr(scenario, name) for name in RECEIVER_KEYS]
    return tuple(other if mine is None else mine for mine, other in zip(own, usual, strict=True))


def label(value: Any) -> float | int | str:
    if isinstance(value, float | int | str) and not isinstance(value, bool):
        return value
    return json.dumps(value, default=lambda service: service.model_dump(exclude_none=True))


def as_spelled_in(known: Collection[Any], value: Any, beside: Collection[Any] = ()) -> Any:
    """The one known number that is meant by `value`, or else `value` itself.

    Two numbers are the same if tables print them alike, or if one is 0 and the other is what steps
    that should add up to 0 have left. The steps are among the `known` numbers or those `beside`.

    >>> as_spelled_in([0.1 + 0.2, 0.4], 0.3), as_spelled_in([0.4], 0.3)
    (0.30000000000000004, 0.3)
    >>> as_spelled_in([0.0, 0.1], 0.1 + 0.2 - 0.3), as_spelled_in([0.0, 0.1], 4e-17)
    (0.0, 4e-17)
    """
    if not isinstance(value, float) or value in known:
        return value
    numbers = [each for each in known if isinstance(each, float)]
    alike = {each for each in numbers if f"{each:.10g}" == f"{value:.10g}"}
    if not alike:
        steps = [*numbers, *beside]
        alike = {k for k in numbers if 0 in (k, value) and _is_left_by_rounding(k + value, steps)}
    return alike.pop() if len(alike) == 1 else value


def _is_left_by_rounding(value: float, neighbours: Collection[float]) -> bool:
    """Adding such numbers can leave only a small multiple of the last bit of the smallest of them.

    A tiny number that someone has chosen, such as 1e-17, is no such multiple.
    """
    smallest = min((abs(each) for each in neighbours if each not in (0, value)), default=math.inf)
    if smallest == math.inf:
        return False
    bits = abs(value) / math.ulp(smallest) * 4  # a sum of smaller terms may have two bits more
    # The value may come from a table, which has ten digits of it.
    return 0.5 < bits < 2**20 and math.isclose(bits, round(bits), rel_tol=1e-9)
