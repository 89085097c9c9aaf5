"""How kernels are compiled and cached.

No `fastmath`: the kernels rely on infinities, and must round alike on every processor.
"""

import contextlib
import hashlib
import inspect
import pickle
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.core.caching import IndexDataCacheFile

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would only slow their helpers down.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

as_int: Any = np.int64
as_bool: Any = np.bool_
"""Wrap a constant argument in these, or Numba compiles the helper again for that one value."""


class _CheckedCacheFile(IndexDataCacheFile):  # type: ignore[misc]
    """Takes a damaged cache for an empty one, which Numba then fills again."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _save_data(self, name: str, data: Any) -> None:
        code = self._dump(data)
        super()._save_data(name, (zlib.crc32(code), code))

    def _load_data(self, name: str) -> Any:
        """Damaged machine code would unpickle and then crash, hence the checksum."""
        try:
            checksum, code = super()._load_data(name)
            return pickle.loads(code) if zlib.crc32(code) == checksum else None
        except Exception:
            return None


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it where a folder is writable."""
    # Numba notices edits to the kernel's own file only, not to the helpers that it calls. It names
    # the cache after the function, so a digest in that name covers them.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    compiled = njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
        compiled._cache._cache_file.__class__ = _CheckedCacheFile
    return compiled


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """Compile a helper that is too hot to pay for a call."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


@cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
