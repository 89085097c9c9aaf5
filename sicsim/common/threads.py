"""Keeping the linear algebra libraries to one thread in each process.

sicsim uses several cores through processes. A library that also started a thread for each core in
each of them would soon reach the system's limit, and would round by its number of threads.
"""

import os

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def load_libraries_with_one_thread() -> None:
    """It holds for the libraries that are loaded from now on, here and in new processes."""
    os.environ.update(ONE_THREAD)


def limit_loaded_libraries() -> None:
    """Leave alone those that have one thread already.

    In a copy of a process, OpenBLAS answers any such request by starting all of its threads again.
    """
    from threadpoolctl import ThreadpoolController

    for library in ThreadpoolController().lib_controllers:
        if library.num_threads != 1:
            library.set_num_threads(1)
