"""Workers on a Dask cluster."""

import contextlib
import pickle
import time
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, KilledWorker

from sicbase.errors import InputError
from sicsim.common.extensions.own import Own
from sicsim.common.extensions.sending import parcel_of, pickled_task
from sicsim.common.progress import Progress
from sicsim.common.software import versions
from sicsim.study.workers.batches import Pool, WorkerError, Workers

_CONNECT_S = 15
_ASK_EVERY_S = 2  # workers come and go


@contextlib.contextmanager
def open_cluster(
    address: str, own: Own, progress: Progress, on_software: Callable[[dict[str, str]], None]
) -> Iterator[Workers]:
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no scheduler answers there: {error}") from None
    threads = 1
    asked_at = -float("inf")

    def size() -> int:
        nonlocal threads, asked_at
        if time.monotonic() > asked_at + _ASK_EVERY_S:
            before = threads
            try:
                threads = sum(client.nthreads().values())
                asked_at = time.monotonic()
            except (OSError, RuntimeError) as error:
                raise WorkerError(f"the scheduler at {address} was lost") from error
            if before and not threads:
                progress.note(
                    f"the scheduler has no workers, so the run waits for one; start some with: "
                    f"dask worker {address} --nthreads 1"
                )
        return max(threads, 1)

    try:
        executor = client.get_executor(pure=False)
        runner = _runner()
        ours = versions()["sicsim"]
        topic = f"sicsim-{client.id}"
        client.subscribe_topic(topic, lambda event: progress.within_drop(*event[1]))
        parcel = pickle.dumps(parcel_of(own))  # it goes with each batch, as workers come and go
        yield Pool(
            lambda batch: executor.submit(runner, pickled_task(batch, own), parcel, ours, topic),
            size,
            on_software,
        )
    except KilledWorker as error:
        raise WorkerError("one task was on several workers when they died") from error
    except ImportError as error:
        raise WorkerError(f"{error}; install the same packages on every worker") from error
    finally:
        client.close()


def _runner() -> Callable[[bytes, bytes, str, str], Any]:
    """The function that runs a batch on a worker.

    It is nested so that Dask sends its whole code. It can then say what is wrong even on a worker
    that cannot import sicsim.
    """

    def run(batch: bytes, parcel: bytes, wanted: str, topic: str) -> Any:
        import pickle
        import socket

        worker = f"a worker on {socket.gethostname()}"
        try:
            import sicsim

            if sicsim.__version__ != wanted:
                raise sicsim.InputError(
                    f"{worker} has sicsim {sicsim.__version__}, but this run uses {wanted}"
                )
            from sicsim.common.extensions.sending import hold

            hold(pickle.loads(parcel))
            tasks = pickle.loads(batch)
        except ImportError as error:
            raise ImportError(f"{worker} cannot load sicsim's tasks: {error}") from None
        from distributed import get_worker
        from threadpoolctl import threadpool_limits

        from sicsim.common.progress import listen_to_long_drops

        own = get_worker()
        listen_to_long_drops(lambda share: own.log_event(topic, (own.address, share)))
        with threadpool_limits(1):
            return tasks()

    return run
