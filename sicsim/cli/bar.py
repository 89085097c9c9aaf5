"""The progress bar, on standard error."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping

import typer
from rich import progress
from rich.console import Console

from sicsim.cli.console import error, note
from sicsim.common.progress import Progress

_REFRESH_EVERY_S = 0.25
_LOG_EVERY_S = 30  # where standard error is a log file, a line takes the place of the bar
_STATES_EVERY_S = 20
_MOST_SHARES = 4  # of the drops that are under way, so that the line stays short


class Bar(Progress):
    def __init__(self, display: progress.Progress) -> None:
        self._display = display
        self._task = progress.TaskID(0)
        self._logged_at = time.monotonic()
        self._shares_under_way: dict[object, float] = {}
        self._refresher: tuple[threading.Thread, threading.Event] | None = None
        self._states: Mapping[str, str] = {}
        self._states_shown: dict[str, str] = {}
        self._states_due = time.monotonic()
        self.saw_bad_input = False

    def expect(self, total: int, done: int, unit: str, in_part: int = 0) -> None:
        if done:
            self.tell(f"{done:,} of {total:,} {unit} are already stored, and are reused.")
        if in_part:
            self.tell(
                f"{in_part:,} of {total:,} {unit} are already stored for some allocators, so only "
                "the other allocators are run on those."
            )
        self._task = self._display.add_task(
            unit.capitalize(), total=total, completed=done, under_way=""
        )
        self._display.start()
        self._start_refreshing()

    def _start_refreshing(self) -> None:
        def refresh() -> None:
            while not stopped.wait(_REFRESH_EVERY_S):
                self._display.refresh()

        stopped = threading.Event()
        self._refresher = threading.Thread(target=refresh, daemon=True), stopped
        self._refresher[0].start()

    def stop_refreshing(self) -> None:
        if self._refresher:
            thread, stopped = self._refresher
            stopped.set()
            thread.join()
            self._refresher = None

    @contextlib.contextmanager
    def without_threads(self) -> Iterator[None]:
        was_refreshing = self._refresher is not None
        self.stop_refreshing()
        yield
        if was_refreshing:
            self._start_refreshing()

    def expect_more(self, amount: int, status: str) -> None:
        total = (self._display.tasks[0].total or 0) + amount
        self._display.update(self._task, total=total, description=status)

    def tell(self, message: str) -> None:
        error(message)

    def show_states(self, states: Mapping[str, str]) -> None:
        self._states = states
        self._show_states_if_due()

    def _show_states_if_due(self) -> None:
        """Print a line for each capacity of which more is known than when it was last shown."""
        news = {k: state for k, state in self._states.items() if self._states_shown.get(k) != state}
        if news and time.monotonic() > self._states_due:
            for name, state in news.items():
                error(f"{name}: {state}")
            self._states_shown |= news
            self._states_due = time.monotonic() + _STATES_EVERY_S

    def advance(self, amount: int) -> None:
        self._display.advance(self._task, amount)
        self._log_if_due()

    def within_drop(self, worker: object, share: float) -> None:
        self._shares_under_way[worker] = share
        shares = [f"{each:.0%}" for each in self._shares_under_way.values() if each < 1]
        text = f"(under way: {', '.join(shares[:_MOST_SHARES])})" if shares else ""
        self._display.update(self._task, under_way=text)
        self._log_if_due()

    def _log_if_due(self) -> None:
        self._show_states_if_due()
        if self._display.console.is_terminal or time.monotonic() < self._logged_at + _LOG_EVERY_S:
            return
        self._logged_at = time.monotonic()
        task = self._display.tasks[0]
        done = f"{task.completed:,.0f} of {task.total:,.0f}"
        error(f"{task.description}: {done} {task.fields['under_way']}".rstrip())

    def note(self, message: str) -> None:
        note(message)

    def marked(self, message: str) -> None:
        """The table that is printed at the end says it."""

    def bad_input(self, message: str) -> None:
        self.saw_bad_input = True
        error(f"error: {message}")

    def exit_if_input_was_bad(self) -> None:
        if self.saw_bad_input:
            raise typer.Exit(2)


@contextlib.contextmanager
def progress_bar() -> Iterator[Bar]:
    display = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[under_way]}"),
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
    )
    bar = Bar(display)
    try:
        yield bar
    finally:
        bar.stop_refreshing()
        if display.tasks:
            display.stop()
