"""Running tasks in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from functools import partial
from importlib.metadata import version
from itertools import islice
from typing import Any, Protocol, TypeVar

import loky
import psutil

from sicbase.errors import InputError

T = TypeVar("T")

_BATCHES_PER_WORKER = 3  # in flight: enough that no worker waits
_BATCH_S = 0.3  # long beside the cost of sending a batch, and little to lose in a kill
_LARGEST_BATCH = 16
_POLL_S = 0.2
_CONNECT_S = 15
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerError(RuntimeError):
    """The workers failed, not the input. What was stored so far is kept."""


class Workers(Protocol):
    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        """The results, in any order, a few at a time."""


def check_workers(count: int | None, scheduler: str | None) -> None:
    if count is not None and not 1 <= count <= 1024:
        raise InputError(f"workers must be from 1 to 1024, not {count}")
    if scheduler is not None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise InputError(
                "--scheduler needs Dask distributed: pip install distributed "
                "(or install sicsim with its extra, as in pip install '.[dask]')"
            ) from None


@contextlib.contextmanager
def open_workers(
    count: int | None, scheduler: str | None, compile_kernels: Callable[[], None]
) -> Iterator[Workers]:
    """Local workers find the kernels in the cache, since this process compiles them first."""
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
        return
    count = count or loky.cpu_count()
    if count == 1:
        compile_kernels()
        yield _InProcess()
        return
    # Unlike multiprocessing, loky needs no __main__ guard and can send a notebook's functions.
    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        with _ctrl_c_ignored():  # the workers start now, and inherit that
            pool.submit(int)
        compile_kernels()
        yield _Pool(pool.submit, lambda: count)
    finally:
        pool.shutdown(kill_workers=True)


class _InProcess:
    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        return ([task()] for task in tasks)


class _Pool:
    def __init__(self, submit: Callable[[Any], Future[Any]], size: Callable[[], int]) -> None:
        self._submit, self._size = submit, size

    def run(self, tasks: Iterable[Callable[[], T]]) -> Iterator[list[T]]:
        waiting, batch_size = iter(tasks), 1
        running: set[Future[tuple[list[T], float]]] = set()
        try:
            while True:
                while len(running) < _BATCHES_PER_WORKER * self._size():
                    if not (batch := list(islice(waiting, batch_size))):
                        break
                    running.add(self._submit(partial(_run_batch, batch)))
                if not running:
                    return
                done, running = wait(running, _POLL_S, FIRST_COMPLETED)
                # What did finish is stored before a failure is raised.
                for future in sorted(done, key=lambda f: f.cancelled() or bool(f.exception())):
                    results, seconds = future.result()
                    fitting = int(_BATCH_S * len(results) / max(seconds, 1e-6))
                    batch_size = max(min(fitting, 2 * batch_size, _LARGEST_BATCH), 1)
                    yield results
        except (BrokenExecutor, CancelledError) as error:
            cause = str(error).partition("\n")[0] or "the connection to the workers was lost"
            raise WorkerError(cause) from error


def _run_batch(tasks: list[Callable[[], T]]) -> tuple[list[T], float]:
    started = time.perf_counter()
    return [task() for task in tasks], time.perf_counter() - started


@contextlib.contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _start_worker(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no scheduler answers there: {error}") from None
    threads, asked_at, ours = 1, -float("inf"), version("sicsim")

    def size() -> int:
        """Workers come and go, so ask again now and then."""
        nonlocal threads, asked_at
        if time.monotonic() > asked_at + 2:
            try:
                threads, asked_at = max(sum(client.nthreads().values()), 1), time.monotonic()
            except (OSError, RuntimeError) as error:
                raise WorkerError(f"the scheduler at {address} was lost") from error
        return threads

    try:
        executor = client.get_executor(pure=False)
        yield _Pool(lambda task: executor.submit(_run_remotely, task, ours), size)
    except KilledWorker as error:
        raise WorkerError("one task was on several workers when they died") from error
    finally:
        client.close()


def _run_remotely(task: Callable[[], T], wanted: str) -> T:
    if version("sicsim") != wanted:
        raise InputError(f"a worker has sicsim {version('sicsim')}, but this run uses {wanted}")
    return task()
