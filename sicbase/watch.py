"""Time limits and Ctrl-C for compiled code, which notices neither by itself."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

# So many operations take a millisecond or two, which is too short to be worth a thread.
_BRIEF_WORK = 2e6
_POLL_S = 0.1  # some systems deliver Ctrl-C only between waits
_compiled: dict[tuple[Any, Hashable], Any] = {}


class Watch:
    """The clock of one solve. Long kernels read `stop` and return soon after it is set."""

    def __init__(self, time_limit: float | None) -> None:
        self.stop = np.zeros(1, dtype=np.int64)
        self.limit = math.inf if time_limit is None else time_limit
        self.nodes = 0  # that the searches of this solve have been allowed so far
        self.opened = 0  # so many of them were needed
        self._start = time.perf_counter()
        self._end = self.limit

    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def remaining(self) -> float:
        return self._end - self.elapsed()

    def expired(self) -> bool:
        return self.remaining() <= 0

    def end_now(self) -> None:
        """Have the solve return as it does when its time is up."""
        self._end = -math.inf

    def call(self, kernel: Callable[..., T], arguments: tuple[Any, ...], work: float) -> T:
        """Run a kernel of about `work` operations, and stop it at the limit or at Ctrl-C."""
        kernel = self.compiled(kernel, arguments)
        if work <= _BRIEF_WORK or (work <= 50 * _BRIEF_WORK and self.remaining() > 1):
            return kernel(*arguments)
        future = in_background(lambda: kernel(*arguments))
        try:
            self.wait_for(future)
        finally:
            self.stop[0] = not future.done()
            wait([future])  # so that Ctrl-C leaves nothing running
        return future.result()

    def compiled(self, kernel: Any, arguments: tuple[Any, ...], variant: Hashable = None) -> Any:
        """The kernel for these types, compiled or loaded from the cache with the clock stopped.

        Calling it skips Numba's look at the types, which takes longer than a small problem. So a
        kernel must be given the same types each time, or else another `variant`.
        """
        if (kernel, variant) not in _compiled:
            started = time.perf_counter()
            _compiled[kernel, variant] = kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
            self._start += time.perf_counter() - started
        return _compiled[kernel, variant]

    def wait_for(self, future: Future[T]) -> None:
        """Return when the future is done or the time is up."""
        while not future.done() and not self.expired():
            wait([future], timeout=min(_POLL_S, self.remaining()))


def in_background(function: Callable[[], T]) -> Future[T]:
    """Start `function` on a thread that does not keep the program alive."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future
