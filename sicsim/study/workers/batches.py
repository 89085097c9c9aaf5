"""Handing out tasks in batches, and taking in their results a few at a time."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from functools import partial
from itertools import islice
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from sicsim.common.progress import Progress, listen_to_long_drops
from sicsim.common.software import versions

T = TypeVar("T")

POLL_S = 0.2
# So many batches are in flight for each worker, which is enough that none has to wait.
_BATCHES_PER_WORKER = 3
# This is long beside the time to send or store a batch, and yet little is lost in a kill.
_BATCH_S = 0.3
_LARGEST_BATCH = 16


class WorkerError(RuntimeError):
    """The workers failed, not the input. What was stored so far is kept."""


class Workers(Protocol):
    local_count: int
    """How many of them are processes on this machine. 0 for a cluster."""

    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        """The results, in any order, a few at a time."""


class InProcess:
    local_count = 1

    def __init__(self, progress: Progress | None = None) -> None:
        self._listener = partial((progress or Progress()).within_drop, "this process")

    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        finished: list[T] = []
        started = time.perf_counter()
        with threadpool_limits(1):  # as in a worker, since BLAS rounds by its number of threads
            for task in tasks:
                try:
                    listen_to_long_drops(self._listener)
                    finished.append(task())
                except BaseException:
                    yield finished  # what did finish is stored before a failure is raised
                    raise
                finally:
                    listen_to_long_drops(None)
                if time.perf_counter() > started + _BATCH_S or len(finished) == _LARGEST_BATCH:
                    yield finished
                    finished = []
                    started = time.perf_counter()
        yield finished


class Pool:
    def __init__(
        self,
        submit: Callable[[Any], Future[Any]],
        size: Callable[[], int],
        on_software: Callable[[dict[str, str]], None] = lambda found: None,
        local_count: int = 0,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        """`poll` is called a few times in each second while the pool waits for results."""
        self._poll = poll
        self.local_count = local_count
        self._submit = submit
        self._size = size
        self._on_software = on_software

    def share_with_this_process(self, tasks: Sequence[Callable[[], object]]) -> None:
        """Run the last task here, where it can say that it is compiling, and the others there."""
        with reported_as_worker_error():
            elsewhere = [self._submit(task) for task in tasks[:-1]]
            for task in tasks[-1:]:
                task()
            for future in elsewhere:
                future.result()

    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        waiting = iter(tasks)
        batch_size = 1
        running: set[Future[tuple[list[T], float, dict[str, str]]]] = set()
        with reported_as_worker_error():
            while True:
                while len(running) < _BATCHES_PER_WORKER * self._size():
                    if not (batch := list(islice(waiting, batch_size))):
                        break
                    running.add(self._submit(partial(_run_batch, batch)))
                if not running:
                    return
                done, running = wait(running, POLL_S, FIRST_COMPLETED)
                self._poll()
                # What did finish is stored before a failure is raised.
                for future in sorted(done, key=lambda f: f.cancelled() or bool(f.exception())):
                    results, seconds, software = future.result()
                    self._on_software(software)
                    fitting = int(_BATCH_S * len(results) / max(seconds, 1e-6))
                    batch_size = max(min(fitting, 2 * batch_size, _LARGEST_BATCH), 1)
                    yield results


@contextlib.contextmanager
def reported_as_worker_error() -> Iterator[None]:
    try:
        yield
    except (BrokenExecutor, CancelledError) as error:
        cause = str(error).partition("\n")[0] or "the connection to the workers was lost"
        raise WorkerError(cause) from error


def _run_batch(tasks: list[Callable[[], T]]) -> tuple[list[T], float, dict[str, str]]:
    started = time.perf_counter()
    return [task() for task in tasks], time.perf_counter() - started, versions()
