"""The versions of what computes a run's numbers."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_LIBRARIES = ("sicsim", "numpy", "scipy", "numba", "llvmlite", "simpy", "matplotlib", "pydantic")


@cache
def versions() -> dict[str, str]:
    """The versions of sicsim and its libraries in this process."""
    return {name: _version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "not installed"
