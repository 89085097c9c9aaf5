"""Allocators by name."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sicsim.allocation import residual, robust, rules
from sicsim.allocation.cell import Allocation, Cell
from sicsim.allocation.custom import Allocator, installed_allocator, run_custom
from sicsim.receiver.radio import Radio, radio_of
from sicsim.scenario.keys import Scenario

Rule = Callable[[Cell], Allocation]

BUILT_IN: dict[str, Rule] = {
    "ap": rules.average_power,
    "sorted": rules.sorted_order,
    "jopco-exact": rules.jopco_exact,
    "jopco-grasp": rules.jopco_grasp,
    "jopco-margin": rules.jopco_margin,
    "jopco-residual": residual.jopco_residual,
    "jopco-robust": robust.jopco_robust,
}


def own_allocators(names: Iterable[str], given: Mapping[str, Allocator]) -> dict[str, Allocator]:
    """The functions behind the names that are not built in."""
    return {
        name: given[name] if name in given else installed_allocator(name)
        for name in names
        if name not in BUILT_IN
    }


def rule_for(name: str, own: Mapping[str, Allocator]) -> Rule:
    return BUILT_IN.get(name) or partial(run_custom, name, own[name])


def allocate(name: str, rho: ArrayLike, scenario: Scenario | None = None) -> Allocation:
    """Run one allocator on rho, (users, users), with a scenario's parameters or the paper's.

    >>> allocate("jopco-exact", [[1.0, 0.1], [0.1, 4.0]]).order.tolist()
    [1, 0]
    """
    scenario = scenario or Scenario()
    Radio().problem(rho)  # refuses what is not a rho
    matrix = np.asarray(rho, dtype=float)
    cell = Cell(matrix, radio_of(scenario, range(len(matrix))), scenario, scenario.seed)
    return rule_for(name, own_allocators([name], {}))(cell)
