"""The paper's allocators, and the two that vary them least."""

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicsim.allocation.cell import Allocation, Cell


def average_power(cell: Cell) -> Allocation:
    """AP: strongest first, with powers as if every normalised cross-correlation were 1 / Ns.

    Each user detected later then multiplies a user's power by 1 + Gamma.
    """
    order = cell.strongest_first
    growth = 1 + cell.targets[order] / cell.radio.spreading_factor
    from_later_users = np.ones(len(order))
    from_later_users[order[:-1]] = np.cumprod(growth[:0:-1])[::-1]
    return cell.allocation(order, cell.problem.weights * from_later_users)


def sorted_order(cell: Cell) -> Allocation:
    """Strongest first, with the powers that meet the targets, or the limit where that is less."""
    order, problem = cell.strongest_first, cell.problem
    powers = problem.values(order)
    if cell.within_limits(powers):
        return cell.allocation(order, powers)
    powers[:] = 0
    for user in order[::-1]:
        needed = problem.weights[user] + np.sum(problem.costs[user] * powers)
        powers[user] = min(needed, problem.limits[user])
    return Allocation(order, powers, served=False)


def jopco_exact(cell: Cell) -> Allocation:
    return _from_result(cell, cell.exact)


def jopco_grasp(cell: Cell) -> Allocation:
    return _from_result(cell, cell.grasp)


def jopco_margin(cell: Cell) -> Allocation:
    """Plain JOPCO with every target raised by `margin_db`."""
    return with_targets(cell, cell.targets * 10 ** (cell.scenario.margin_db / 10))


def with_targets(cell: Cell, targets: Floats, order: Ints | None = None) -> Allocation:
    """Serve other targets: in `order` if that fits the limits, else in the best order that does.

    If none does, the plain order stays, and the targets move towards the plain ones until it fits.
    """
    problem = cell.problem_for(targets)
    if order is not None and cell.within_limits(powers := problem.values(order)):
        return cell.allocation(order, powers)
    result = cell.solve_exactly(problem)
    if result.order is not None:
        return _from_result(cell, result)
    plain = jopco_exact(cell)
    if not plain.served:
        return plain
    raised = targets / cell.targets
    return cell.scaled_back(
        plain.order,
        lambda share: cell.problem_for(cell.targets * raised**share).values(plain.order),
    )


def _from_result(cell: Cell, result: lopcc.Result) -> Allocation:
    if result.order is None or result.values is None:
        return sorted_order(cell)
    return cell.allocation(result.order, result.values)
