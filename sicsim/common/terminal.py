"""Text that is safe to print."""

import io
import sys
from collections.abc import Iterable


def write_utf8_where_redirected() -> None:
    """Windows would write files and pipes in an old code page, which lacks many signs."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def printable(text: str, encoding: str | None = "utf-8") -> str:
    """Users' text is never taken for terminal codes."""
    visible = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return visible.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


class Lines(str):
    """A message of several lines. Only its own line breaks are kept, and none in a user's text."""

    __slots__ = ()

    @classmethod
    def of(cls, lines: Iterable[str]) -> "Lines":
        return cls("\n".join(map(printable, lines)))
