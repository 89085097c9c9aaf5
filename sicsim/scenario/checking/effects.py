"""Which of a scenario's keys have no effect in its use, by their declared conditions."""

from collections.abc import Iterable
from dataclasses import replace

from pydantic import BaseModel

from sicsim.scenario.checking.problems import KeyProblem, problem_of_service
from sicsim.scenario.keys import Scenario, conditions_of
from sicsim.scenario.keys.conditions import Condition, Situation, Use
from sicsim.scenario.keys.services import Service
from sicsim.scenario.points import points_of
from sicsim.scenario.services import distinct_services, keys_of_service


def idle_keys(
    scenario: Scenario, use: Use, names: Iterable[str] = Scenario.model_fields
) -> dict[str, str]:
    """The keys that the user set or swept, but that have no effect, each with the reason.

    Raises:
        KeyProblem: a condition that does not hold refuses the key.
    """
    situations = [Situation(point.keys, scenario, use) for point in points_of(scenario)]
    idle = {}
    for name in names:
        default = Scenario.model_fields[name].default
        swept = scenario.sweep.get(name)
        if not swept and getattr(scenario, name) == default:
            continue
        failures = [_first_failure(name, situation) for situation in situations]
        for failure, situation in zip(failures, situations, strict=True):
            if failure and failure.refuses == "set" and getattr(situation.keys, name) != default:
                raise KeyProblem(name, failure.otherwise)
        if failures[0] and all(failures):
            if swept and failures[0].refuses:
                raise KeyProblem(f"sweep.{name}", f"it has no effect: {failures[0].otherwise}")
            idle[name] = failures[0].otherwise
        elif swept and getattr(scenario, name) not in (default, *swept):
            idle[f"{name} above [sweep]"] = "the swept values take its place"
        if name == "services":
            idle |= _idle_in_services(situations)
    return idle


def _idle_in_services(situations: Iterable[Situation]) -> dict[str, str]:
    """The same for the services' own keys, each in the situation of that service's users."""
    failures: dict[str, list[Condition | None]] = {}
    for situation in situations:
        for service in distinct_services(situation.keys):
            its_own = replace(situation, keys=keys_of_service(situation.keys, service))
            for name in service.model_dump(exclude_none=True):
                failure = _first_failure(name, its_own, Service)
                if failure and failure.refuses:
                    raise problem_of_service(situation.keys, service, name, failure.otherwise)
                failures.setdefault(f"{name} of the service {service.name}", []).append(failure)
    return {key: found[0].otherwise for key, found in failures.items() if found[0] and all(found)}


def _first_failure(
    name: str, situation: Situation, model: type[BaseModel] = Scenario
) -> Condition | None:
    return next((each for each in conditions_of(name, model) if not each.holds(situation)), None)


def notes_on(idle: dict[str, str]) -> list[str]:
    return [f"{name} has no effect: {reason}" for name, reason in idle.items()]
