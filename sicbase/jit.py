"""How kernels are compiled and cached.

No `fastmath`: the kernels rely on infinities, and must round alike on every processor.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import config, njit, types
from numba.extending import overload

from sicbase.errors import InputError
from sicbase.kernel_cache import enable_cache

if config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels use vector instructions that exist only "
        "compiled; unset it"
    )

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would only slow their helpers down.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)

as_int: Any = np.int64
as_bool: Any = np.bool_
"""Wrap a constant argument in these, or Numba compiles the helper again for that one value."""


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it where a folder is writable."""
    # Numba notices edits to the kernel's own file only, not to the helpers and constants that it
    # imports. It names the cache after the function, so a digest in that name covers them.
    function.__qualname__ += "_" + _digest(function.__module__)
    compiled = njit(**_OPTIONS)(function)
    return compiled if enable_cache(compiled) else njit(**_OPTIONS)(function)


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """Compile a helper that is too hot to pay for a call."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def pasted(function: F) -> F:
    """Compile a helper only as part of its callers, as if its text stood there.

    A helper's code is optimised again in each function above it. So pasting one that has few
    callers and much below it shortens the first run. Pasting too much lengthens it again.
    """
    return njit(no_cpython_wrapper=True, inline="always", **_OPTIONS)(function)


def by_kind_of_first(choose: Callable[[Any], Callable[..., Any]]) -> Callable[..., Any]:
    """A helper with several versions, of which the type of its first argument picks one.

    `choose` is given Numba's type for that argument. So the choice is made while compiling, and
    costs nothing when the kernel runs.
    """

    def versions(*arguments: Any) -> Any:
        raise TypeError("only kernels can call this")

    @overload(versions, jit_options=_OPTIONS | {"forceinline": True})  # type: ignore[untyped-decorator]
    def chosen(*arguments: Any) -> Any:
        kinds = arguments[0] if isinstance(arguments[0], types.StarArgTuple) else arguments
        version = choose(kinds[0])

        def call(*arguments: Any) -> Any:
            return version(*arguments)

        return call

    return versions


@cache
def _digest(module_name: str) -> str:
    """A hash of a module's source, and of all that it imports from its own package and `sicbase`.

    Imports are followed through any number of modules, so every helper and constant that a kernel
    can read is in it.
    """
    packages = {module_name.partition(".")[0], "sicbase"}
    sources: dict[str, bytes] = {}
    waiting = [module_name]
    while waiting:
        name = waiting.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if name in sources or file is None:
            continue
        sources[name] = Path(file).read_bytes()
        waiting += [each for each in _imports(sources[name]) if each.partition(".")[0] in packages]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:8]


def _imports(source: bytes) -> Iterator[str]:
    """What a module imports at its top. `from a import b` gives `a`, and `a.b` as it may be one."""
    for package, names in _IMPORT.findall(source.decode()):
        yield package
        for name in re.findall(r"[\w.]+", names):
            yield f"{package}.{name}" if package else name
