"""From raw values to a scenario that makes sense, or to the key that is wrong and why."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from sicsim.common.names import suggestion
from sicsim.radio.coding.sizes import CRC_BITS, SIZES
from sicsim.scenario.checking.problems import KeyProblem, problem_of_service
from sicsim.scenario.curves import implied_by_curves, used_by_curves
from sicsim.scenario.keys import LAYOUT_KEYS, Scenario, group_of
from sicsim.scenario.keys.curves import Curve
from sicsim.scenario.keys.fields import distinct, listed
from sicsim.scenario.keys.groups import DROPS, FILES, RUN, STOPPING, TRAFFIC
from sicsim.scenario.keys.services import Service
from sicsim.scenario.points import points_of, receiver_of
from sicsim.scenario.services import services_with_keys
from sicsim.scenario.units import check_units

MAX_POINTS = 10_000

_OWN_LISTS = ("users", "cases", "allocators", "offered_loads")


def checked(values: Mapping[str, Any]) -> Scenario:
    scenario = validated(values)
    scenario = scenario.model_copy(update=implied_by_curves(scenario))
    count = math.prod(len(swept) for swept in scenario.sweep.values())
    if count > MAX_POINTS:
        raise KeyProblem("sweep", f"{count:,} points is over the limit of {MAX_POINTS:,}")
    sweep = {name: _swept_values(name, swept) for name, swept in scenario.sweep.items()}
    scenario = scenario.model_copy(update={"sweep": sweep})
    _check_curves(scenario)
    for point in points_of(scenario):
        _check_together(point.keys)
    axes = ["users", *sweep]
    if scenario.plot_axis not in (None, *axes):
        raise KeyProblem("plot_axis", f"should be one of {', '.join(axes)}")
    if not set(scenario.plot_lines) <= set(sweep) - {scenario.plot_axis}:
        raise KeyProblem("plot_lines", "should list keys of [sweep], other than plot_axis")
    return scenario


def validated(values: Mapping[str, Any]) -> Scenario:
    """Each key is checked by itself, and not against the others."""
    try:
        return Scenario.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
    name = ".".join(part for part in error["loc"] if isinstance(part, str))
    entry = next((part for part in error["loc"] if isinstance(part, int)), 0)
    if error["type"] == "extra_forbidden":
        cause = _unknown_key(str(error["loc"][-1]), error["input"], name.rpartition(".")[0])
        raise KeyProblem(name, cause, entry)
    if error["type"] == "missing":
        raise KeyProblem(name, "is missing")
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if error["type"] in ("model_type", "dict_type"):
        cause = "should be a table"
    elif isinstance(error["input"], list) and len(error["loc"]) == 1 and "valid" in cause:
        cause = "should be one value (to try several, list them under [sweep])"
    shown = (
        str(error["input"]).lower() if isinstance(error["input"], bool) else repr(error["input"])
    )
    raise KeyProblem(name, f"{cause}, but is {shown[:80]}", entry)


def _unknown_key(name: str, value: Any, table: str) -> str:
    models: dict[str, Any] = {"services": Service, "curves": Curve, "": Scenario}
    if table and name in Scenario.model_fields:
        cause = f"is no key of a {table[:-1]}, which takes {', '.join(models[table].model_fields)}"
        if group_of(name) in (RUN, DROPS, STOPPING, FILES, TRAFFIC):
            return f"{cause}; move it above the first [[{table}]]"
        return f"{cause}. All {table} share one {name}, so it cannot be set for one of them alone"
    hint = suggestion(name, models[table].model_fields)
    if isinstance(value, dict) and not hint.endswith(("sweep?", "services?", "curves?")):
        tables = "[sweep], [[services]] and [[curves]]"
        hint = f"; keys stand at the top level, and the only tables are {tables}"
    return "unknown key" + hint


def _check_curves(scenario: Scenario) -> None:
    """Check that the curves use all that the scenario lists, and ask for nothing else."""
    if not scenario.curves:
        return
    pairs = [(curve.allocator, *receiver_of(curve, scenario)) for curve in scenario.curves]
    if len(set(pairs)) < len(pairs) or len({c.name for c in scenario.curves}) < len(pairs):
        raise KeyProblem("curves", "two have the same name, or the same allocator and receiver")
    for name, used in used_by_curves(scenario).items():
        values = scenario.sweep.get(name, listed(getattr(scenario, name)))
        if set(used) != set(values):
            where = "" if name == "allocators" else " of [sweep]"
            raise KeyProblem(
                "curves",
                f"they use {', '.join(map(str, used))}, but the scenario's {name} "
                f"has {', '.join(map(str, values))}; make them agree, or leave {name} out{where}",
            )


def _swept_values(name: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    place = f"sweep.{name}"
    if name not in Scenario.model_fields:
        raise KeyProblem(place, "unknown key" + suggestion(name, Scenario.model_fields))
    if name in _OWN_LISTS:
        raise KeyProblem(place, "is always swept; give its list at the top level, above [sweep]")
    if name in ("replications", "stop_capacity_width", "capacities", *LAYOUT_KEYS) or (
        name not in ("seed", "outage_target") and group_of(name) in (RUN, DROPS, FILES)
    ):
        raise KeyProblem(place, "holds for the whole run; set it at the top level, above [sweep]")
    try:
        if any(value is None for value in values):
            raise ValueError("should not list None")
        return distinct(tuple(getattr(validated({name: value}), name) for value in values))
    except KeyProblem as problem:
        raise KeyProblem(place, problem.cause) from None
    except ValueError as error:
        raise KeyProblem(place, str(error)) from None


def _check_together(scenario: Scenario) -> None:
    check_units(scenario)
    if scenario.matrices and scenario.channels:
        raise KeyProblem("channels", "cannot be given together with matrices")
    if scenario.gains_file and scenario.site_file:
        raise KeyProblem("gains_file", "cannot be given together with site_file")
    if scenario.user_file and not scenario.site_file:
        raise KeyProblem("user_file", "needs site_file too")
    if scenario.gains_file and not scenario.gains_unit:
        cause = "needs gains_unit too, which is never guessed: gain-db, loss-db or linear"
        raise KeyProblem("gains_file", cause)
    for service, keys in services_with_keys(scenario):
        if fault := _fault_in_block_size(keys):
            raise problem_of_service(scenario, service, "block_bits", fault)
    if scenario.min_distance_m > scenario.radius_m:
        raise KeyProblem("min_distance_m", f"should not exceed radius_m, {scenario.radius_m:g}")
    delays = len(scenario.tap_delays_ns)
    powers = len(scenario.tap_powers_db)
    if delays != powers:
        raise KeyProblem("tap_powers_db", f"has {powers} entries, but tap_delays_ns has {delays}")
    if scenario.multipath == "custom" and not delays:
        raise KeyProblem("multipath", "custom needs tap_delays_ns and tap_powers_db")
    by_name = {service.name: service for service in scenario.services}
    if any(by_name[service.name] != service for service in scenario.services):
        raise KeyProblem("services", "two different services have the same name")


def _fault_in_block_size(keys: Scenario) -> str | None:
    if keys.coding == "none":
        return None
    sizes = SIZES[keys.coding]
    least = max(sizes.least - CRC_BITS, 1)
    most = sizes.most - CRC_BITS
    if least <= keys.block_bits <= most:
        return None
    return (
        f"should be from {least} to {most} for {keys.coding}, whose blocks are {sizes.least} to "
        f"{sizes.most} bits with the CRC, but is {keys.block_bits}"
    )
