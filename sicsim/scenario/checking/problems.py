"""What is wrong with a key, and where in its scenario that key stands."""

import contextlib
import re
from collections.abc import Iterator

from sicbase.errors import InputError
from sicsim.scenario.keys import Origin, Scenario


class KeyProblem(InputError):
    """`key` is dotted for a swept key, as in `sweep.max_power`."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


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
        place = ", as overridden" if overridden else _line_of(problem.key, source.text)
        raise InputError(f"{source.name}{place}: {problem}") from None


def _line_of(key: str, text: str) -> str:
    table, _, last = key.rpartition(".")
    header = re.search(rf"^[ \t]*\[+{re.escape(table)}\]", text, re.MULTILINE) if table else None
    pattern = rf"^[ \t]*(?:\[*|\w+\.)[\"']?{re.escape(last)}[\"']?[ \t]*[=\].]"
    found = re.compile(pattern, re.MULTILINE).search(text, header.end() if header else 0)
    return f": line {text.count(chr(10), 0, found.start()) + 1}" if found else ""
