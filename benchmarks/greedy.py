"""`iterated-greedy` against the values that were the best known in 2016, where they are given."""

import argparse

import numpy as np

import lopcc
from benchmarks.published import ABSENT, best_known, instances

_SETS = "random", "lolib"


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--only", default="", help="the files whose names contain this")
    options = arguments.parse_args()
    files = {
        f"{family}/{name}": path for family in _SETS for name, path in instances(family).items()
    }
    if not files:
        raise SystemExit(ABSENT)
    sets: dict[str, list[tuple[float, bool]]] = {}
    known = best_known()
    for file in (file for file in known or files if options.only in file):
        problem = lopcc.read_problem(files[file], allow_negative=True)
        cost = lopcc.solve(problem, "iterated-greedy", time_limit=options.seconds).cost or np.inf
        if not known:
            print(f"{file:18} {cost:14.5f}", flush=True)
            continue
        listed = known[file]
        met = cost <= listed * (1 + 1e-6) + 5e-4
        print(f"{file:18} {listed:12.3f} {cost:14.5f} {'' if met else 'missed'}", flush=True)
        name = "lolib" if file.startswith("lolib") else f"random, {problem.n} items"
        sets.setdefault(name, []).append((100 * (1 - cost / listed), met))
    for name, found in sets.items():
        gains, reached = np.array(found).T
        print(
            f"{name}: {reached.sum():.0f} of {len(found)} met, mean improvement {gains.mean():.2f}%"
        )


if __name__ == "__main__":
    main()
