"""Allocators by name. This is the one place where a built-in one is registered."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

from sicbase.arrays import Floats
from sicsim.radio.allocation import residual, robust, rules
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.custom import Allocator, asks_for, run_custom

Rule = Callable[[Cell], Allocation]

PowersWithoutRho = Callable[[Floats, Floats, int], Floats]
"""As `rules.powers_for_average_correlation`."""


@dataclass(frozen=True)
class AllocatorSpec:
    """An allocator's rule, and what the rest of sicsim may assume about it.

    Attributes:
        name: as scenarios and tables have it.
        label: as figures have it.
        rule: gives one cell its order and powers.
        search: the solver's method with which it looks for the best order. Only `exact` proves it.
        is_joint: in a network, it chooses the orders of all cells together.
        meets_targets: its powers give each user exactly its target, unless a limit prevents that.
        follows_noise: below the limits, its powers are proportional to the noise.
        sets_powers: false if it has no power control at all.
        adds_margin: it aims above the targets on purpose.
        allows_for_residual: it plans for a cancellation that leaves a part of each user behind.
        matched_sic_only: it models that receiver's errors from rho, so it works with no other.
        powers_without_rho: its powers, if it detects the strongest first and reads only rho's
            diagonal. The closed loop can then do without the rest of rho.
        network_function: the user's own function, if it asks for the whole network.
    """

    name: str
    label: str
    rule: Rule
    search: Literal["exact", "grasp"] | None = None
    is_joint: bool = False
    meets_targets: bool = False
    follows_noise: bool = True
    sets_powers: bool = True
    adds_margin: bool = False
    allows_for_residual: bool = False
    matched_sic_only: bool = False
    powers_without_rho: PowersWithoutRho | None = None
    network_function: Allocator | None = None

    @property
    def reads_rho(self) -> bool:
        return self.powers_without_rho is None


_SPECS = (
    AllocatorSpec(
        "ap", "AP", rules.average_power, powers_without_rho=rules.powers_for_average_correlation
    ),
    AllocatorSpec("sorted", "Strongest first", rules.sorted_order, meets_targets=True),
    AllocatorSpec(
        "equal", "Equal power", rules.equal_power, follows_noise=False, sets_powers=False
    ),
    AllocatorSpec(
        "jopco-exact",
        "JOPCO, exact",
        rules.jopco_exact,
        search="exact",
        is_joint=True,
        meets_targets=True,
    ),
    AllocatorSpec(
        "jopco-grasp",
        "JOPCO, GRASP",
        rules.jopco_grasp,
        search="grasp",
        is_joint=True,
        meets_targets=True,
    ),
    AllocatorSpec(
        "jopco-local", "JOPCO, local", rules.jopco_exact, search="exact", meets_targets=True
    ),
    AllocatorSpec(
        "jopco-margin", "JOPCO, flat margin", rules.jopco_margin, search="exact", adds_margin=True
    ),
    AllocatorSpec(
        "jopco-residual",
        "JOPCO, residual",
        residual.jopco_residual,
        search="exact",
        allows_for_residual=True,
        matched_sic_only=True,
    ),
    AllocatorSpec(
        "jopco-robust",
        "JOPCO, robust",
        robust.jopco_robust,
        search="exact",
        adds_margin=True,
        matched_sic_only=True,
    ),
)

BUILT_IN = {spec.name: spec for spec in _SPECS}

REFERENCE = BUILT_IN["ap"]
"""Every drop is run with this allocator too, since the power saving is measured against it."""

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


def allocator_named(name: str, own: Mapping[str, Allocator]) -> AllocatorSpec:
    """Nothing is assumed about an allocator of the user's own."""
    if name not in own:
        return BUILT_IN[name]
    function = own[name]
    rule = partial(run_custom, name, function, asks_for(function, "receiver"))
    network_function = function if asks_for(function, "network") else None
    return AllocatorSpec(name, name, rule, follows_noise=False, network_function=network_function)


def built_in_among(names: Iterable[str], own: Collection[str] = ()) -> list[AllocatorSpec]:
    """The built-in allocators among these names. `own` are the names of the user's own."""
    return [BUILT_IN[name] for name in names if name in BUILT_IN and name not in own]
