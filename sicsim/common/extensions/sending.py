"""Giving the workers the very version of the user's functions that this process holds.

A worker that imports a module may get other code: the file may have been edited since a notebook
imported it, a script may have changed its values, and a cluster's worker keeps what it imported for
an earlier run. So a worker uses its own imports only if they give the same version. Otherwise it
takes copies of this process's modules.
"""

import contextlib
import io
import pickle
import sys
import uuid
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from sicbase.errors import InputError
from sicsim.common.extensions.modules import is_users_module, package_of
from sicsim.common.extensions.own import Own
from sicsim.common.extensions.versions import Version


@dataclass(frozen=True)
class Parcel:
    """The user's functions on their way to a worker, which opens it once.

    Attributes:
        digests: for each function, its version when the run began and its version now.
        to_import: the functions with only the names of the modules that can be imported.
        to_copy: the functions with copies of all the user's modules.
        trouble: why one of those two could not be made, and is empty.
    """

    token: str
    digests: list[set[str]] = field(compare=False)
    to_import: bytes = field(compare=False)
    to_copy: bytes = field(compare=False)
    trouble: str = field(compare=False)


_held: ContextVar[Parcel] = ContextVar("parcel")


def parcel_of(own: Own) -> Parcel:
    now = [Version(function) for function in own.functions()]
    digests = [{a.digest, b.digest} for a, b in zip(own.versions.values(), now, strict=True)]
    packages = {version.package for version in now}
    users = [
        name
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and name == module.__name__ != "__main__"
        and own.versions
        and (package_of(name) in packages or is_users_module(name))
    ]
    imported = {name: module for version in now for name, module in version.imported.items()}
    functions = dict(own.allocators), dict(own.filters)
    pickles = []
    trouble = ""
    for copied, modules in (([], {}), (users, imported)):
        try:
            with _copying(copied):
                pickles.append(_pickled((functions, modules)))
        except Exception as error:
            pickles.append(b"")
            trouble = repr(error)
    to_import, to_copy = pickles
    if not (to_import or to_copy):
        raise InputError(f"your functions cannot be sent to workers ({trouble}); use one worker")
    return Parcel(
        uuid.uuid4().hex, digests, b"" if to_import == to_copy else to_import, to_copy, trouble
    )


def hold(parcel: Parcel) -> None:
    """In a worker: the tasks that follow get their functions from this parcel."""
    _held.set(parcel)


def pickled_task(task: Callable[[], object], own: Own) -> bytes:
    """The task, with a mark in place of the user's functions."""
    return _pickled(task, marked=own)


def run_pickled(task: bytes) -> Any:
    return pickle.loads(task)()


def _held_functions() -> Own:
    own, modules = _opened(_held.get())
    sys.modules.update(modules)
    return own


@lru_cache(maxsize=1)
def _opened(parcel: Parcel) -> tuple[Own, dict[str, ModuleType]]:
    with contextlib.suppress(Exception):  # a cluster's worker may well lack the files
        own = Own(*pickle.loads(parcel.to_import)[0])
        found = zip(own.functions(), parcel.digests, strict=True)
        if all(Version(function).digest in digests for function, digests in found):
            return own, {}
    if not parcel.to_copy:
        raise InputError(
            "the workers do not find your modules as this process holds them, and cannot be sent "
            f"copies ({parcel.trouble}); restart Python if you have edited one, or use one worker"
        )
    functions, modules = pickle.loads(parcel.to_copy)
    return Own(*functions), modules


@contextlib.contextmanager
def _copying(names: Collection[str]) -> Iterator[None]:
    new = [sys.modules[k] for k in set(names) - cloudpickle.list_registry_pickle_by_value()]
    for module in new:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in new:
            cloudpickle.unregister_pickle_by_value(module)


def _pickled(value: object, marked: Own | None = None) -> bytes:
    copied = cloudpickle.list_registry_pickle_by_value()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        """It also copies modules that import each other, and functions with `functools.cache`."""

        def reducer_override(self, part: Any) -> Any:
            if part is marked:
                return _held_functions, ()
            if isinstance(part, ModuleType) and part.__name__ in copied:
                left_out = "__builtins__", "__loader__", "__spec__"
                contents = {k: v for k, v in vars(part).items() if k not in left_out}
                return _empty_module, (part.__name__,), contents, None, None, _fill
            if isinstance(part, type(_opened)) and part.__module__ in ("__main__", *copied):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def _fill(module: ModuleType, contents: dict[str, Any]) -> None:
    vars(module).update(contents)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)
