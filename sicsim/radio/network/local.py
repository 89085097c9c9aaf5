"""Built-in rules that each cell follows for itself.

Below the limits, their orders do not depend on the noise and their powers are proportional to it.
So the level at which the cells settle is the solution of a linear system, and needs no iteration.
"""

import numpy as np

from sicsim.radio.allocation.registry import Rule
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import NetworkAllocation
from sicsim.radio.network.plan import Plan, hopeful_plan


def each_for_itself(coupling: Coupling, rule: Rule, *, searches: bool) -> NetworkAllocation:
    """Turn users away until the rule serves the rest.

    A rule that `searches` may find another order where the best one breaks a limit.
    """

    def follow_rule(plan: Plan, index: int) -> None:
        cell = coupling.cell(plan.users_of(index), limited=False)
        found = rule(cell)
        plan.adopt(index, found.order, found.powers if found.served else found.powers + np.inf)
        plan.proven[index] = not cell.unproven

    def reorder(plan: Plan, index: int, rise: float) -> bool:
        cell = coupling.cell(plan.users_of(index), rise)
        found = rule(cell)
        plan.adopt(index, found.order, found.powers / rise)
        plan.proven[index] = not cell.unproven
        return found.served

    plan = hopeful_plan(coupling)
    for index in plan.occupied_cells():
        follow_rule(plan, index)
    while (served := plan.mended(reorder if searches else None)) is None:
        index = plan.turn_away(plan.worst_user())
        if len(plan.users_of(index)):
            follow_rule(plan, index)
    return served.allocation()
