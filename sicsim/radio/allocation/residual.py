"""JOPCO for a receiver that leaves a fraction of each cancelled user's interference behind.

A user then also pays, by that fraction, for the users before it, so the powers of an order solve a
full linear system. That has a positive solution only if the system's spectral radius is below 1.
The order comes from insertion moves on the exact one, and is not claimed to be optimal.
"""

import contextlib

import numpy as np

from lopcc import Problem
from sicbase.arrays import Floats, Ints
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.rules import jopco_exact

# A move must gain this share, which is more than rounding, so moves cannot go round in circles.
_LEAST_GAIN = 1e-10

_Score = tuple[float, float, float]


def jopco_residual(cell: Cell) -> Allocation:
    plain = jopco_exact(cell)
    fraction = cell.tuning.residual_fraction
    if fraction == 0 or not plain.served:
        return plain
    problem = cell.receiver.rho_radio.problem(cell.receiver.view.rho)
    order = _descend(problem, plain.order, fraction)
    powers = residual_powers(problem, order[None], fraction)[0]
    if cell.receiver.within_limits(powers):
        return cell.allocation(order, powers)
    return cell.scaled_back(
        plain.order, lambda share: residual_powers(problem, plain.order[None], share * fraction)[0]
    )


def residual_powers(problem: Problem, orders: Ints, fraction: float) -> Floats:
    """The powers for each of (orders, users); NaN where there is no positive solution."""
    systems = np.eye(problem.n) - _couplings(problem, orders, fraction)
    growth = np.full(orders.shape, np.nan)
    try:
        growth[:] = np.linalg.solve(systems, np.ones(problem.n))
    except np.linalg.LinAlgError:  # one singular system fails them all
        for index, system in enumerate(systems):
            with contextlib.suppress(np.linalg.LinAlgError):
                growth[index] = np.linalg.solve(system, np.ones(problem.n))
    growth[~np.all(growth > 0, axis=1)] = np.nan
    return growth * problem.weights


def _couplings(problem: Problem, orders: Ints, fraction: float) -> Floats:
    """The costs, for powers that are measured as multiples of the weights.

    In that unit the linear system is well scaled.
    """
    weights = problem.weights
    positions = np.argsort(orders, axis=1)
    after = positions[:, None, :] > positions[:, :, None]
    return problem.costs * weights / weights[:, None] * np.where(after, 1.0, fraction)


def _descend(problem: Problem, order: Ints, fraction: float) -> Ints:
    """Move each user in turn to its best position, until none moves."""
    n = len(order)
    steps = np.arange(n)
    # Row k takes the last entry of an order to position k.
    insertions = np.where(steps == steps[:, None], n - 1, steps - (steps > steps[:, None]))
    user = 0
    unmoved = 0
    while unmoved < n:
        candidates = np.append(order[order != user], user)[insertions]
        scores = _scores(problem, candidates, fraction)
        best = min(range(n), key=scores.__getitem__)
        current = int(np.argmax(order == user))
        unmoved += 1
        if tuple(part * (1 + _LEAST_GAIN) for part in scores[best]) < scores[current]:
            order = candidates[best]
            unmoved = 1
        user = (user + 1) % n
    return order


def _scores(problem: Problem, orders: Ints, fraction: float) -> list[_Score]:
    """Rank orders, with the least score best.

    They are compared by the spectral radius if it rules an order out, then by the power above the
    limits, and then by the total power.
    """
    powers = residual_powers(problem, orders, fraction)
    unsolved = np.isnan(powers[:, 0])
    radius = 1.0 * unsolved
    if unsolved.all():
        radius = np.abs(np.linalg.eigvals(_couplings(problem, orders, fraction))).max(axis=1)
    powers[unsolved] = 0
    excess = np.maximum(powers / problem.limits - 1, 0).sum(axis=1)
    return list(zip(radius.tolist(), excess.tolist(), powers.sum(axis=1).tolist(), strict=True))
