"""Notes and progress on standard error, as lines that suit a log file."""

import contextlib
import sys
import time
from collections.abc import Iterator

import typer

from sicsim.cli.console import announce_compiling, error, note
from sicsim.common.progress import Progress

# The wait between two lines of progress doubles, so that a long run does not fill its log.
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 600
_MOST_SHARES = 4  # of the drops that are under way, so that the line stays short


class Log(Progress):
    """A line of progress now and then, and one for each capacity that is found."""

    def __init__(self) -> None:
        self._status = ""
        self._total = self._done = 0
        self._shares_under_way: dict[object, float] = {}
        self._wait_s = _FIRST_WAIT_S
        self._logged_at = time.monotonic()
        self._saw_bad_input = False

    def expect(self, total: int, done: int, unit: str, in_part: int = 0) -> None:
        if done:
            self.tell(f"{done:,} of {total:,} {unit} are already stored, and are reused.")
        if in_part:
            self.tell(
                f"{in_part:,} of {total:,} {unit} are already stored for some allocators, so only "
                "the other allocators are run on those."
            )
        self._status, self._total, self._done = unit.capitalize(), total, done

    def expect_more(self, amount: int, status: str) -> None:
        self._status = status
        self._total += amount

    def advance(self, amount: int) -> None:
        self._done += amount
        self._show_progress()

    def within_drop(self, worker: object, share: float) -> None:
        self._shares_under_way[worker] = share
        self._show_progress()

    def _under_way(self) -> str:
        shares = [f"{each:.0%}" for each in self._shares_under_way.values() if each < 1]
        return f"(under way: {', '.join(shares[:_MOST_SHARES])})" if shares else ""

    def _show_progress(self) -> None:
        if time.monotonic() >= self._logged_at + self._wait_s:
            error(f"{self._status}: {self._done:,} of {self._total:,} {self._under_way()}".rstrip())
            self._logged_at = time.monotonic()
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)

    def found(self, name: str, answer: str) -> None:
        error(f"{name.replace(' = ', '=')}: {answer}")

    def expect_kernels(self) -> None:
        announce_compiling()

    def tell(self, message: str) -> None:
        error(message)

    def note(self, message: str) -> None:
        note(message)

    def marked(self, message: str) -> None:
        """The table that is printed at the end says it."""

    def bad_input(self, message: str) -> None:
        self._saw_bad_input = True
        error(f"error: {message}")

    def exit_if_input_was_bad(self) -> None:
        if self._saw_bad_input:
            raise typer.Exit(2)

    def close(self) -> None:
        """The work has ended, or was broken off."""


@contextlib.contextmanager
def shown_progress() -> Iterator[Log]:
    """A terminal gets a bar."""
    progress = Log()
    if sys.stderr.isatty():
        from sicsim.cli.bar import Bar

        progress = Bar()
    with contextlib.closing(progress):
        yield progress
