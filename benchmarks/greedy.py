"""`iterated-greedy` against the values that were the best known in 2016."""

import csv

import numpy as np

import lopcc
from benchmarks.common import parser


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--only", default="", help="the files whose names contain this")
    options = arguments.parse_args()
    folder = options.shared / "data" / "lopcc"
    with (folder / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "best-known-2016"]
    sets: dict[str, list[tuple[float, bool]]] = {}
    for row in (row for row in rows if options.only in row["file"]):
        problem = lopcc.read_problem(folder / row["file"], allow_negative=True)
        cost = lopcc.solve(problem, "iterated-greedy", time_limit=options.seconds).cost or np.inf
        listed = float(row["value"])
        met = cost <= listed * (1 + 1e-6) + 5e-4
        print(f"{row['file']:18} {listed:12.3f} {cost:14.5f} {'' if met else 'missed'}", flush=True)
        name = "lolib" if row["file"].startswith("lolib") else f"random, {problem.n} items"
        sets.setdefault(name, []).append((100 * (1 - cost / listed), met))
    for name, found in sets.items():
        gains, reached = np.array(found).T
        print(
            f"{name}: {reached.sum():.0f} of {len(found)} met, mean improvement {gains.mean():.2f}%"
        )


if __name__ == "__main__":
    main()
