"""Numba's cache of compiled kernels, made safe against damage and failed saves.

This is the one file that relies on the internals of that cache. Where they have moved, kernels are
compiled in every process instead.
"""

import pickle
import warnings
import zlib
from functools import cache
from typing import Any

import numba


class _CheckedFiles:
    """Stands in for the object through which Numba loads and saves one kernel's entries.

    Numba writes its index before the data, and uses file numbers again once the index is lost. So
    after a failed save, the index may point at the code for other argument types. Each entry
    therefore holds its own key, and a checksum, since damaged machine code would load and crash.
    """

    def __init__(self, files: Any) -> None:
        self._load = files.load
        self._save = files.save
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        """Load the entry if it is whole and the right one. Else return None, which is a miss."""
        try:
            checksum, content = self._load(key)
            if zlib.crc32(content) != checksum:
                return None
            version, stored_key, code = pickle.loads(content)
        except Exception:
            return None
        return code if (version, stored_key) == (numba.__version__, key) else None

    def save(self, key: Any, code: Any) -> None:
        try:
            from numba.core.serialize import dumps

            content = dumps((numba.__version__, key, code))
            self._empty_a_damaged_index(key)
            self._save(key, (zlib.crc32(content), content))
        except OSError as error:
            _note(f"compiled kernels cannot be saved ({error.strerror})")
        except (ImportError, TypeError):
            _note_moved()

    def _empty_a_damaged_index(self, key: Any) -> None:
        try:
            self._load(key)
        except Exception:
            self.flush()


def enable_cache(kernel: Any) -> bool:
    """Cache this kernel if a folder is writable.

    If this returns False, the kernel must be made again without a cache.
    """
    try:
        kernel.enable_caching()
        kernel._cache._cache_file = _CheckedFiles(kernel._cache._cache_file)
    except RuntimeError:  # no folder is writable
        return False
    except (AttributeError, TypeError):
        _note_moved()
        return False
    return True


def _note_moved() -> None:
    _note(f"the kernel cache does not work with Numba {numba.__version__}")


@cache
def _note(cause: str) -> None:
    """Warn once for each cause, not once for each kernel."""
    warnings.warn(f"{cause}, so each process compiles them again", stacklevel=2)
