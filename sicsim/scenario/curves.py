"""What a scenario's `[[curves]]` say of its allocators and of its sweep."""

from typing import Any

from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS, receiver_of

CURVES_REST_ON = ("allocators", *RECEIVER_KEYS)


def used_by_curves(scenario: Scenario) -> dict[str, tuple[Any, ...]]:
    """The allocators that the curves use, and their values of each key of the receiver."""
    pairs = [(curve.allocator, *receiver_of(curve, scenario)) for curve in scenario.curves]
    columns = zip(CURVES_REST_ON, zip(*pairs, strict=True), strict=False)
    return {name: tuple(dict.fromkeys(values)) for name, values in columns}


def implied_by_curves(scenario: Scenario) -> dict[str, Any]:
    """The keys `allocators` and `sweep`, where the scenario leaves them to its curves.

    >>> curves = [{"name": "Rake", "allocator": "ap", "cancellation": "none"}]
    >>> implied_by_curves(Scenario(curves=[*curves, {"name": "SIC", "allocator": "sorted"}]))
    {'allocators': ('ap', 'sorted'), 'sweep': {'cancellation': ('none', 'decided')}}
    """
    if not scenario.curves:
        return {}
    used = used_by_curves(scenario)
    implied: dict[str, Any] = {}
    is_listed = "allocators" in scenario.model_fields_set
    if not is_listed and set(used["allocators"]) != set(scenario.allocators):
        implied["allocators"] = used["allocators"]
    swept = {
        name: used[name]
        for name in RECEIVER_KEYS
        if name not in scenario.sweep and used[name] != (getattr(scenario, name),)
    }
    return implied | ({"sweep": swept | scenario.sweep} if swept else {})
