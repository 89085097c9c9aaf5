"""Further threads on one exact search."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from functools import partial

from lopcc._search import Search
from sicbase.watch import in_background


@contextlib.contextmanager
def helpers(run: Search, threads: int) -> Iterator[None]:
    """While the caller explores as thread 0, the others do too. They never outlive it."""
    if threads == 1:
        yield
        return
    run.share(threads)
    stop = threading.Event()

    def work(thread: int) -> None:
        while not (stop.is_set() or run.is_proven()):
            run.explore_slice(None, thread)

    running: list[Future[None]] = []
    try:
        running += (in_background(partial(work, thread)) for thread in range(1, threads))
        yield
    finally:
        stop.set()
        wait(running)
    for future in running:
        future.result()
