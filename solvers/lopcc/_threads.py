"""Further threads on one exact search."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from functools import partial

from lopcc._search import BranchAndBound
from sicbase.watch import in_background


@contextlib.contextmanager
def helpers(run: BranchAndBound) -> Iterator[None]:
    """While the caller explores as thread 0, the others do too. They never outlive it."""
    if run.threads == 1:
        yield
        return
    run.share()
    stop = threading.Event()

    def work(thread: int) -> None:
        while not (stop.is_set() or run.is_done()):
            run.explore_slice(thread)

    running: list[Future[None]] = []
    try:
        running += (in_background(partial(work, thread)) for thread in range(1, run.threads))
        yield
    finally:
        stop.set()
        wait(running)
    for future in running:
        future.result()
