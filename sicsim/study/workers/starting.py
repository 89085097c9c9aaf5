"""Running tasks in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import loky
import psutil

from sicbase.errors import InputError
from sicsim.common.garbage import collect_seldom
from sicsim.common.progress import Progress, listen_to_long_drops
from sicsim.study.workers.batches import POLL_S, InProcess, Pool, Workers, reported_as_worker_error

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def check_workers(count: int | None, scheduler: str | None) -> None:
    if count is not None and not (isinstance(count, Integral) and 1 <= count <= 1024):
        raise InputError(f"workers must be from 1 to 1024, not {count}")
    if scheduler is not None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise InputError(
                "--scheduler needs Dask distributed: pip install distributed "
                "(or install sicsim with its extra, as in pip install '.[dask]')"
            ) from None


@dataclass(frozen=True)
class WorkerSettings:
    """Who is to do the work. `on_software` is told the versions that a cluster's workers have."""

    count: int | None
    scheduler: str | None
    progress: Progress
    on_software: Callable[[dict[str, str]], None]

    @contextlib.contextmanager
    def open(self, warm_ups: Sequence[Callable[[], object]]) -> Iterator[Workers]:
        """`warm_ups` compile the kernels. Local processes split them, and share one cache."""
        if self.scheduler is not None:
            from sicsim.study.workers.cluster import open_cluster

            with open_cluster(self.scheduler, self.progress, self.on_software) as workers:
                yield workers
            return
        count = self.count or loky.cpu_count()
        if count > 1 and multiprocessing.current_process().daemon:
            if self.count:
                self.progress.note("a worker of a pool may not start processes, so it works alone")
            count = 1
        if count == 1:
            for warm_up in warm_ups:
                warm_up()
            yield InProcess(self.progress)
            return
        # Unlike multiprocessing, loky needs no __main__ guard and can send a notebook's functions.
        reports = loky.backend.get_context().SimpleQueue()
        executor = loky.ProcessPoolExecutor(
            count, initializer=_start_worker, initargs=(os.getpid(), reports), env=_ONE_THREAD
        )

        def pass_reports_on() -> None:
            while not reports.empty():
                self.progress.within_drop(*reports.get())

        try:
            # The workers start here, and so they ignore Ctrl-C too.
            with _ctrl_c_ignored():
                executor.submit(int)
            with reported_as_worker_error():
                elsewhere = [executor.submit(warm_up) for warm_up in warm_ups[:-1]]
                warm_ups[-1]()  # in this process, so that it can say that it is compiling
                for future in elsewhere:
                    future.result()
            yield Pool(executor.submit, lambda: count, local_count=count, poll=pass_reports_on)
        finally:
            executor.shutdown(kill_workers=True)
            reports.close()


@contextlib.contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Ignore Ctrl-C for a moment, unless a program that embeds Python owns the signal.

    Its handler could not be put back afterwards.
    """
    owned_by_host = signal.getsignal(signal.SIGINT) is None
    if owned_by_host or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _start_worker(parent_id: int, reports: Any) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    listen_to_long_drops(lambda share: reports.put((os.getpid(), share)))

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    import sicsim.study.drops  # noqa: F401 (now, and not when the first task is waiting)
