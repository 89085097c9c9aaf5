"""Workers on a Dask cluster."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker

from sicbase.errors import InputError
from sicsim.common.extensions.identity import is_users_module
from sicsim.common.progress import Progress
from sicsim.common.software import versions
from sicsim.study.workers.batches import Pool, WorkerError, Workers

_CONNECT_S = 15
_ASK_EVERY_S = 2  # workers come and go


@contextlib.contextmanager
def open_cluster(
    address: str, progress: Progress, on_software: Callable[[dict[str, str]], None]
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
        with _users_modules_sent_along():
            yield Pool(
                lambda batch: executor.submit(runner, cloudpickle.dumps(batch), ours, topic),
                size,
                on_software,
            )
    except KilledWorker as error:
        raise WorkerError("one task was on several workers when they died") from error
    except ImportError as error:
        raise WorkerError(f"{error}; install the same packages on every worker") from error
    finally:
        client.close()


def _runner() -> Callable[[bytes, str, str], Any]:
    """The function that runs a batch on a worker.

    It is nested so that Dask sends its whole code. It can then say what is wrong even on a worker
    that cannot import sicsim.
    """

    def run(batch: bytes, wanted: str, topic: str) -> Any:
        import pickle
        import socket

        worker = f"a worker on {socket.gethostname()}"
        try:
            import sicsim

            if sicsim.__version__ != wanted:
                raise sicsim.InputError(
                    f"{worker} has sicsim {sicsim.__version__}, but this run uses {wanted}"
                )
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


@contextlib.contextmanager
def _users_modules_sent_along() -> Iterator[None]:
    """Send the modules beside the user's script with the tasks, since workers lack them."""
    already = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and name == module.__name__
        and name not in already
        and is_users_module(name)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
