"""What the command line prints. Users' text is never taken for markup or terminal codes."""

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def printable(text: str, encoding: str | None = "utf-8") -> str:
    visible = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return visible.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def error(message: str) -> None:
    print(printable(message, sys.stderr.encoding), file=sys.stderr, flush=True)


def say(message: str) -> None:
    print(printable(message, sys.stdout.encoding), flush=True)


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name in front of an error about its content."""
    from sicbase.errors import InputError

    try:
        yield
    except InputError as failure:
        raise InputError(f"{name}: {failure}") from None


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    """Columns in which nothing was measured are left out. No cell is ever cut to fit."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from sicsim.output import shown

    columns = [name for name in columns if any(row[name] is not None for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(name, justify="left" if isinstance(rows[0][name], str) else "right")
    for row in rows:
        table.add_row(*(Text(printable(shown(c, row[c]), sys.stdout.encoding)) for c in columns))
    Console(width=10_000, highlight=False).print(table)


def announce_compiling() -> None:
    """Say so, once, if Numba finds a kernel missing from its cache."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, started: Any) -> None:
            if not self.announced:
                self.announced = True
                error("Compiling the kernels, which takes about half a minute the first time...")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
