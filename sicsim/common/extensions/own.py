"""Allocators and filters of the user's own, which are named, found and guarded alike."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Any, Literal

from sicbase.errors import InputError
from sicsim.common.names import canonical, suggestion

Role = Literal["allocator", "filter"]
Functions = Mapping[str, Callable[..., Any]]


@dataclass(frozen=True)
class Own:
    """The user's functions that a run uses, by name. Tasks take them along to the workers."""

    allocators: Functions = field(default_factory=dict)
    filters: Functions = field(default_factory=dict)

    def by_role(self) -> dict[Role, Functions]:
        return {"allocator": self.allocators, "filter": self.filters}


def checked_functions(role: Role, given: Functions | None, reserved: Collection[str]) -> Functions:
    """What a user passed as `allocators` or `filters`."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{role}s must map names to functions; name built-in ones in the scenario")
    for name, function in (given or {}).items():
        if not (isinstance(name, str) and callable(function)):
            raise InputError(f"{role}s: {name!r} must be a name, and its value a function")
        if canonical(name) in reserved:
            raise InputError(f"{role}s: {name} is a built-in name; give yours another")
    return given or {}


def find_functions(
    role: Role, names: Iterable[str], given: Functions, built_in: Collection[str]
) -> Functions:
    """For each name: the function given, or else an installed package's, or else none if built in.

    Packages offer theirs as entry points of the group `sicsim.allocators` or `sicsim.filters`.
    """
    found = {}
    installed = {entry.name: entry for entry in entry_points(group=f"sicsim.{role}s")}
    for name in names:
        if name in given:
            found[name] = given[name]
        elif name in installed:
            try:
                found[name] = installed[name].load()
            except Exception as error:
                raise InputError(f"{name} cannot be loaded: {error!r}") from error
        elif name not in built_in:
            known = [*built_in, *given, *installed]
            hint = suggestion(name, known) or f"; choose from {', '.join(known)}"
            raise InputError(f"there is none named {name!r}{hint}")
    return found
