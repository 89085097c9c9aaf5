"""`exact` and `grasp` against the paper's algorithm in C, on the published 16-user matrices."""

import math
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import lopcc
from benchmarks.common import Published, parser, published

RUNS = [
    ("exact", math.inf, "n16_unbounded"),
    ("exact", 10.0, "n16"),
    ("grasp", math.inf, "n16_unbounded"),
    ("grasp", 10.0, "n16"),
]


def time_yardstick(program: Path, matrix: Published) -> float:
    problem = matrix.problem(limit=math.inf)
    problem = problem.subset(np.argsort(problem.weights, kind="stable"))
    numbers = [problem.n, "inf", *problem.weights.tolist(), *problem.costs.ravel().tolist()]
    text = " ".join(map(str, numbers))
    output = subprocess.run([program], input=text, text=True, capture_output=True, check=True)
    return float(output.stdout.split()[2])


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument(
        "--every",
        type=int,
        default=20,
        help="time the yardstick on every so-manyth matrix; 1 is the full run, of about an hour",
    )
    options = arguments.parse_args()
    matrices = published(options.shared)
    results: dict[tuple[str, float, str], list[lopcc.Result]] = {run: [] for run in RUNS}
    sample_seconds = 0.0
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "paper_enum", options.shared / "baseline" / "paper_enum.c"
        subprocess.run(
            [os.environ.get("CC", "cc"), "-O3", "-march=native", "-o", program, source], check=True
        )
        # In turns, so that both meet the same load on the machine.
        for start in range(0, len(matrices), options.every):
            batch = matrices[start : start + options.every]
            sample_seconds += time_yardstick(program, batch[0])
            for run, found in results.items():
                found += [lopcc.solve(matrix.problem(limit=run[1]), run[0]) for matrix in batch]

    nodes = np.array([int(matrix.listed["baseline_nodes"]) for matrix in matrices])
    yardstick = sample_seconds * nodes.sum() / nodes[:: options.every].sum()
    mean = yardstick / len(matrices)
    if options.every > 1:
        timed = len(nodes[:: options.every])
        print(
            f"Quick mode: the yardstick was timed on {timed} matrices and scaled by baseline_nodes."
        )
    print(f"yardstick, no U: total {yardstick:.0f} s, mean {mean:.3f} s")
    for (method, limit, column), found in results.items():
        seconds = np.array([result.seconds for result in found])
        right = sum(m.agrees(result, column) for m, result in zip(matrices, found, strict=True))
        print(
            f"{method}, U = {limit}: total {seconds.sum():.2f} s, {yardstick / seconds.sum():.0f} "
            f"times as fast; median {np.median(seconds) * 1e3:.2f} ms, worst {seconds.max():.3f} s "
            f"({seconds.max() / mean:.2f} of the yardstick's mean); "
            f"{right} of {len(found)} as listed"
        )


if __name__ == "__main__":
    main()
