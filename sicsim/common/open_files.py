"""Files that are open in another program, which Windows will neither replace nor remove."""

import contextlib
import errno
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_WINDOWS_ERRORS = 5, 32  # "access is denied", and "it is being used by another process"

_passed_over: ContextVar[list[Path] | None] = ContextVar("passed_over", default=None)


@contextlib.contextmanager
def passing_over_open_files() -> Iterator[None]:
    """Write all other files first, and only then raise the error that names those to close."""
    paths: list[Path] = []
    token = _passed_over.set(paths)
    try:
        yield
    finally:
        _passed_over.reset(token)
    if paths:
        names = ", ".join(map(str, dict.fromkeys(paths)))
        raise PermissionError(
            errno.EACCES,
            f"close {names}, and try again. What is open in another program, or read-only, is out "
            "of date; everything else is written",
        )


@contextlib.contextmanager
def unless_open_elsewhere(path: Path) -> Iterator[None]:
    """It goes around replacing or removing this file."""
    try:
        yield
    except PermissionError as error:
        if getattr(error, "winerror", None) not in _WINDOWS_ERRORS:
            raise
        if (paths := _passed_over.get()) is None:
            cause = "it is open in another program, or read-only; close it, and try again"
            raise PermissionError(errno.EACCES, cause, str(path)) from None
        paths.append(path)


def passed_over() -> list[str]:
    """The names of the files that have been left out of date so far."""
    return [path.name for path in _passed_over.get() or ()]
