"""The paper's mixed-integer model (its Section 4), scaled.

Binary `x_i_j`, for i < j, is 1 when i comes before j. `a_i` is item i's value as a share of
`scale[i]`, an upper bound on it. `y_i_j` stands for `a_j` when i is before j, and 0 otherwise.
With every variable between 0 and 1, each big-M of the paper is 1.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lopcc._errors import CostOverflowError
from lopcc._problem import Problem
from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicbase.tolerances import LIMIT_SLACK

MAX_MIP_ITEMS = 100
"""The model has n**3 / 6 rows, and solvers stall long before this."""


@dataclass(frozen=True)
class MipModel:
    """Minimise `objective @ z` with `low <= matrix @ z <= high` and `0 <= z <= 1`."""

    n: int
    names: list[str]
    objective: Floats
    matrix: sparse.csr_array
    low: Floats
    high: Floats

    @property
    def binaries(self) -> int:
        """The first so many variables are the x."""
        return self.n * (self.n - 1) // 2

    def order(self, solution: Floats) -> Ints:
        """Sort the items by how many the solution puts before them."""
        first, second = np.triu_indices(self.n, 1)
        later = np.where(solution[: self.binaries] > 0.5, second, first)
        return np.argsort(np.bincount(later, minlength=self.n), kind="stable")


def build_model(problem: Problem) -> MipModel:
    n = problem.n
    if n > MAX_MIP_ITEMS:
        raise InputError(f"the MIP takes up to {MAX_MIP_ITEMS} items, not {n}; use another method")
    if problem.costs.min() < 0:
        raise InputError("the MIP needs costs of 0 or more")
    scale = _value_bounds(problem)
    pairs = list(itertools.combinations(range(n), 2))
    names = [f"x_{i}_{j}" for i, j in pairs] + [f"a_{i}" for i in range(n)]
    names += [f"y_{i}_{j}" for i, j in itertools.permutations(range(n), 2)]
    rows: list[tuple[float, dict[str, float], float]] = []
    for i, j, k in itertools.combinations(range(n), 3):
        rows.append((0, {f"x_{i}_{j}": 1, f"x_{j}_{k}": 1, f"x_{i}_{k}": -1}, 1))
    for i in range(n):
        paid = problem.costs[i] * scale / scale[i]
        terms = {f"y_{i}_{j}": -paid[j] for j in np.flatnonzero(paid)}
        share = problem.weights[i] / scale[i]
        rows.append((share, {f"a_{i}": 1} | terms, share))
        if problem.limits[i] == 0:  # its scale cannot be 0, so the bound of 1 does not say this
            rows.append((-np.inf, {f"a_{i}": 1}, 0))
    for i, j in pairs:
        x, forward, backward = f"x_{i}_{j}", f"y_{i}_{j}", f"y_{j}_{i}"
        rows.append((-np.inf, {forward: 1, x: -1}, 0))
        rows.append((-1, {forward: 1, f"a_{j}": -1, x: -1}, np.inf))
        rows.append((-np.inf, {backward: 1, x: 1}, 1))
        rows.append((0, {backward: 1, f"a_{i}": -1, x: 1}, np.inf))

    column = {name: index for index, name in enumerate(names)}
    entries = [(v, r, column[name]) for r, row in enumerate(rows) for name, v in row[1].items()]
    values, row_of, column_of = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, (row_of, column_of)), (len(rows), len(names)), dtype=float)
    objective = np.zeros(len(names))
    objective[len(pairs) : len(pairs) + n] = scale
    low, high = (np.array([row[side] for row in rows], dtype=float) for side in (0, 2))
    return MipModel(n, names, objective, matrix, low, high)


def _value_bounds(problem: Problem) -> Floats:
    """A positive bound on each item's value in an optimal order.

    No value exceeds its limit, or the cost of any feasible order. And an item with k items after
    it pays for no more than all the others would have with k - 1 after them.
    """
    cap = problem.limits * LIMIT_SLACK
    start = np.argsort(problem.weights, kind="stable")
    if np.all(problem.values(start) <= cap):
        cap = np.minimum(cap, problem.cost(start))
    bound = np.minimum(problem.weights, cap)
    with np.errstate(all="ignore"):
        for _ in range(problem.n - 1):
            bound = np.fmin(problem.weights + problem.costs @ bound, cap)  # 0 * overflow is NaN
        bound = np.where(bound > 0, bound * (1 + 1e-9), 1.0)  # room for rounding at the bound
        if not np.isfinite(problem.costs * bound / bound[:, None]).all():
            raise CostOverflowError
    return bound
