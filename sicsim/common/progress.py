"""How a run tells its caller what is going on."""

import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

_REPORT_EVERY_S = 1.0

_listener: ContextVar[Callable[[float], object] | None] = ContextVar("listener", default=None)


class Progress:
    """Shows no progress, and passes notes on as warnings. The command line has its own."""

    def expect(self, total: int, done: int, unit: str, in_part: int = 0) -> None:
        """Told how much work is planned, and how much is stored for all or for some allocators."""

    def expect_kernels(self) -> None:
        """Told that compiled kernels are about to be used."""

    def tell(self, message: str) -> None:
        """Told something about the work that needs no warning."""

    def show_states(self, states: Mapping[str, str]) -> None:
        """Told what a search knows so far of each capacity, by the capacity's name."""

    def found(self, name: str, answer: str) -> None:
        """Told, once, the answer with which the search for a capacity has ended."""

    def expect_more(self, amount: int, status: str) -> None:
        """Told that a search needs so much more work, and how far it has come."""

    def advance(self, amount: int) -> None:
        """Told that so much more work is done, or has turned out not to be needed."""

    def within_drop(self, worker: object, share: float) -> None:
        """Told that a worker has simulated this share of a long drop."""

    def without_threads(self) -> AbstractContextManager[None]:
        """Stop any thread of its own for a moment, so that the process can safely be copied."""
        return nullcontext()

    def note(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)

    def marked(self, message: str) -> None:
        """Told of a mark in the results, which their printed table names too."""
        self.note(message)

    def bad_input(self, message: str) -> None:
        """An input is left out, and the run goes on without it."""
        self.note(message)


class LongDrop:
    """Tells whoever listens how far one drop has come, about once a second."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _REPORT_EVERY_S
        self._has_reported = False

    def reached(self, share: float) -> None:
        is_due = time.monotonic() > self._due or (share == 1 and self._has_reported)
        if is_due and (listener := _listener.get()):
            listener(share)
            self._due = time.monotonic() + _REPORT_EVERY_S
            self._has_reported = True


def listen_to_long_drops(listener: Callable[[float], object] | None) -> None:
    """From now on, drops in this thread tell the listener what share of them is done."""
    _listener.set(listener)
