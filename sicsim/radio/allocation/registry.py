"""Allocators by name. This is the one place where a built-in one is registered."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from sicsim.radio.allocation import residual, robust, rules
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.custom import Allocator, asks_for, run_custom

Rule = Callable[[Cell], Allocation]


class BuiltIn(NamedTuple):
    rule: Rule
    label: str  # in figures
    # These model that receiver's errors from rho, so they work with no other.
    matched_sic_only: bool = False


BUILT_IN = {
    "ap": BuiltIn(rules.average_power, "AP"),
    "sorted": BuiltIn(rules.sorted_order, "Strongest first"),
    "equal": BuiltIn(rules.equal_power, "Equal power"),
    "jopco-exact": BuiltIn(rules.jopco_exact, "JOPCO, exact"),
    "jopco-grasp": BuiltIn(rules.jopco_grasp, "JOPCO, GRASP"),
    "jopco-local": BuiltIn(rules.jopco_exact, "JOPCO, local"),
    "jopco-margin": BuiltIn(rules.jopco_margin, "JOPCO, flat margin"),
    "jopco-residual": BuiltIn(residual.jopco_residual, "JOPCO, residual", matched_sic_only=True),
    "jopco-robust": BuiltIn(robust.jopco_robust, "JOPCO, robust", matched_sic_only=True),
}

RESERVED = (
    "ap",
    "sorted",
    "jopco-exact",
    "jopco-grasp",
    "jopco-margin",
    "jopco-residual",
    "jopco-robust",
)
"""Users may give their own allocators any other name, and theirs then wins. Their programs rely
on that, so no name is ever added here."""


def rule_for(name: str, own: Mapping[str, Allocator]) -> Rule:
    if name not in own:
        return BUILT_IN[name].rule
    return partial(run_custom, name, own[name], asks_for(own[name], "receiver"))
