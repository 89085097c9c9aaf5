"""The version of a user's function: one digest of its code, and of all that the code uses.

It follows the user's own functions, classes, modules and values. Of a library it takes only names,
and of this project not even the names of modules, so that those are free to move.
"""

import contextlib
import copyreg
import dataclasses
import hashlib
import importlib
import importlib.util
import logging
import os
import random
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, MappingView
from functools import cached_property, partial
from itertools import takewhile
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from sicsim.common.extensions.bytecode import (
    Import,
    imports_in,
    meaning_of,
    uses_in,
    with_inner_code,
)
from sicsim.common.extensions.modules import PROJECT, is_users_module, package_of

FEW = 5
"""A function whose version is unchanged is still run again on about so many stored drops."""

# What Python and libraries note in modules and classes. It tells where they are, or repeats them.
_NOT_CONTENT = frozenset(
    """__doc__ __file__ __name__ __module__ __firstlineno__ __dict__ __weakref__ __slotnames__
    __annotations__ __annotate_func__ __annotations_cache__ __dataclass_fields__ __builtins__
    __cached__ __loader__ __spec__ __package__ __path__ __warningregistry__ _abc_impl
    __pydantic_core_schema__ __pydantic_validator__ __pydantic_serializer__ __signature__
    __pydantic_parent_namespace__ __pydantic_decorators__""".split()  # noqa: SIM905
)
_PLAIN = type(None), bool, float, complex, str, bytes
_WITHOUT_CONTENT = np.random.RandomState, random.Random, logging.Logger, type(os.environ)
_LONGEST_TYPED_SEED = 2**64  # one that NumPy draws for itself has 128 bits


class Version:
    """What a function is made of at this moment.

    Attributes:
        digest: 20 hexadecimal digits.
        package: the package in which the function was written. It counts as the user's own even if
            it is installed, as that of an entry point is.
        imported: by name, the user's modules that the code imports only once it runs.
        is_shallow: true if the digests of formats 2 to 6 saw all of it. They did not look into
            packages, into imports within a function, or into a module that is passed around.
    """

    def __init__(self, function: object) -> None:
        written = function
        while isinstance(written, partial):
            written = written.func
        home = getattr(written, "__module__", None)
        self.package = None if package_of(home) in PROJECT else package_of(home)
        self.imported: dict[str, ModuleType] = {}
        self.is_shallow = is_users_module(home)
        self.digest = self._digest_of(function)
        if self.imported:  # an import may have added to a value that was already read
            self.digest = self._digest_of(function)

    def _is_own(self, module: object) -> bool:
        return package_of(module) == self.package or is_users_module(module)

    def _library(self, module: object) -> str:
        """The public part of a library's module, such as `scipy.linalg`. Other modules may move."""
        if package_of(module) in PROJECT or self._is_own(module):
            return ""
        package, *inner = str(module).split(".")
        return ".".join([package, *takewhile(lambda part: not part.startswith("_"), inner)])

    def _digest_of(self, start: object) -> str:
        digest = hashlib.sha256()
        seen: dict[int, tuple[int, object]] = {}  # holding a value keeps its id from being reused
        waiting = [start]
        while waiting:
            value = waiting.pop()
            if (data := _plain_data(value)) is not None:
                digest.update(f"{type(value).__name__} {len(data)}:".encode())
                digest.update(data)
            elif id(value) in seen:
                digest.update(f"again {seen[id(value)][0]}:".encode())
            else:
                if not isinstance(value, tuple | frozenset | CodeType):  # equal ones may be shared
                    seen[id(value)] = len(seen), value
                contents = self._contents(value)
                digest.update(f"{type(value).__name__} of {len(contents)}:".encode())
                waiting += reversed(contents)
        return digest.hexdigest()[:20]

    def _contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):  # it may hold a wrapper's attributes
            return [item for item in value.items() if item[0] not in {"__doc__", "__module__"}]
        if type(value) in (set, frozenset):
            return sorted(value, key=_order_in_a_set)
        if isinstance(value, CodeType):
            return meaning_of(value)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            if _is_numbas(value):  # a `jitclass`, whose base is the class as it was written
                return [value.__bases__]
            if self._is_own(value.__module__):
                return [type(value), value.__bases__, *_members(value)]
            return [self._library(value.__module__), value.__qualname__]
        if isinstance(value, ModuleType):
            if not self._is_own(value.__name__):
                return [self._library(value.__name__)]
            self.is_shallow = False
            return _members(value)
        return self._of_object(value)

    def _of_function(self, function: FunctionType) -> list[Any]:
        # `functools.wraps` gives a function another's module and name, but not its globals.
        is_own_code = self._is_own(function.__globals__.get("__name__"))
        if not self._is_own(function.__module__):
            if not (is_own_code or "<locals>" in function.__qualname__):
                return [self._library(function.__module__), function.__qualname__]
            self.is_shallow = False
        captured = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the cell is empty
                captured.append(cell.cell_contents)
        held = [*captured, *_members(function)]
        if not is_own_code:  # a library's decorator made it
            return [function.__code__.co_qualname, *held]
        defaults = function.__defaults__, function.__kwdefaults__
        used = [*held, *self._values_used_by(function)]
        return [function.__code__, *defaults, *used, *self._modules_named_by(function, used)]

    def _values_used_by(self, function: FunctionType) -> Iterator[Any]:
        """Of a module, only what the code takes from it. So a neighbour may change freely."""
        codes = list(with_inner_code(function.__code__))
        package = function.__globals__.get("__package__")
        bound: dict[str, list[Any]] = defaultdict(list)
        for code in codes:
            for statement in imports_in(code):
                values = self._bound_by(statement, package)
                bound[statement.variable] += values
                if statement.variable not in (*code.co_varnames, *code.co_cellvars):
                    yield from values  # whole, since other functions can reach that variable
        for code in codes:
            for name, attributes, is_global in uses_in(code):
                values = list(bound.get(name, ()))
                if is_global and name in function.__globals__ and name not in _NOT_CONTENT:
                    values.append(function.__globals__[name])
                yield from (self._taken_from(value, attributes) for value in values)

    def _modules_named_by(self, function: FunctionType, used: list[Any]) -> list[ModuleType]:
        """If it imports by a call, any text that it holds may be the name of a module."""
        codes = list(with_inner_code(function.__code__))
        is_called = any({"import_module", "__import__"} & {*code.co_names} for code in codes)
        if not (is_called or any(each is importlib.import_module for each in used)):
            return []
        constants = [each for code in codes for each in code.co_consts if each != function.__doc__]
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        names = [each for each in (*constants, *defaults, *used) if type(each) is str]
        package = function.__globals__.get("__package__")
        return [module for name in names if (module := self._module(name, package))]

    def _taken_from(self, value: Any, attributes: list[str]) -> Any:
        for depth, name in enumerate(attributes):
            is_own = isinstance(value, ModuleType) and self._is_own(value.__name__)
            if not (is_own and name in vars(value)):
                break
            self.is_shallow &= depth == 0
            value = None if name in _NOT_CONTENT else vars(value)[name]
        return value

    def _bound_by(self, statement: Import, package: str | None) -> list[Any]:
        """The value that an import of one of the user's modules gives, or else none."""
        if (module := self._module(statement.module, package)) is None:
            return []
        if statement.taken is None:
            return [module if statement.is_renamed else sys.modules[package_of(module.__name__)]]
        if "__path__" in vars(module):
            self._module(f"{module.__name__}.{statement.taken}", None)
        return [getattr(module, statement.taken, None)]

    def _module(self, name: str, package: str | None) -> ModuleType | None:
        """Import one of the user's modules now. If that fails, the function itself will say so."""
        try:
            name = importlib.util.resolve_name(name, package)
            if not self._is_own(name):
                return None
            module = importlib.import_module(name)
        except Exception:
            return None
        self.is_shallow = False
        while name:
            self.imported[name] = sys.modules[name]
            name = name.rpartition(".")[0]
        return module

    def _of_object(self, value: Any) -> list[Any]:
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, np.random.Generator):  # its state moves on with every call
            seed = getattr(value.bit_generator.seed_seq, "entropy", None)
            return [None if isinstance(seed, int) and seed >= _LONGEST_TYPED_SEED else seed]
        kind = type(value)
        if issubclass(kind, _WITHOUT_CONTENT):
            return []
        attributes = getattr(value, "__dict__", {})
        if package_of(kind.__module__) in PROJECT and (settings := _settings_of(value)):
            return settings
        if _is_numbas(value) and "__wrapped__" in attributes:
            return [attributes["__wrapped__"]]  # and not what has been compiled so far
        if issubclass(kind, MappingView) or str(kind.__module__).startswith("numba.typed."):
            return list(value.items() if issubclass(kind, Mapping) else value)  # no pickle has them
        try:
            reduce = copyreg.dispatch_table.get(kind)
            recipe = reduce(value) if reduce else value.__reduce_ex__(2)
        except Exception:  # a lock or a file has no state to compare
            return [kind, attributes]
        if isinstance(recipe, str):  # such as a NumPy function, or one with a cache
            library = self._library(getattr(value, "__module__", None))
            return [library, recipe, attributes.get("__wrapped__")]
        return [kind, *(list(part) if isinstance(part, Iterator) else part for part in recipe)]


def _plain_data(value: Any) -> bytes | None:
    if type(value) is int:
        return hex(value).encode()
    if type(value) in _PLAIN:
        return repr(value).encode()
    if type(value) is np.ndarray or isinstance(value, np.generic):
        array = np.asarray(value)
        if not array.dtype.hasobject:
            return repr((array.dtype, array.shape)).encode() + array.tobytes()
    return None


def _order_in_a_set(value: Any) -> str:
    """Python's own order differs from one process to the next."""
    text = repr(value)
    return getattr(value, "__qualname__", type(value).__name__) if " at 0x" in text else text


def _members(holder: Any) -> list[tuple[str, Any]]:
    return sorted(item for item in vars(holder).items() if item[0] not in _NOT_CONTENT)


def _is_numbas(value: Any) -> bool:
    return package_of(type(value).__module__) == "numba"


def _settings_of(value: Any) -> list[Any]:
    """Of a `Scenario`, a `Radio` and their like, what a later release leaves as it is."""
    if hasattr(value, "model_dump"):
        return [sorted(value.model_dump(exclude_defaults=True).items())]
    if not dataclasses.is_dataclass(value):
        return []
    public = (field for field in dataclasses.fields(value) if not field.name.startswith("_"))
    return [(k.name, getattr(value, k.name)) for k in public if getattr(value, k.name) is not None]
