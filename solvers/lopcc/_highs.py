"""HiGHS in a process of its own.

It cannot be interrupted, overruns its time limit, and prints from C++. A process can be killed, and
its output discarded. Starting one takes a second, so it is kept for the next solve.
"""

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from typing import Any

from sicbase.watch import Watch, in_background

_START = "import sys; sys.path[:] = sys.argv[1:]; from lopcc._highs import serve; serve()"
_idle: dict[int, list["_Server"]] = {}  # by process, since a fork must not use its parent's


class _Server:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C at a prompt must not end an idle one
        )

    def ask(self, request: dict[str, Any]) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise OSError("the process that runs HiGHS ended without an answer") from None

    def close(self) -> None:
        with contextlib.suppress(OSError), self._process:
            self._process.kill()


def get_ready() -> None:
    """Have a process waiting, so that starting it is on no solve's clock."""
    if not _idle.get(os.getpid()):
        milp({"c": [1.0]}, Watch(None))


def milp(arguments: dict[str, Any], watch: Watch) -> tuple[Any, int] | None:
    """The solution and status from `scipy.optimize.milp`, or None if the time ran out."""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        server = idle.pop()
    except IndexError:
        server = _Server()
    answer = None
    try:
        future = in_background(lambda: server.ask(arguments))
        watch.wait_for(future)
        answer = future.result() if future.done() else None
    finally:
        idle.append(server) if answer else server.close()
    return answer


@atexit.register
def _close_idle() -> None:
    for server in _idle.pop(os.getpid(), ()):
        server.close()


def serve() -> None:
    """Answer requests until the parent goes, even if that is in the middle of a solve."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from scipy import optimize

    def answer(request: dict[str, Any]) -> None:
        try:
            result = optimize.milp(**request)
            pickle.dump((result.x, result.status), answers)
            answers.flush()
        except BaseException:
            os._exit(1)

    try:
        while True:
            threading.Thread(target=answer, args=[pickle.load(sys.stdin.buffer)]).start()
    finally:
        os._exit(0)
