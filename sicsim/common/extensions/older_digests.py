"""The two digests by which formats 1 to 6 knew a user's function. They must never change.

They serve only to recognise a function in such a folder.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sicsim.common.extensions.modules import PROJECT, is_users_module, package_of

_MOST_PARTS, _DEEPEST = 1_000_000, 50

# The digests name a module for each public class or function that they meet, wherever it is now.
_NAMES_BY_MODULE = {
    "lopcc._problem": "Problem Result",
    "lopcc._read": "read_problem",
    "lopcc._solve": "solve write_mip",
    "sicbase.errors": "InputError",
    "sicsim.allocation.cell": "Allocation",
    "sicsim.api.comparing": "compare",
    "sicsim.api.figures": "figure",
    "sicsim.api.tables": "table",
    "sicsim.channel.drop": "Drop",
    "sicsim.channel.gold": "scrambling_code",
    "sicsim.coding.codes": "ChannelCode",
    "sicsim.figures.drop": "draw_replay",
    "sicsim.figures.publish": "plot",
    "sicsim.formats.channels": "read_channels",
    "sicsim.formats.sources": "read_rho",
    "sicsim.link.model": "Errors",
    "sicsim.network.model": "Network NetworkAllocation",
    "sicsim.receiver.base": "Receiver",
    "sicsim.receiver.radio": "Radio",
    "sicsim.runs": "generate run run_traffic",
    "sicsim.scenario.files": "copy_scenario load_scenario",
    "sicsim.scenario.keys": "Scenario",
    "sicsim.steps.making": "make_drop make_network",
    "sicsim.steps.serving": "allocate count_errors make_receiver",
    "sicsim.store.export": "export",
    "sicsim.store.results": "Results load_results",
    "sicsim.studies.replay": "Replay replay",
    "sicsim.studies.table1": "solver_table",
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
_MODULES_IN_FORMAT_2 = _MODULES | dict.fromkeys(
    ("allocate", "count_errors", "make_drop", "make_receiver"), "sicsim.blocks"
)


def source_digest(own: object) -> str:
    """A hash of the function's source text."""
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


def state_digests(own: object) -> set[str]:
    """The hashes that formats 2 to 6 may have of its bytecode and of the values that it reaches."""
    found = set()
    for modules in (_MODULES, _MODULES_IN_FORMAT_2):
        digest = hashlib.sha256()
        for part in islice(_parts(own, modules, {}, 0), _MOST_PARTS):
            digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        found.add(digest.hexdigest()[:16])
    return found


def _parts(
    value: Any, modules: Mapping[str, str], seen: dict[int, Any], depth: int
) -> Iterator[str | bytes]:
    if value is None or isinstance(value, str | bytes | float | int | complex):
        yield hex(value) if isinstance(value, int) else repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.dtype, value.shape)), value.tobytes())
    elif id(value) not in seen and depth < _DEEPEST:
        seen[id(value)] = value  # which keeps its id from being used again
        yield type(value).__name__
        for content in _contents(value, modules):
            yield from _parts(content, modules, seen, depth + 1)


def _contents(value: Any, modules: Mapping[str, str]) -> list[Any]:
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType | type) and not is_users_module(value.__module__):
        module = value.__module__
        if package_of(module) in PROJECT:
            module = modules.get(value.__qualname__.partition(".")[0], module)
        return [module, value.__qualname__]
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
