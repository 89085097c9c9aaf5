"""`exact` on generated matrices with spreading factor 32, by threads or beside another commit."""

import argparse
import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lopcc
import sicsim
from benchmarks.commands import function_in, tree_of
from benchmarks.published import CHECKOUT

# Each version runs this in a process of its own. It uses only what every release offers.
_SOLVING = """
import lopcc

def answer(arrays, keywords):
    result = lopcc.solve(lopcc.Problem(*arrays), **keywords)
    return result.status, result.cost, result.lower_bound, result.seconds
"""


class Answer(NamedTuple):
    status: str
    cost: float | None
    lower_bound: float | None
    seconds: float

    @property
    def is_proven(self) -> bool:
        return self.status in ("optimal", "infeasible")


Solver = Callable[..., Answer]


def generated(users: int, drops: int, seed: int) -> list[lopcc.Problem]:
    """So many of each of the four cases."""
    scenario = sicsim.load_scenario("paper", spreading_factor=32, users=users, seed=seed)
    rhos = (sicsim.make_drop(scenario, c, k).rho for c in scenario.cases for k in range(drops))
    return [sicsim.Radio(spreading_factor=32).problem(rho) for rho in rhos]


@contextlib.contextmanager
def solver_of(tree: Path) -> Iterator[Solver]:
    """`lopcc.solve` as the source in this folder has it."""
    with function_in(tree, _SOLVING) as answer:

        def solve(problem: lopcc.Problem, **keywords: Any) -> Answer:
            return Answer(*answer((problem.weights, problem.costs, problem.limits), keywords))

        yield solve


def describe(answers: list[Answer], limit: float) -> str:
    seconds = [answer.seconds for answer in answers]
    gaps = [1 - (each.lower_bound or 0) / each.cost for each in answers if each.cost]
    unproven = sum(not answer.is_proven for answer in answers)
    return (
        f"total {sum(seconds):.2f} s, median {np.median(seconds):.4f} s; {unproven} of "
        f"{len(answers)} not proven in {limit:g} s; mean gap {np.mean(gaps):.1%}"
    )


def check_agreement(answers: list[Answer]) -> None:
    """No solver's lower bound may be above the cost of an order that another has found."""
    least_cost = min(answer.cost or np.inf for answer in answers)
    bounds = [np.inf if each.status == "infeasible" else each.lower_bound or 0 for each in answers]
    if max(bounds) > least_cost * (1 + 1e-9):
        raise SystemExit(f"the answers contradict each other: {answers}")


def compare(solvers: dict[str, Solver], users: int, options: argparse.Namespace) -> list[float]:
    """Returns each solver's total time. They take turns, so that they meet the same load."""
    found: dict[str, list[Answer]] = {name: [] for name in solvers}
    for problem in generated(users, options.drops, options.seed):
        for name, solver in solvers.items():
            found[name].append(solver(problem, time_limit=options.time_limit))
        check_agreement([answers[-1] for answers in found.values()])
    for name, answers in found.items():
        print(f"{users} users, {name}: {describe(answers, options.time_limit)}", flush=True)
    return [sum(answer.seconds for answer in answers) for answers in found.values()]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--drops", type=int, default=5, help="of each of the four cases")
    arguments.add_argument("--seed", type=int, default=sicsim.load_scenario("paper").seed)
    arguments.add_argument("--time-limit", type=float, default=60)
    arguments.add_argument("--users", type=int, nargs="+", default=[20, 26])
    arguments.add_argument("--threads", type=int, nargs="+", default=[1, 2], help="those to try")
    arguments.add_argument("--against", metavar="COMMIT", help="also solve with this commit")
    options = arguments.parse_args()
    trees = {"": CHECKOUT}
    if options.against:
        trees[f"at {options.against}, "] = tree_of(options.against)
    with contextlib.ExitStack() as processes:
        solvers: dict[str, Solver] = {}
        for version, tree in trees.items():
            solve = processes.enter_context(solver_of(tree))
            for threads in options.threads:
                solvers[f"{version}threads = {threads}"] = partial(solve, threads=threads)
        totals = np.sum([compare(solvers, users, options) for users in options.users], axis=0)
    for name, total in zip(solvers, totals, strict=True):
        print(f"In all, {name}: {total:.1f} s, or {total / totals[0]:.2f} times the first")


if __name__ == "__main__":
    main()
