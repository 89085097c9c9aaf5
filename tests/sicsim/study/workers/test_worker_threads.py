"""Workers start no threads for linear algebra, and none is replaced for having grown."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import os, time, warnings
import numpy as np, psutil, scipy.linalg, threadpoolctl
from sicsim.common.progress import Progress
from sicsim.study.workers.starting import WorkerSettings

warnings.simplefilter("error")
threadpoolctl.threadpool_limits(16)  # as on a machine with many cores

def task():
    import loky.process_executor as inside
    inside._MEMORY_LEAK_CHECK_DELAY = 0
    vars(inside).setdefault("kept", []).append(np.ones(25_000_000 * FORKS))
    np.ones((300, 300)) @ np.ones((300, 300))
    return os.getpid(), psutil.Process().num_threads()

with WorkerSettings(2, None, Progress(), print, may_fork=FORKS).open(()) as workers:
    found = [each for _ in range(7) for batch in workers.run([task]) for each in batch]
print(len({pid for pid, _ in found}), max(threads for _, threads in found))
"""


@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform != "linux", reason="workers are copies only on Linux")
@pytest.mark.parametrize("forks", [True, False])
def test_a_worker_has_its_own_thread_and_the_one_that_watches_its_parent(forks):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.replace("FORKS", str(forks))],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "16"},
    )
    processes, threads = map(int, done.stdout.split())
    assert processes <= 2 and threads == 2, done.stderr
