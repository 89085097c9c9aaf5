"""GRASP, and iterated greedy on a population."""

import math

import numpy as np

from lopcc._kernels.grasp import grasp
from lopcc._kernels.greedy import iterate
from lopcc._kernels.insertion import EXCESS, LEAST_COST, Walk, new_walk, start
from lopcc._problem import Finding, Problem
from lopcc._spares import Spares
from sicbase.arrays import Ints
from sicbase.options import Options
from sicbase.watch import Watch

_GRASP_ITERATIONS_PER_ITEM = 4
_GREEDY_ITERATIONS = 4_000
_KEPT_ITEMS = 64
_POPULATION = 40
# Only one in so many new orders is rebuilt, or too little time would be left for recombination.
_REBUILD_EVERY = 4
_FIRST_SPACING = 0.5  # of the mean distance between random orders

_spare_walks = Spares(lambda n: new_walk(n, np.zeros(1, dtype=np.int64)), kinds=32)


def grasp_method(problem: Problem, watch: Watch, options: Options) -> Finding:
    iterations = int(options.iterations or _GRASP_ITERATIONS_PER_ITEM * min(problem.n, 50))
    order, within_limits, _ = run_grasp(problem, watch, options.seed, iterations)
    return Finding(order if within_limits else None)


def run_grasp(
    problem: Problem, watch: Watch, seed: int, iterations: int
) -> tuple[Ints, bool, float]:
    """The best order found, whether it is within the limits, and the least cost of any seen."""
    # The last field is the flag that stops the walk, which belongs to this solve's watch.
    walk = Walk._make((*_spare_walks.take(problem.n)[:-1], watch.stop))
    _start_walk(walk, problem, watch, seed)
    watch.call(grasp, (walk, int(iterations)), iterations * _descent_work(problem))
    within_limits = bool(walk.best[EXCESS] == 0)
    found = walk.best_order[: problem.n].copy(), within_limits, float(walk.best[LEAST_COST])
    if problem.n <= _KEPT_ITEMS:
        _spare_walks.give_back(walk, problem.n)
    return found


def _start_walk(walk: Walk, problem: Problem, watch: Watch, seed: int) -> None:
    arguments = walk, problem.weights, problem.costs, problem.limits, int(seed) % 2**63
    watch.compiled(start, arguments)(*arguments)


def iterated_greedy(problem: Problem, watch: Watch, options: Options) -> Finding:
    by_clock = options.iterations is None and watch.limit < math.inf
    iterations = options.iterations or _GREEDY_ITERATIONS
    population = Population(problem, watch, options.seed)
    bred, progress = 0, 0.0
    while bred == 0 or (progress < 1 and not watch.expired()):
        population.breed(progress)
        bred += 1
        progress = watch.elapsed() / watch.limit if by_clock else bred / iterations
    return Finding(population.best())


def _descent_work(problem: Problem) -> float:
    """Roughly how many operations a descent takes. Repairs may repeat it many times."""
    return (5.0 if min(problem.limits.tolist()) == math.inf else 75.0) * problem.n**3


class Population:
    """Locally optimal orders that are recombined, and kept apart until late in the run.

    A single walk sticks in the first deep valley that it meets. So survivors must keep a distance
    from each other, which shrinks to nothing as the run goes on.
    """

    def __init__(self, problem: Problem, watch: Watch, seed: int) -> None:
        self._walk, self._watch = new_walk(problem.n, watch.stop), watch
        _start_walk(self._walk, problem, watch, seed)
        self._work = 2 * _descent_work(problem)
        self._random = np.random.default_rng(seed)
        self._n = problem.n
        self._positions: list[Ints] = []  # of each item, in each member
        self._scores: list[tuple[float, float]] = []

    def best(self) -> Ints | None:
        """The best order within the limits so far."""
        return self._walk.best_order[: self._n].copy() if self._walk.best[EXCESS] == 0 else None

    def least_cost(self) -> float:
        """The least cost of any order so far, within the limits or not."""
        return float(self._walk.best[LEAST_COST])

    def breed(self, progress: float = 0.5) -> None:
        """Add one new order. `progress` is the share of the run that is over."""
        order, rounds = self._walk.member[: self._n], int(len(self._scores) % _REBUILD_EVERY == 0)
        order[:] = self._new_order()
        self._scores.append(self._watch.call(iterate, (self._walk, rounds), self._work))
        self._positions.append(np.argsort(order))
        if len(self._scores) == 2 * _POPULATION:
            random_distance = self._n**2 / 3
            self._select(max(_FIRST_SPACING * random_distance * (1 - progress), 1))

    def _new_order(self) -> Ints:
        """Each item takes its position from one of two parents, at random."""
        if not self._scores:
            return self._walk.order[: self._n].copy()
        if len(self._scores) < _POPULATION:
            return self._random.permutation(self._n)
        mother, shift = self._random.integers((0, 1), _POPULATION)
        parents = self._positions[mother], self._positions[(mother + shift) % _POPULATION]
        coins, tie_breaks = self._random.random((2, self._n))
        return np.argsort(np.where(coins < 0.5, *parents) + tie_breaks)

    def _select(self, spacing: float) -> None:
        """Keep the best members that are `spacing` from those kept, and then the most distant."""
        ranked = sorted(range(len(self._scores)), key=self._scores.__getitem__)
        positions = np.array(self._positions)[ranked]
        nearest = np.full(len(ranked), np.inf)
        kept = []
        for _ in range(_POPULATION):
            chosen = int(np.argmax(np.minimum(nearest, spacing)))
            kept.append(ranked[chosen])
            nearest = np.minimum(nearest, np.abs(positions - positions[chosen]).sum(axis=1))
        self._positions = [self._positions[member] for member in kept]
        self._scores = [self._scores[member] for member in kept]
