"""What the command line prints. Users' text is never taken for markup or terminal codes."""

import sys
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sicsim.common.terminal import Lines, printable


def error(message: str) -> None:
    print(printable(message, sys.stderr.encoding), file=sys.stderr, flush=True)


def note(message: str | Warning) -> None:
    text = message.args[0] if isinstance(message, Warning) and message.args else message
    first, *others = text.split("\n") if isinstance(text, Lines) else [str(message)]
    for line in (f"note: {first}", *others):
        error(line)


def say(message: str) -> None:
    print(printable(message, sys.stdout.encoding), flush=True)


def say_lines(text: str) -> None:
    for line in text.split("\n"):
        say(line)


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    from sicsim.common.output import text_table

    say_lines(text_table(rows, columns))


@cache
def announce_compiling() -> None:
    """Say so, once, if Numba finds a kernel missing from its cache."""
    from numba.core import event

    import sicbase.jit  # noqa: F401 (it refuses a Numba that may not compile, before any work)

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, started: Any) -> None:
            if not self.announced:
                self.announced = True
                error("Compiling the kernels, which takes a while the first time...")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
