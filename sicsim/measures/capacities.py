"""A run's capacities. Each is the load at which the first of some measures passes its target.

To add one, declare it at the end of `USER_CAPACITIES`. The search, capacity.csv, comparisons, the
screen, figures and tables all follow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sicsim.common.numbers import exact
from sicsim.measures.quantity import Change, Form, Quantity
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import (
    has_loop,
    has_noise_rise,
    has_plans,
    turns_users_away,
)
from sicsim.scenario.services import has_own_bit_rates, service_names


class Limit(NamedTuple):
    """A measure that must not pass its target.

    Attributes:
        cause: what `limited_by` then says.
        service: the service whose users are meant, or else nothing for all users.
        plus: a second share that fails too, of what the first leaves.
    """

    cause: str
    measure: str
    target: float
    service: str = ""
    plus: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class CapacityKind(Quantity):
    """One capacity.

    Attributes:
        label: it has a pair of braces for the target.
        target: writes that target, from a point's keys.
        limits: those of a point of the sweep. If two are passed at the same load, the first is
            named. A point without any has no such capacity.
        applies: says whether capacity.csv has this column, given the run's whole scenario.
        load_unit: what it counts.
        defined_by: the shares of which the side with the higher capacity has less by definition.
        names_cause: true if the column `limited_by` follows it.
        place: figures and the screen show the capacities in this order.
    """

    target: Callable[[Scenario], str]
    limits: Callable[[Scenario], list[Limit]]
    applies: Callable[[Scenario], object] = lambda scenario: True
    load_unit: str = "users"
    defined_by: tuple[str, ...] = ()
    names_cause: bool = False
    place: int = 9

    def __post_init__(self) -> None:
        vars(self).update(ends="beside", change=Change.DIFFERENCE)

    def label_at(self, points: Sequence[Scenario]) -> str:
        target, *others = dict.fromkeys(map(self.target, points))
        return self.label.format("the target" if others else target)

    @property
    def unit_of_difference(self) -> str:
        return self.load_unit


def sends_blocks(keys: Scenario) -> bool:
    return keys.coding != "none" and keys.symbols > 0 and not keys.matrices


def _carrying_limits(keys: Scenario) -> list[Limit]:
    if has_loop(keys):
        return _unsatisfied_limits(keys)
    if turns_users_away(keys):
        errors = _error_limits(keys)
        return [*_admission_limits(keys), *errors] if errors else []
    if sends_blocks(keys):
        return [Limit("outage", "failed_drops", keys.outage_target), *_error_limits(keys)]
    return []


def _unsatisfied_limits(keys: Scenario) -> list[Limit]:
    """Services that differ only in their targets and power limits are counted together."""
    if not has_own_bit_rates(keys):
        return [Limit("unsatisfied", "unsatisfied", keys.outage_target)]
    names = service_names(keys)
    return [Limit(f"unsatisfied: {k}", "unsatisfied", keys.outage_target, k) for k in names]


def _error_limits(keys: Scenario) -> list[Limit]:
    if sends_blocks(keys):
        return [Limit("block errors", "bler", keys.bler_target)]
    if keys.symbols and not keys.matrices:
        return [Limit("bit errors", "ber", keys.ber_target)]
    return []


def _admission_limits(keys: Scenario) -> list[Limit]:
    limit = Limit("turned away", "turned_away", keys.outage_target)
    return [limit] if turns_users_away(keys) else []


def _noise_limits(keys: Scenario) -> list[Limit]:
    limit = Limit("noise rise", "noise_rise_db", keys.noise_rise_target_db)
    return [limit] if has_noise_rise(keys) else []


def _in_percent(share: float) -> str:
    return f"{exact(100 * share)}%"


def _carrying_target(keys: Scenario) -> str:
    failing = "not served, or the target error rate" if has_plans(keys) else "unsatisfied"
    return f"{_in_percent(keys.outage_target)} {failing}"


USER_CAPACITIES = (
    CapacityKind(
        "users_carried",
        label="Users per cell at {}",
        short_label="Users carried",
        target=_carrying_target,
        limits=_carrying_limits,
        defined_by=("turned_away", "unsatisfied", "outages", "unserved"),
        names_cause=True,
        place=2,
    ),
    CapacityKind(
        "users_admitted",
        label="Users per cell at {} turned away",
        short_label="Users admitted",
        target=lambda keys: _in_percent(keys.outage_target),
        limits=_admission_limits,
        applies=turns_users_away,
        defined_by=("turned_away",),
        place=1,
    ),
    CapacityKind(
        "users_at_noise_rise",
        label="Users per cell at {}",
        short_label="Users at noise rise",
        target=lambda keys: f"a noise rise of {exact(keys.noise_rise_target_db)} dB",
        limits=_noise_limits,
        applies=has_noise_rise,
        place=0,
    ),
)

CALL_CAPACITIES = (
    CapacityKind(
        "capacity_erlangs",
        label="Erlang at {} blocked",
        short_label="Erlang",
        target=lambda keys: _in_percent(keys.blocking_target),
        limits=lambda keys: [Limit("blocking", "blocking", keys.blocking_target)],
        load_unit="Erlang",
        defined_by=("blocking",),
    ),
    CapacityKind(
        "capacity_served_erlangs",
        label="Erlang at {} blocked or under target",
        short_label="Erlang served",
        target=lambda keys: _in_percent(keys.blocking_target),
        limits=lambda k: [Limit("blocking", "blocking", k.blocking_target, plus="below_target")],
        load_unit="Erlang",
        defined_by=("blocking", "below_target"),
    ),
)

CAPACITIES = {kind.name: kind for kind in (*USER_CAPACITIES, *CALL_CAPACITIES)}

LIMITED_BY = Quantity(
    "limited_by", label="Users carried: limited by", short_label="Limited by", form=Form.TEXT
)
BIT_RATE = Quantity("bit_rate_kbps", label="Bit rate", unit="kbit/s", form=Form.SETTING)
BLOCKING_TARGET = Quantity("blocking_target", label="Blocking target", form=Form.SETTING)
DROPS_OF_CAPACITY = {
    kind.name: Quantity(f"{kind.name}_drops", label=f"{kind.short_label}: drops", form=Form.COUNT)
    for kind in USER_CAPACITIES
}
"""For a search, the number of drops from which each capacity was read."""


def capacities_of(keys: Scenario) -> dict[str, list[Limit]]:
    """The capacities at one point of a sweep, by their columns' names, each with its limits.

    A search has only those that the key `capacities` asks for.
    """
    asked = keys.capacities if keys.stop_capacity_width else ()
    kinds = [kind for kind in USER_CAPACITIES if not asked or kind.name in asked]
    return {kind.name: limits for kind in kinds if (limits := kind.limits(keys))}
