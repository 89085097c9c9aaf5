"""How each allocator works where users may be turned away, in one cell or in many."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError, blaming
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.custom import asks_for, fault_in_powers
from sicsim.radio.allocation.registry import AllocatorSpec
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.joint import jointly
from sicsim.radio.network.local import each_for_itself
from sicsim.radio.network.model import Network, NetworkAllocation
from sicsim.radio.network.settling import until_settled


def allocate_by_user(
    allocator: AllocatorSpec, coupling: Coupling, network: Callable[[], Network]
) -> NetworkAllocation:
    """Run one allocator. `network` is called only if the user's own allocator asks for it."""
    if allocator.network_function:
        return for_whole_network(allocator, coupling, network())
    if not allocator.follows_noise:
        return until_settled(coupling, allocator.rule)
    if allocator.is_joint:
        assert allocator.search is not None
        return jointly(coupling, allocator.search)
    return each_for_itself(coupling, allocator.rule, searches=allocator.search is not None)


def in_cell(allocation: NetworkAllocation, cell: int, members: Ints) -> Allocation:
    """One cell's part, by place among its members. Those turned away stand last."""
    admitted = allocation.admitted[members]
    order = np.append(np.searchsorted(members, allocation.orders[cell]), np.flatnonzero(~admitted))
    return Allocation(order, allocation.powers[members], allocation.served, admitted)


def for_whole_network(
    spec: AllocatorSpec, coupling: Coupling, network: Network
) -> NetworkAllocation:
    """Run the user's own allocator for all cells, on copies of what its parameters name."""
    name = spec.name
    allocator = spec.network_function
    assert allocator is not None
    offered: dict[str, Any] = {
        "network": copy.deepcopy(network),
        "radio": replace(coupling.rho_radio),
    }
    offered["rho"] = [cell.rho for cell in offered["network"].cells]
    with blaming(f"allocator {name}"):
        returned = allocator(
            **{key: each for key, each in offered.items() if asks_for(allocator, key)}
        )
    if isinstance(returned, NetworkAllocation):
        returned = returned.orders, returned.powers
    try:
        orders, powers = returned
        found = checked_allocation(coupling, [*orders], powers)  # type: ignore[misc]
    except InputError as error:
        raise InputError(f"allocator {name} returned {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"allocator {name} must return an order for each cell, and powers"
        ) from None
    rises = coupling.rises(found.powers)
    served = True
    for cell, order in enumerate(found.orders):
        if len(users := np.sort(order)):
            own = coupling.cell(users, rises[cell])
            served &= own.as_given(np.searchsorted(users, order), found.powers[users]).served
    return replace(found, served=served)


def checked_allocation(coupling: Coupling, orders: list[Any], given: Any) -> NetworkAllocation:
    """Check a user's orders and powers. A user whose power is 0 counts as turned away."""
    if cause := fault_in_powers(np.array(given), coupling.limits):
        raise InputError(cause)
    powers: Floats = np.minimum(given, coupling.limits)
    if len(orders) != len(coupling.members):
        raise InputError(f"{len(orders)} orders for {len(coupling.members)} cells")
    kept = []
    for cell, (order, members) in enumerate(zip(orders, coupling.members, strict=True)):
        listed = np.ravel(order).tolist()
        senders = set(members[powers[members] > 0].tolist())
        if len(set(listed)) < len(listed) or not senders <= set(listed) <= set(members.tolist()):
            raise InputError(
                f"the order {listed} for cell {cell}, which should list once each of its users "
                f"who send, {sorted(senders)}, and no other cell's"
            )
        kept.append(np.array([user for user in listed if user in senders], dtype=np.int64))
    return NetworkAllocation(tuple(kept), powers, powers > 0)
