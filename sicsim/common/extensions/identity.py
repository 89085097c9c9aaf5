"""Digests of a user's function, which tell whether it may have changed since a run began."""

import contextlib
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

FEW = 5
"""A function whose digest is unchanged is still run again on about so many stored drops."""

_MOST_PARTS, _DEEPEST = 1_000_000, 50

# A digest names the module of each class or function of sicsim that it meets. Stores hold such
# digests, so a module that has moved goes on counting under the name that release 4 gave it.
_NAMES_IN_RELEASE_4 = {
    "sicsim.radio.": "sicsim.",
    "sicsim.common.": "sicsim.",
    "sicsim.files.": "sicsim.formats.",
    "sicsim.report.": "sicsim.figures.",
    "sicsim.api.loading": "sicsim.store.results",
    "sicsim.api.making": "sicsim.steps.making",
    "sicsim.api.serving": "sicsim.steps.serving",
    "sicsim.api.runs": "sicsim.runs",
    "sicsim.api.table1": "sicsim.studies.table1",
    "sicsim.study.replay": "sicsim.studies.replay",
}


def source_digest(own: object) -> str:
    """A hash of the function's source text. Stores hold it, so it must never change."""
    if isinstance(own, partial):
        bound = [*own.args, *own.keywords.items()]
        plain = [repr(value) for value in bound if " at 0x" not in repr(value)]
        text = source_digest(own.func) + repr(plain)
    else:
        function = own if inspect.isroutine(own) else type(own)
        try:
            text = inspect.getsource(function)
        except (OSError, TypeError):
            text = function.__qualname__
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def state_digest(own: object) -> str:
    """A hash of the function's bytecode, captured values, globals, attributes and helpers."""
    digest = hashlib.sha256()
    for part in islice(_parts(own, {}, 0), _MOST_PARTS):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
    return digest.hexdigest()[:16]


def is_users_module(name: object) -> bool:
    """The script, a notebook, or a module that is neither installed nor part of this project."""
    if not isinstance(name, str) or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    ours = name.partition(".")[0] in ("sicsim", "sicbase", "lopcc")
    return isinstance(file, str) and not ours and not file.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return *folders, *(each for each in sys.path if Path(each).name.endswith("-packages"))


def _parts(value: Any, seen: dict[int, Any], depth: int) -> Iterator[str | bytes]:
    if value is None or isinstance(value, str | bytes | float | int | complex):
        yield hex(value) if isinstance(value, int) else repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.dtype, value.shape)), value.tobytes())
    elif id(value) not in seen and depth < _DEEPEST:
        seen[id(value)] = value  # which keeps its id from being used again
        yield type(value).__name__
        for content in _contents(value):
            yield from _parts(content, seen, depth + 1)


def _contents(value: Any) -> list[Any]:
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType | type) and not is_users_module(value.__module__):
        return [_lasting_name(value.__module__), value.__qualname__]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_reached(value)]
    if isinstance(value, type):
        return [value.__bases__, {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}]
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    wrapped = [
        getattr(value, name, None) for name in ("__func__", "__self__", "fget", "__wrapped__")
    ]
    if any(each is not None for each in wrapped):
        return wrapped
    with contextlib.suppress(Exception):  # a lock or a file has no state to compare
        rebuild = value.__reduce_ex__(2)
        return [type(value), *(list(p) if isinstance(p, Iterator) else p for p in rebuild)]
    return [type(value)]


def _lasting_name(module: str) -> str:
    for present, earlier in _NAMES_IN_RELEASE_4.items():
        if module.startswith(present):
            return earlier + module.removeprefix(present)
    return module


_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "__module__", "__firstlineno__")


def _reached(function: FunctionType) -> Iterator[Any]:
    """What it has captured, the globals that it names, and those of the user's modules."""
    names = list(_names(function.__code__))
    found = list(vars(function).values())
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # the cell is empty
            found.append(cell.cell_contents)
    found += [function.__globals__[name] for name in names if name in function.__globals__]
    for value in found:
        yield value
        if isinstance(value, ModuleType) and is_users_module(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()
