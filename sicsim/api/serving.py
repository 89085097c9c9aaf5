"""Serving the users of one drop or network from Python: the receiver, allocation and the link."""

import warnings
from collections.abc import Mapping
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import as_order, as_powers
from sicbase.errors import InputError
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.custom import Allocator
from sicsim.radio.channel.drop import Drop
from sicsim.radio.link.model import Errors
from sicsim.radio.network.allocators import checked_allocation
from sicsim.radio.network.model import Network, NetworkAllocation
from sicsim.radio.receiver.base import Receiver
from sicsim.radio.receiver.own_filter import Filter
from sicsim.radio.receiver.radio import as_rho
from sicsim.scenario.checking.effects import idle_keys
from sicsim.scenario.checking.limits import check_allocators, check_link
from sicsim.scenario.checking.mistakes import notes_on_filter
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.inputs.functions import own_allocators, own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Use
from sicsim.scenario.stages import Stages
from sicsim.scenario.units import in_dbm
from sicsim.study.measurements.cell import CellDrop
from sicsim.study.measurements.network import NetworkDrop, NetworkMeasurement

_PAPER_UNIT = "the paper's unit"


def make_receiver(
    drop: Drop | ArrayLike,
    scenario: ScenarioLike | None = None,
    *,
    filters: Mapping[str, Filter] | None = None,
) -> Receiver:
    """Make the receiver for the users of one cell.

    Args:
        drop: a `Drop`. For the matched filter, its interference matrix of (users, users) is enough.
        scenario: gives the kind of receiver, the targets and the limits. By default they are the
            paper's.
        filters: maps a name to your own filter function. Set the scenario's `filter` to that name
            to use it.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(cancellation="none")
    >>> rake = sicsim.make_receiver([[4, 0.01], [0.01, 1]], scenario)
    >>> rake.snir([0, 1], rake.least_powers([0, 1])).round(9).tolist()
    [10.0, 10.0]
    """
    if isinstance(drop, Network):
        raise InputError("a receiver is for one cell; pass one of the network's cells")
    stages = _stages(drop, scenario, filters)
    return stages.receiver(stages.view(_checked(drop)))


@overload
def allocate(
    name: str | Allocator,
    rho: Network,
    scenario: ScenarioLike | None = None,
    *,
    filters: Mapping[str, Filter] | None = None,
) -> NetworkAllocation: ...
@overload
def allocate(
    name: str | Allocator,
    rho: Drop | ArrayLike,
    scenario: ScenarioLike | None = None,
    *,
    filters: Mapping[str, Filter] | None = None,
) -> Allocation: ...
def allocate(
    name: str | Allocator,
    rho: Network | Drop | ArrayLike,
    scenario: ScenarioLike | None = None,
    *,
    filters: Mapping[str, Filter] | None = None,
) -> Allocation | NetworkAllocation:
    """Choose a detection order and transmit powers with one allocator.

    Args:
        name: the name of a built-in or installed allocator, or your own allocator function.
        rho: what to allocate for: a `Drop`, a `Network`, or an interference matrix of (users,
            users). A matrix is enough only for the matched filter.
        scenario: gives the receiver, the targets and the limits. By default they are the paper's.
        filters: maps a name to your own filter function. Set the scenario's `filter` to that name
            to use it.

    Returns:
        An `Allocation`, or for a network a `NetworkAllocation`.

    >>> import sicsim
    >>> sicsim.allocate("jopco-exact", [[1.0, 0.1], [0.1, 4.0]]).order.tolist()
    [1, 0]
    """
    stages = _stages(rho, scenario, filters)
    given = {getattr(name, "__name__", "own"): name} if callable(name) else {}
    label = next(iter(given), str(name))
    own = given or own_allocators([label], {})
    check_allocators(stages, [label], own)
    if isinstance(rho, Network):
        for note in notes_on_filter(stages, rho):
            warnings.warn(note, stacklevel=2)
        return _network_measurement(stages, rho).allocate(label, own)
    drop = CellDrop(stages, _checked(rho), stages.scenario.seed, _no_network)
    return drop.measurement(len(drop.view.rho)).allocate(label, own)


def _network_measurement(stages: Stages, network: Network) -> NetworkMeasurement:
    return NetworkMeasurement(NetworkDrop(stages, network, stages.scenario.seed), network)


def _no_network() -> Network:
    raise InputError("this allocator asks for the network; pass what make_network returns")


def count_errors(
    drop: Drop | Network,
    allocation: Allocation | NetworkAllocation,
    scenario: ScenarioLike | None = None,
    *,
    filters: Mapping[str, Filter] | None = None,
) -> Errors:
    """Send symbols over the simulated link and count the errors, as a run does for this drop.

    Args:
        drop: a `Drop` or a `Network`.
        allocation: what `allocate` returned for it. If the allocation has only n users, the first n
            users of the `Drop` are active.
        scenario: gives the receiver, the code and the number of `symbols`. By default they are the
            paper's.
        filters: maps a name to your own filter function. Set the scenario's `filter` to that name
            to use it.

    >>> import sicsim
    >>> scenario = sicsim.load_scenario("paper", users=8)
    >>> drop = sicsim.make_drop(scenario, "async-scrambled", 0)
    >>> allocation = sicsim.allocate("jopco-exact", drop, scenario)
    >>> errors = sicsim.count_errors(drop, allocation, scenario)
    >>> errors.bits, 1e-4 < errors.ber < 2e-3
    (4096, True)
    """
    stages = _stages(drop, scenario, filters)
    if isinstance(drop, Network) and isinstance(allocation, NetworkAllocation):
        errors = _network_errors(drop, allocation, stages)
    elif isinstance(drop, Drop) and isinstance(allocation, Allocation):
        errors = _cell_errors(drop, allocation, stages)
    else:
        raise InputError(
            "the link needs a Drop and an Allocation, or a Network and its allocation; rho alone "
            "is not enough"
        )
    if errors is None:
        raise InputError("symbols: it is 0, so nothing is sent")
    return errors


def _cell_errors(drop: Drop, allocation: Allocation, stages: Stages) -> Errors | None:
    users = np.size(allocation.order)
    if not 0 < users <= len(drop.rho):
        raise InputError(f"the allocation has {users} users, but the drop has {len(drop.rho)}")
    check_link(stages, len(drop.rho))
    order = as_order(allocation.order, users)
    powers = as_powers(allocation.powers, users)
    admitted = None if allocation.admitted is None else np.asarray(allocation.admitted, dtype=bool)
    if admitted is not None and (admitted.shape != (users,) or powers[~admitted].any()):
        raise InputError(
            f"admitted must be {users} flags, and those not admitted must send nothing"
        )
    measurement = CellDrop(stages, drop, stages.scenario.seed, _no_network).measurement(users)
    return measurement.errors(Allocation(order, powers, allocation.served, admitted))


def _network_errors(
    network: Network, allocation: NetworkAllocation, stages: Stages
) -> Errors | None:
    check_link(stages, len(network.serving), len(network.cells))
    measurement = _network_measurement(stages, network)
    try:
        checked = checked_allocation(
            measurement.coupling, list(allocation.orders), allocation.powers
        )
    except InputError as error:
        raise InputError(f"the allocation has {error}") from None
    return measurement.errors(checked)


def _checked(drop: Drop | ArrayLike) -> Drop | np.ndarray:
    if isinstance(drop, Drop) and not len(drop.rho):
        raise InputError("this cell has no users")
    return drop if isinstance(drop, Drop) else as_rho(drop)


def _stages(
    drop: Network | Drop | ArrayLike,
    scenario: ScenarioLike | None,
    filters: Mapping[str, Filter] | None,
) -> Stages:
    """A drop knows its own spreading factor, on which the noise of a chip depends."""
    keys = load_scenario(Scenario() if scenario is None else scenario)
    changes: dict[str, object] = {"sweep": {}, "power_control": "planned"}
    if keys.power_control != "planned":
        warnings.warn(
            "power_control has no effect on a single step, which has planned powers; the closed "
            "loop needs sicsim.run",
            stacklevel=3,
        )
    drop = drop.cells[0] if isinstance(drop, Network) else drop
    if isinstance(drop, Drop):
        changes |= {"spreading_factor": drop.spreading_factor, "antennas": drop.antennas}
        changes["codes"] = "short" if drop.echoes is None else "long"
        if drop._in_dbm not in (None, in_dbm(keys)):
            made, now = ("dBm", _PAPER_UNIT) if drop._in_dbm else (_PAPER_UNIT, "dBm")
            warnings.warn(
                f"this drop was made from a scenario in {made}, but is now used with one in {now}; "
                "pass the scenario that it was made from",
                stacklevel=3,
            )
    elif keys.codes == "long":
        raise InputError("codes: with long codes, users have echoes; pass the Drop, not its rho")
    keys = keys.model_copy(update=changes)
    _check_services(keys)
    stages = Stages(keys, own_filters(keys, filters))
    if stages.kind.needs_signatures and not isinstance(drop, Drop):
        raise InputError(
            f"filter: {keys.filter} needs the users' signatures; pass the Drop, not its rho"
        )
    return stages


def _check_services(keys: Scenario) -> None:
    """A step with planned powers cannot give a service its own bit rate."""
    try:
        idle_keys(keys.model_copy(update={"curves": ()}), Use("run"), ["services"])
    except KeyProblem as problem:
        raise InputError(
            f"{problem.key}: a single step has planned powers, and only the closed loop lets a "
            "service set this key; use sicsim.run, or set it at the top of the scenario"
        ) from None
