"""`mip` against the listed optima of the published matrices, at up to 8 users."""

import argparse

import numpy as np

import lopcc
from benchmarks.common import published


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--users", type=int, nargs="+", default=[2, 4, 6, 8])
    arguments.add_argument("--every", type=int, default=1, help="take every so-manyth matrix")
    options = arguments.parse_args()
    matrices = published()[:: options.every]
    for n in options.users:
        results = [lopcc.solve(matrix.problem(n), "mip") for matrix in matrices]
        claimed = np.array([result.status in ("optimal", "infeasible") for result in results])
        right = np.array([m.agrees(r, f"n{n}") for m, r in zip(matrices, results, strict=True)])
        print(
            f"{n} users: {np.sum(claimed & right)} proven, {np.sum(claimed & ~right)} wrong claims "
            f"passed on, {np.sum(~claimed)} claims of HiGHS refused; "
            f"mean {np.mean([result.seconds for result in results]):.3f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
