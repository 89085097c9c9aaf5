"""`exact` and `grasp` on the published 16-user matrices, against the paper's algorithm in C."""

import argparse
import math
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import lopcc
from benchmarks.commands import tree_of
from benchmarks.common import Published, published
from benchmarks.published import CHECKOUT, YARDSTICKS
from benchmarks.sizes import solver_of


def time_yardstick(source: Path, matrices: list[Published]) -> float:
    seconds = 0.0
    with tempfile.TemporaryDirectory() as folder:
        program, compiler = Path(folder) / "paper_enum", os.environ.get("CC", "cc")
        subprocess.run([compiler, "-O3", "-march=native", "-o", program, source], check=True)
        for matrix in matrices:
            problem = matrix.problem(limit=math.inf)
            problem = problem.subset(np.argsort(problem.weights, kind="stable"))
            numbers = [problem.n, "inf", *problem.weights.tolist(), *problem.costs.ravel().tolist()]
            text = " ".join(map(str, numbers))
            seconds += float(subprocess.check_output([program], input=text, text=True).split()[2])
    return seconds


def against(problems: list[lopcc.Problem], commit: str, turns: int = 5) -> None:
    with solver_of(CHECKOUT) as ours, solver_of(tree_of(commit)) as theirs:
        ratios = []
        for _ in range(turns):
            seconds = np.sum([(ours(k).seconds, theirs(k).seconds) for k in problems], axis=0)
            ratios.append(seconds[0] / seconds[1])
    print(f"{np.median(ratios):.2f} times as long ({min(ratios):.2f} to {max(ratios):.2f})")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    about = "time the yardstick on every so-manyth matrix; 1 is the full run, of over an hour"
    arguments.add_argument("--every", type=int, default=20, help=about)
    about = "the yardstick's total from a full run on this machine, in place of timing it again"
    arguments.add_argument("--yardstick-seconds", type=float, help=about)
    arguments.add_argument("--against", metavar="COMMIT", help="only compare with this commit")
    options = arguments.parse_args()
    matrices = published()
    if options.against:
        against([matrix.problem(16, 10.0) for matrix in matrices], options.against)
        return
    yardstick, how = options.yardstick_seconds, "as given"
    if not yardstick:
        sample = matrices[:: options.every]
        nodes = np.array([int(matrix.listed["baseline_nodes"]) for matrix in matrices])
        yardstick = time_yardstick(YARDSTICKS / "paper_enum.c", sample)
        yardstick *= nodes.sum() / nodes[:: options.every].sum()
        how = f"timed on {len(sample)} matrices, and scaled by baseline_nodes to all"
    print(f"yardstick, no U: total {yardstick:.0f} s, {how}", flush=True)

    runs = [("exact", 16, math.inf), ("exact", 16, 10.0), ("exact", 4, 10.0)]
    runs += [("grasp", 16, math.inf), ("grasp", 16, 10.0)]
    for method, users, limit in runs:
        results = [lopcc.solve(matrix.problem(users, limit), method) for matrix in matrices]
        seconds = np.array([result.seconds for result in results])
        column = f"n{users}" if limit < math.inf else "n16_unbounded"
        right = sum(m.agrees(r, column) for m, r in zip(matrices, results, strict=True))
        ratio = f", {yardstick / seconds.sum():.0f} times the yardstick" if users == 16 else ""
        print(
            f"{method}, {users} users, U = {limit}: total {seconds.sum():.2f} s{ratio}; "
            f"median {np.median(seconds) * 1e3:.3f} ms, worst {seconds.max():.3f} s; "
            f"{right} of {len(seconds)} as listed",
            flush=True,
        )


if __name__ == "__main__":
    main()
