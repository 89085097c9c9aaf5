"""How kernels are compiled and cached.

No `fastmath`: the kernels rely on infinities, and must round alike on every processor.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import config, njit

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

as_int: Any = np.int64
as_bool: Any = np.bool_
"""Wrap a constant argument in these, or Numba compiles the helper again for that one value."""


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it where a folder is writable."""
    # Numba notices edits to the kernel's own file only, not to the helpers that it calls. It names
    # the cache after the function, so a digest in that name covers them.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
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


@cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
