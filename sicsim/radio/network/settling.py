"""Rules of which nothing is known, such as users' own: each cell runs one at its raised noise.

The powers raise the other cells' noise, so that is repeated until the levels settle. Plain
repetition creeps for thousands of steps near the edge of feasibility. So each user's power is taken
as a straight line in its cell's noise, through its last two values, and that model is solved.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats, Ints
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.registry import Rule
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import NetworkAllocation
from sicsim.radio.network.plan import Plan
from sicsim.radio.receiver.linear import MOST_GROWTH

_MOST_STEPS = 40
_SETTLED = 1e-10  # a share of each rise; small enough that a user at its target stays there


class _Levels(NamedTuple):
    rises: Floats
    powers: Floats
    cells: dict[int, tuple[Cell, Allocation]]  # those that have users
    settled: bool
    unbounded: bool  # no limit stops the powers from rising


def until_settled(coupling: Coupling, rule: Rule) -> NetworkAllocation:
    """Turn users away until the rule serves the rest, by `Cell.as_given`'s meaning of that."""
    plan = Plan(coupling, np.isfinite(coupling.lone_powers))  # all whom some cell hears
    rises = np.ones(len(coupling.members))
    while True:
        levels = _settle(plan, rule, rises)
        if not levels.unbounded and all(found.served for _, found in levels.cells.values()):
            break
        plan.turn_away(_worst_user(plan, levels))
        rises = np.ones(len(rises)) if levels.unbounded else levels.rises
    orders: list[Ints] = [plan.users_of(cell) for cell in range(len(rises))]
    for cell, (_, found) in levels.cells.items():
        orders[cell] = orders[cell][found.order]
    return NetworkAllocation(tuple(orders), levels.powers, plan.admitted, served=levels.settled)


def _settle(plan: Plan, rule: Rule, rises: Floats) -> _Levels:
    coupling = plan.coupling
    serving = plan.coupling.serving
    slopes = np.zeros(len(serving))
    last = None
    for _ in range(_MOST_STEPS):
        powers = np.zeros(len(serving))
        cells = {}
        for index in plan.occupied_cells():
            users = plan.users_of(index)
            cell = coupling.cell(users, rises[index])
            cells[index] = cell, rule(cell)
            powers[users] = cells[index][1].powers
        settled = np.allclose(coupling.rises(powers), rises, rtol=_SETTLED, atol=0)
        levels = _Levels(rises, powers, cells, settled, unbounded=False)
        if settled:
            break
        if last is not None:
            steps = (rises - last.rises)[serving]
            np.divide(powers - last.powers, steps, out=slopes, where=np.abs(steps) > 1e-9)
            slopes = np.clip(slopes, 0, powers / rises[serving])  # at most proportional
        rises, unbounded = _solve_model(coupling, powers - slopes * rises[serving], slopes)
        if unbounded:
            return levels._replace(unbounded=True)
        last = levels
    return levels


def _solve_model(coupling: Coupling, constants: Floats, slopes: Floats) -> tuple[Floats, bool]:
    """Solve for the rises, if each power is `constant + slope * rise` up to its limit.

    Also say whether the rises grow without bound.

    All start at their limits. Those who need less are set free, which only lowers the rises.
    """
    serving = coupling.serving
    cells = len(coupling.members)
    ceilings = constants + slopes * MOST_GROWTH
    caps = np.minimum(coupling.limits, ceilings)
    free = slopes == 0
    while True:
        matrix = np.zeros((cells, cells))
        np.add.at(matrix, serving, coupling.leak * (slopes * free)[:, None])
        fixed = coupling.rises(np.where(free, constants, caps))
        rises = np.asarray(np.linalg.solve(np.eye(cells) - matrix.T, fixed), float)
        content: Flags = ~free & (constants + slopes * rises[serving] < caps)
        if not content.any():
            return rises, bool(np.any(~free & (ceilings < coupling.limits)))
        free |= content


def _worst_user(plan: Plan, levels: _Levels) -> int:
    """Whom to turn away. It is chosen as for the built-in rules, with this rule's orders.

    If those would do, it is the user at its limit who is furthest under its target.
    """
    shares = np.full(len(levels.powers), np.inf)
    for index, (cell, found) in levels.cells.items():
        receiver = cell.receiver
        plan.adopt(index, found.order, receiver.least_powers(found.order) / levels.rises[index])
        reached = receiver.snir(found.order, found.powers) / receiver.targets
        at_limit = cell.at_limits(found) | levels.unbounded
        shares[plan.users_of(index)] = np.where(at_limit, reached, np.inf)
    return int(shares.argmin()) if plan.is_within_limits() else plan.worst_user()
