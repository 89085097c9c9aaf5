"""The stages of a run, to call one by one and without a folder."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes, as_order, as_powers
from sicbase.errors import InputError as InputError  # public by way of this module
from sicsim.allocation.cell import Allocation
from sicsim.allocation.custom import Allocator
from sicsim.allocation.registry import own_allocators, rule_for
from sicsim.channel.cases import CASES, VECTORS_CASE
from sicsim.channel.drop import Drop
from sicsim.link.model import Errors
from sicsim.names import canonical
from sicsim.receiver.base import Receiver
from sicsim.receiver.radio import as_rho
from sicsim.scenario.conditions import Use
from sicsim.scenario.effects import idle_keys
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.keys import Scenario
from sicsim.scenario.needs import (
    check_allocators,
    check_channel,
    check_link,
    fitted_to,
)
from sicsim.scenario.stages import Stages


def make_drop(
    scenario: ScenarioLike,
    case: str,
    number: int,
    *,
    channels: ArrayLike | None = None,
    axes: str | Sequence[str] | None = None,
    delays: str | ArrayLike | None = None,
) -> Drop:
    """The drop of this number, from 0, with the scenario's largest number of users.

    Args:
        case: one of the paper's four, or `channels` for your own vectors without a tap axis.
        channels, axes, delays: your own, as for `read_channels`, in place of the scenario's. The
            drop then has all their users, if they are fewer.

    >>> make_drop("paper", "async-scrambled", 0).rho.shape
    (16, 16)
    >>> make_drop("paper", "channels", 0, channels=[[1, 1j, 0], [0, 1, 2]]).signatures.shape
    (3, 2)
    """
    keys = load_scenario(scenario)
    if not isinstance(number, int | np.integer) or number < 0:
        raise InputError(f"drops are numbered from 0, so there is no drop {number}")
    if channels is None and not keys.channels:
        return drop_of(keys, case, int(number), None)
    from sicsim.scenario.inputs import channels_of

    drops, report = channels_of(keys, channels, axes, delays)
    if report.calls_for_a_look():
        warnings.warn(report.line(), stacklevel=2)
    return drop_of(keys, case, int(number), drops)


def drop_of(keys: Scenario, case: str, number: int, drops: Complexes | None) -> Drop:
    """The same, with the user's channels read already."""
    given, users, case = None, max(keys.users), canonical(str(case))
    if drops is not None:
        if number >= len(drops):
            raise InputError(f"the channels have {len(drops)} drops, so there is no drop {number}")
        keys, given, users = fitted_to(keys, drops), drops[number], min(users, drops.shape[1])
    cases = (VECTORS_CASE,) if given is not None and given.ndim == 2 else CASES
    if case not in cases:
        raise InputError(f"unknown case {case!r}; choose from {', '.join(cases)}")
    use = Use("run", "generated" if given is None else "taps")
    idle_keys(keys.model_copy(update={"sweep": {}}), use, ["speed_kmh"])  # for its refusals
    idle_keys(keys, use, ["tap_delays_ns"])
    stages = Stages(keys)
    check_channel(stages, users, None if given is None else given[0, 0].size)
    return stages.drop(case, number, given)


def make_receiver(drop: Drop | ArrayLike, scenario: ScenarioLike | None = None) -> Receiver:
    """The scenario's receiver, or the paper's, for the users of a drop or of a rho.

    >>> rake = make_receiver([[4, 0.01], [0.01, 1]], Scenario(cancellation="none"))
    >>> rake.snir([0, 1], rake.least_powers([0, 1])).round(9).tolist()
    [10.0, 10.0]
    """
    stages = _stages(drop, scenario)
    return stages.receiver(stages.view(drop if isinstance(drop, Drop) else as_rho(drop)))


def allocate(
    name: str | Allocator, rho: Drop | ArrayLike, scenario: ScenarioLike | None = None
) -> Allocation:
    """Run one allocator, by name or your own, with a scenario's parameters or the paper's.

    Args:
        rho: (users, users), or a whole `Drop`, which the MMSE filter needs.

    >>> allocate("jopco-exact", [[1.0, 0.1], [0.1, 4.0]]).order.tolist()
    [1, 0]
    """
    stages = _stages(rho, scenario)
    given = {getattr(name, "__name__", "own"): name} if callable(name) else {}
    label = next(iter(given), str(name))
    own = given or own_allocators([label], {})
    check_allocators(stages, [] if own else [label])
    view = stages.view(rho if isinstance(rho, Drop) else as_rho(rho))
    return rule_for(label, own)(stages.cell(view, stages.scenario.seed))


def count_errors(
    drop: Drop, allocation: Allocation, scenario: ScenarioLike | None = None
) -> Errors:
    """Send the scenario's symbols over the link, and count as a run does for this drop.

    An allocation for n users makes the drop's first n active.

    >>> scenario = load_scenario("paper", users=8)
    >>> drop = make_drop(scenario, "async-scrambled", 0)
    >>> errors = count_errors(drop, allocate("jopco-exact", drop, scenario), scenario)
    >>> errors.bits, 1e-4 < errors.ber < 2e-3
    (4096, True)
    """
    from sicsim.link.simulator import Link
    from sicsim.link.transmission import Transmission

    if not (isinstance(drop, Drop) and isinstance(allocation, Allocation)):
        raise InputError("the link needs a Drop and an Allocation; rho alone is not enough")
    stages, users = _stages(drop, scenario), np.size(allocation.order)
    if not 0 < users <= len(drop.rho):
        raise InputError(f"the allocation has {users} users, but the drop has {len(drop.rho)}")
    if not stages.scenario.symbols:
        raise InputError("symbols: it is 0, so nothing is sent")
    check_link(stages, len(drop.rho))
    link = Link(drop, Transmission(stages.link, drop, stages.seeds(drop.number)))
    receiver = stages.receiver(stages.view(drop).first(users))
    return link.errors(
        receiver, as_order(allocation.order, users), as_powers(allocation.powers, users)
    )


def _stages(drop: Drop | ArrayLike, scenario: ScenarioLike | None) -> Stages:
    """A drop knows its own spreading factor, on which the noise of a chip depends."""
    keys = load_scenario(Scenario() if scenario is None else scenario)
    if isinstance(drop, Drop):
        shape = {"spreading_factor": drop.spreading_factor, "antennas": drop.antennas}
        return Stages(keys.model_copy(update=shape))
    if keys.filter == "mmse":
        raise InputError("filter: mmse needs the users' signatures; pass the Drop, not its rho")
    return Stages(keys)
