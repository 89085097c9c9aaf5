"""The progress bar, where standard error is a terminal."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping

from rich import progress
from rich.console import Console

from sicsim.cli.console import error
from sicsim.cli.log import Log

_REFRESH_EVERY_S = 0.25
_STATES_EVERY_S = 20


class Bar(Log):
    """It also shows what a search knows so far."""

    def __init__(self) -> None:
        super().__init__()
        self._display = progress.Progress(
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
        self._task = progress.TaskID(0)
        self._refresher: tuple[threading.Thread, threading.Event] | None = None
        self._states: Mapping[str, str] = {}
        self._states_shown: dict[str, str] = {}
        self._states_due = time.monotonic() + _STATES_EVERY_S

    def expect(self, total: int, done: int, unit: str, in_part: int = 0) -> None:
        super().expect(total, done, unit, in_part)
        self._task = self._display.add_task(self._status, total=total, completed=done, under_way="")
        self._display.start()
        self._start_refreshing()

    def _start_refreshing(self) -> None:
        def refresh() -> None:
            while not stopped.wait(_REFRESH_EVERY_S):
                self._display.refresh()

        stopped = threading.Event()
        self._refresher = threading.Thread(target=refresh, daemon=True), stopped
        self._refresher[0].start()

    def _stop_refreshing(self) -> None:
        if self._refresher:
            thread, stopped = self._refresher
            stopped.set()
            thread.join()
            self._refresher = None

    @contextlib.contextmanager
    def without_threads(self) -> Iterator[None]:
        was_refreshing = self._refresher is not None
        self._stop_refreshing()
        yield
        if was_refreshing:
            self._start_refreshing()

    def expect_more(self, amount: int, status: str) -> None:
        super().expect_more(amount, status)
        self._display.update(self._task, total=self._total, description=status)

    def show_states(self, states: Mapping[str, str]) -> None:
        self._states = states
        self._show_states_if_due()

    def found(self, name: str, answer: str) -> None:
        """The states say it."""

    def _show_states_if_due(self) -> None:
        """Print a line for each capacity of which more is known than when it was last shown."""
        news = {k: state for k, state in self._states.items() if self._states_shown.get(k) != state}
        if news and time.monotonic() > self._states_due:
            for name, state in news.items():
                error(f"{name}: {state}")
            self._states_shown |= news
            self._states_due = time.monotonic() + _STATES_EVERY_S

    def _show_progress(self) -> None:
        self._display.update(self._task, completed=self._done, under_way=self._under_way())
        self._show_states_if_due()

    def close(self) -> None:
        self._stop_refreshing()
        if self._display.tasks:
            self._display.stop()
