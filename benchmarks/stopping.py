"""How closely solves keep their time limit, and how soon they answer Ctrl-C."""

import _thread
import argparse
import contextlib
import threading
import time

import numpy as np

import lopcc

_INTERRUPT_S = 0.5


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    generator = np.random.default_rng(0)
    for method in lopcc.METHODS:
        for n in (30,) if method == "mip" else (30, 150, 2000):
            problem = lopcc.Problem(generator.random(n), generator.random((n, n)) * 10 / n)
            shares = [
                lopcc.solve(problem, method, time_limit=limit, iterations=10**12).seconds / limit
                for limit in (0.1, 1, 5)
            ]
            lopcc.solve(lopcc.Problem([1], [[0]]), method)  # HiGHS's process is then waiting
            start = time.perf_counter()
            threading.Timer(_INTERRUPT_S, _thread.interrupt_main).start()
            with contextlib.suppress(KeyboardInterrupt):
                lopcc.solve(problem, method, time_limit=3, iterations=10**12)
            delay = time.perf_counter() - start - _INTERRUPT_S
            print(
                f"{method}, {n} items: used {np.round(shares, 2).tolist()} of 0.1, 1 and 5 s; "
                f"Ctrl-C answered in {delay:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
