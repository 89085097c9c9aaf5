"""What an allocator gives the closed loop: each cell's order, and each user's set point.

A set point is the SNIR that the allocator's powers would give the user on the mean rho, or the
user's target if it is held at its limit. The powers themselves are not used.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.custom import asks_for
from sicsim.radio.allocation.registry import rule_for
from sicsim.radio.network.allocators import JOINT_METHODS, for_whole_network, in_cell
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.joint import joint_orders
from sicsim.radio.network.model import Network
from sicsim.radio.receiver.radio import matched_snir


class Planned(NamedTuple):
    orders: list[Ints]  # for each cell, all of its own users by their numbers in the network
    set_points: Floats  # (users,), linear
    unproven: bool = False


def plan(
    name: str, own: Functions, coupling: Coupling, network: Network, rises: Floats, cancels: bool
) -> Planned:
    """Ask an allocator for orders and set points.

    `rises` is the noise that each cell has measured, over the thermal noise.
    """
    if name in own and asks_for(own[name], "network"):
        return _for_whole_network(name, own, coupling, network)
    # These always meet the targets, or are held at the limit, so only their orders are needed.
    meets_targets = name not in own and name in ("sorted", "jopco-local", *JOINT_METHODS)
    if meets_targets and (name == "sorted" or not cancels):
        strengths = (drop.rho.diagonal() for drop in network.cells)
        ranked = (np.argsort(-each, kind="stable") for each in strengths)
        orders = [members[ranks] for members, ranks in zip(coupling.members, ranked, strict=True)]
        return Planned(orders, coupling.targets)
    if name in JOINT_METHODS and len(network.cells) > 1:
        orders, unproven = joint_orders(coupling, JOINT_METHODS[name])
        return Planned(_completed(coupling, orders), coupling.targets, unproven)
    return _cell_by_cell(name, own, coupling, rises)


def _cell_by_cell(name: str, own: Functions, coupling: Coupling, rises: Floats) -> Planned:
    rule, orders, set_points, unproven = rule_for(name, own), [], coupling.targets.copy(), False
    # Of all allocators, only this one plans for a cancellation that is not perfect.
    residual = coupling.tuning.residual_fraction if name == "jopco-residual" else 0.0
    for members, rise in zip(coupling.members, rises, strict=True):
        users = members[np.isfinite(coupling.lone_powers[members])]
        if len(users):
            cell = coupling.cell(users, rise)
            allocation = rule(cell)
            set_points[users] = _set_points(cell, allocation, residual)
            users, unproven = users[allocation.order], unproven or cell.unproven
        orders.append(users)
    return Planned(_completed(coupling, orders), set_points, unproven)


def _for_whole_network(name: str, own: Functions, coupling: Coupling, network: Network) -> Planned:
    found, set_points = (
        for_whole_network(name, own[name], coupling, network),
        coupling.targets.copy(),
    )
    rises = coupling.rises(found.powers)
    for index, members in enumerate(coupling.members):
        if len(members):
            cell = coupling.cell(members, rises[index])
            set_points[members] = _set_points(cell, in_cell(found, index, members), 0.0)
    return Planned(_completed(coupling, list(found.orders)), set_points)


def _set_points(cell: Cell, allocation: Allocation, residual: float) -> Floats:
    receiver, position = cell.receiver, allocation.order.argsort()
    left = np.where(position[:, None] > position, 1.0, residual if receiver.cancels else 1.0)
    np.fill_diagonal(left, 0)
    view = receiver.view
    snir = matched_snir(receiver.radio, view.rho, allocation.powers, left, view.echoes)
    return np.where(cell.at_limits(allocation), receiver.targets, snir)


def _completed(coupling: Coupling, orders: list[Ints]) -> list[Ints]:
    """Nobody is turned away in the loop, so users whom an order leaves out come last."""
    return [
        order if len(order) == len(members) else np.append(order, np.setdiff1d(members, order))
        for order, members in zip(orders, coupling.members, strict=True)
    ]
