"""What is wrong with a key, and where in its scenario that key stands."""

import contextlib
import itertools
import re
from collections.abc import Iterator

from sicbase.errors import InputError
from sicsim.scenario.keys import Origin, Scenario
from sicsim.scenario.keys.services import Service


class KeyProblem(InputError):
    """`key` is dotted for a key in a table, as in `sweep.max_power`.

    Where several tables have the same heading, `entry` says which of them it is, from 0.
    """

    def __init__(self, key: str, cause: str, entry: int = 0) -> None:
        super().__init__(key, cause, entry)
        self.entry = entry
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


def problem_of_service(
    keys: Scenario, service: Service | None, name: str, cause: str
) -> KeyProblem:
    """A problem with a key as it holds for one service, whose own value it may be."""
    if service is None:
        return KeyProblem(name, cause)
    cause = f"for the service {service.name}, {cause}"
    if getattr(service, name, None) is None:
        return KeyProblem(name, cause)
    return KeyProblem(f"services.{name}", cause, keys.services.index(service))


def source_of(scenario: Scenario) -> Origin:
    return scenario._source


def with_source(scenario: Scenario, source: Origin) -> Scenario:
    scenario._source = source
    return scenario


@contextlib.contextmanager
def located(source: Origin) -> Iterator[None]:
    """Put the scenario's name, and the key's line, in front of a problem with a key."""
    try:
        yield
    except KeyProblem as problem:
        overridden = source.overridden & {problem.key, problem.key.partition(".")[0]}
        place = ", as overridden" if overridden else _line_of(problem, source.text)
        raise InputError(f"{source.name}{place}: {problem}") from None


def _line_of(problem: KeyProblem, text: str) -> str:
    table, _, last = problem.key.rpartition(".")
    headers = re.finditer(rf"^[ \t]*\[+{re.escape(table)}\]", text, re.MULTILINE)
    header = next(itertools.islice(headers, problem.entry, None), None) if table else None
    pattern = rf"^[ \t]*(?:\[*|\w+\.)[\"']?{re.escape(last)}[\"']?[ \t]*[=\].]"
    found = re.compile(pattern, re.MULTILINE).search(text, header.end() if header else 0)
    return f": line {text.count(chr(10), 0, found.start()) + 1}" if found else ""
