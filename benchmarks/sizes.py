"""`exact` on generated matrices with spreading factor 32, by threads."""

import argparse

import numpy as np

import lopcc
import sicsim


def generated(users: int, drops: int) -> list[lopcc.Problem]:
    """So many of each of the four cases."""
    scenario = sicsim.load_scenario("paper", spreading_factor=32, users=users)
    rhos = (sicsim.make_drop(scenario, c, k).rho for c in scenario.cases for k in range(drops))
    return [sicsim.Radio(spreading_factor=32).problem(rho) for rho in rhos]


def describe(results: list[lopcc.Result], limit: float) -> str:
    seconds = [result.seconds for result in results]
    gaps = [1 - (each.lower_bound or 0) / each.cost for each in results if each.cost]
    unproven = sum(result.status in ("feasible", "unknown") for result in results)
    return (
        f"total {sum(seconds):.2f} s, median {np.median(seconds):.4f} s; {unproven} of "
        f"{len(results)} not proven in {limit:g} s; mean gap {np.mean(gaps):.1%}"
    )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--drops", type=int, default=5, help="of each of the four cases")
    arguments.add_argument("--time-limit", type=float, default=60)
    arguments.add_argument("--users", type=int, nargs="+", default=[20, 26])
    arguments.add_argument("--threads", type=int, nargs="+", default=[1, 2], help="those to try")
    options = arguments.parse_args()
    limit = options.time_limit
    for users in options.users:
        found: dict[int, list[lopcc.Result]] = {threads: [] for threads in options.threads}
        for problem in generated(users, options.drops):  # in turns, under the same load
            for threads, results in found.items():
                results.append(lopcc.solve(problem, time_limit=limit, threads=threads))
        for threads, results in found.items():
            print(f"{users} users, threads = {threads}: {describe(results, limit)}", flush=True)


if __name__ == "__main__":
    main()
