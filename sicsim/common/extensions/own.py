"""Allocators and filters of the user's own, which are named, found and guarded alike."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any, Literal

from sicbase.errors import InputError
from sicsim.common.extensions.older_digests import source_digest
from sicsim.common.extensions.versions import Version
from sicsim.common.names import canonical, suggestion

Role = Literal["allocator", "filter"]
Functions = Mapping[str, Callable[..., Any]]

# A function may change its own state, as by filling a cache, and that makes no new version of it.
# This maps the digest with which a run left such a function to the one with which it began.
_BEGUN_AS: dict[str, str] = {}


@dataclass(frozen=True)
class Own:
    """The user's functions that a run uses, by name. Tasks take them along to the workers."""

    allocators: Functions = field(default_factory=dict)
    filters: Functions = field(default_factory=dict)

    def by_role(self) -> dict[Role, Functions]:
        return {"allocator": self.allocators, "filter": self.filters}

    def functions(self) -> list[Callable[..., Any]]:
        return [*self.allocators.values(), *self.filters.values()]

    @cached_property
    def versions(self) -> dict[tuple[Role, str], Version]:
        """By role and name, as they were when this was first asked for."""
        return {
            (role, name): Version(function)
            for role, functions in self.by_role().items()
            for name, function in functions.items()
        }

    def digests(self, role: Role) -> dict[str, str]:
        """By name, the versions under which the functions' results are stored."""
        found = {name: self.versions[role, name].digest for name in self.by_role()[role]}
        return {name: _BEGUN_AS.get(digest, digest) for name, digest in found.items()}

    def changed_since(self, stored: Mapping[Role, Mapping[str, str]]) -> Iterator[str]:
        """The functions whose digests, of any format, are not those that a store has."""
        for role, functions in self.by_role().items():
            for name, digest in self.digests(role).items():
                if stored[role].get(name, digest) not in (digest, source_digest(functions[name])):
                    yield f"the {role} {name}"

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """What the functions do to themselves in here leaves their versions as they are."""
        before = [digest for role in self.by_role() for digest in self.digests(role).values()]
        try:
            yield
        finally:
            for function, digest in zip(self.functions(), before, strict=True):
                _BEGUN_AS.setdefault(digest, digest)
                _BEGUN_AS.setdefault(Version(function).digest, digest)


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
