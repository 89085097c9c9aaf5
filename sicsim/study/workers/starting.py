"""Running tasks in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import loky
import psutil

from sicbase.errors import InputError
from sicsim.common.extensions.own import Own
from sicsim.common.extensions.sending import Parcel, hold, parcel_of, pickled_task, run_pickled
from sicsim.common.garbage import collect_seldom
from sicsim.common.progress import Progress, listen_to_long_drops
from sicsim.common.threads import ONE_THREAD, limit_loaded_libraries, load_libraries_with_one_thread
from sicsim.study.workers.batches import POLL_S, InProcess, Pool, Workers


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
    """Who is to do the work.

    Attributes:
        on_software: is told the versions that a cluster's workers have.
        may_fork: true if this process runs nothing but sicsim. Its workers can then be copies of
            it, which need not import anything again. Another program's threads or libraries might
            not survive being copied, so there the workers start from nothing.
        own: the user's functions that the tasks hold.
    """

    count: int | None
    scheduler: str | None
    progress: Progress
    on_software: Callable[[dict[str, str]], None]
    may_fork: bool = False
    own: Own = field(default_factory=Own)

    def local_count(self) -> int:
        return self.count or loky.cpu_count()

    def forks(self) -> bool:
        """True if workers that are opened now would be copies of this process."""
        if not self.may_fork:
            return False
        with self.progress.without_threads():
            return threading.active_count() == 1 and self.local_count() > 1

    @contextlib.contextmanager
    def open(self, warm_ups: Sequence[Callable[[], object]]) -> Iterator[Workers]:
        """`warm_ups` compile the kernels. Local processes split them, and share one cache."""
        if warm_ups:
            self.progress.expect_kernels()
        if self.scheduler is not None:
            from sicsim.study.workers.cluster import open_cluster

            with open_cluster(self.scheduler, self.own, self.progress, self.on_software) as workers:
                yield workers
            return
        count = self.local_count()
        if count > 1 and multiprocessing.current_process().daemon:
            if self.count:
                self.progress.note("a worker of a pool may not start processes, so it works alone")
            count = 1
        if count == 1:
            _run_all(warm_ups)
            yield InProcess(self.progress)
        elif self.forks():
            # The copies are made last, so that they have all kernels loaded.
            if len(warm_ups) > 1:
                with self._processes(min(count, len(warm_ups) - 1)) as pool:
                    pool.share_with_this_process(warm_ups)
            _run_all(warm_ups)
            with self._processes(count) as pool:
                yield pool
        else:
            with self._processes(count) as pool:
                pool.share_with_this_process(warm_ups)
                yield pool

    @contextlib.contextmanager
    def _processes(self, count: int) -> Iterator[Pool]:
        # Unlike multiprocessing, loky needs no __main__ guard and can send a notebook's functions.
        forks = self.forks()
        context = multiprocessing.get_context("fork") if forks else loky.backend.get_context()
        reports = context.SimpleQueue()
        executor = loky.ProcessPoolExecutor(
            count,
            context=context,
            initializer=_start_worker,
            initargs=(os.getpid(), reports, forks, parcel_of(self.own)),
            env=ONE_THREAD,
        )

        def submit(task: Callable[[], object]) -> Any:
            return executor.submit(run_pickled, pickled_task(task, self.own))

        def pass_reports_on() -> None:
            while not reports.empty():
                self.progress.within_drop(*reports.get())

        try:
            # The workers start here, and so they ignore Ctrl-C too.
            with _ctrl_c_ignored(), self.progress.without_threads():
                if forks:
                    limit_loaded_libraries()  # so that the copies need not
                executor.submit(int)
            yield Pool(submit, lambda: count, local_count=count, poll=pass_reports_on)
        finally:
            executor.shutdown(kill_workers=True)
            reports.close()
        # The next workers can be copies only once the thread that fed these has ended.
        for thread in threading.enumerate() if forks else ():
            if thread.name == "QueueFeederThread":
                thread.join(POLL_S)


def _run_all(tasks: Sequence[Callable[[], object]]) -> None:
    for task in tasks:
        task()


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


def _start_worker(parent_id: int, reports: Any, is_copy: bool, parcel: Parcel) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    hold(parcel)
    # A copy of the parent has some libraries loaded already, and loads others later.
    load_libraries_with_one_thread()
    limit_loaded_libraries()
    if is_copy:
        # loky replaces a worker that has grown by 300 MB, which a large drop does. It would copy
        # the parent from one of its threads, while another may hold a lock that then never opens.
        loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    listen_to_long_drops(lambda share: reports.put((os.getpid(), share)))

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    import sicsim.study.drops  # noqa: F401 (now, and not when the first task is waiting)
