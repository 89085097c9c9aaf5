"""What an allocator gives the closed loop: each cell's order, and each user's set point.

A set point is the SNIR that the allocator's powers would give the user on the mean rho, or the
user's target if it is held at its limit. The powers themselves are not used.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.tolerances import LIMIT_SLACK
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.registry import AllocatorSpec, PowersWithoutRho
from sicsim.radio.loop.channels import MeanChannels
from sicsim.radio.network.allocators import for_whole_network, in_cell
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.joint import joint_orders
from sicsim.radio.network.model import Network
from sicsim.radio.receiver.radio import allowing_for_echoes, matched_snir


class Planned(NamedTuple):
    """An allocator's answer for the time until the next plan.

    Attributes:
        orders: for each cell, all of its own users by their numbers in the network.
        set_points: (users,), linear, at the spreading factor of rho.
        unproven: true if an exact search ended without a proof.
    """

    orders: list[Ints]
    set_points: Floats
    unproven: bool = False


def is_strongest_first(allocator: AllocatorSpec, cancels: bool) -> bool:
    """True if the loop needs nothing of this allocator but the order strongest first.

    That is so if its powers always meet the targets, and it seeks no order or no order matters.
    """
    return allocator.meets_targets and not (allocator.search and cancels)


def plan(
    allocator: AllocatorSpec, coupling: Coupling, means: MeanChannels, rises: Floats, cancels: bool
) -> Planned:
    """Ask an allocator for orders and set points.

    `rises` is the noise that each cell has measured, over the thermal noise.
    """
    network = means.network
    if allocator.network_function:
        return _for_whole_network(allocator, coupling, network)
    if is_strongest_first(allocator, cancels):
        return Planned(_strongest_first(coupling, network), coupling.targets)
    if allocator.powers_without_rho and means.interference:
        return _without_rho(allocator.powers_without_rho, coupling, means, rises, cancels)
    if allocator.is_joint and len(network.cells) > 1:
        assert allocator.search is not None
        orders, unproven = joint_orders(coupling, allocator.search)
        return Planned(_completed(coupling, orders), coupling.targets, unproven)
    return _cell_by_cell(allocator, coupling, rises)


def _strongest_first(coupling: Coupling, network: Network) -> list[Ints]:
    return [
        members[np.argsort(-drop.rho.diagonal(), kind="stable")]
        for members, drop in zip(coupling.members, network.cells, strict=True)
    ]


def _without_rho(
    rule: PowersWithoutRho, coupling: Coupling, means: MeanChannels, rises: Floats, cancels: bool
) -> Planned:
    """As `_cell_by_cell`, but for all cells at once, if an allocator reads only rho's diagonal."""
    assert means.interference is not None
    cells = means.network.cells
    by_user = np.argsort(np.concatenate(coupling.members))
    strengths = np.concatenate([drop.rho.diagonal() for drop in cells])[by_user]
    echoes = np.concatenate([np.asarray(drop.echoes) for drop in cells])[by_user]
    is_heard = strengths > 0
    raised, is_drowned = allowing_for_echoes(coupling.radio, echoes)
    raised_targets = np.asarray(raised.snir_target)
    noise = coupling.radio.chip_noise * rises[coupling.serving] * np.sqrt(strengths)
    lone_powers = np.full(len(strengths), np.inf)
    np.divide(raised_targets * noise, strengths, out=lone_powers, where=is_heard)
    lone_powers[is_drowned] = np.inf

    orders = _strongest_first(coupling, means.network)
    period = coupling.radio.spreading_factor * cells[0].antennas
    powers = np.zeros(len(strengths))
    for order in orders:
        heard = order[is_heard[order]]
        powers[heard] = rule(lone_powers[heard], raised_targets[heard], period)
    is_held = powers * LIMIT_SLACK >= coupling.limits
    powers = np.minimum(powers, coupling.limits)

    signal = powers * strengths
    disturbance = noise + signal * echoes + means.interference(orders, powers, float(not cancels))
    set_points = np.divide(signal, disturbance, coupling.targets.copy(), where=is_heard & ~is_held)
    return Planned(orders, set_points)


def _cell_by_cell(allocator: AllocatorSpec, coupling: Coupling, rises: Floats) -> Planned:
    residual = coupling.tuning.residual_fraction if allocator.allows_for_residual else 0.0
    set_points = coupling.targets.copy()
    orders = []
    unproven = False
    for members, rise in zip(coupling.members, rises, strict=True):
        heard = members[np.isfinite(coupling.lone_powers[members])]
        if not len(heard):
            orders.append(heard)
            continue
        cell = coupling.cell(heard, rise)
        allocation = allocator.rule(cell)
        set_points[heard] = _set_points(cell, allocation, residual)
        orders.append(heard[allocation.order])
        unproven |= cell.unproven
    return Planned(_completed(coupling, orders), set_points, unproven)


def _for_whole_network(allocator: AllocatorSpec, coupling: Coupling, network: Network) -> Planned:
    found = for_whole_network(allocator, coupling, network)
    rises = coupling.rises(found.powers)
    set_points = coupling.targets.copy()
    for index, members in enumerate(coupling.members):
        if len(members):
            cell = coupling.cell(members, rises[index])
            set_points[members] = _set_points(cell, in_cell(found, index, members), residual=0.0)
    return Planned(_completed(coupling, list(found.orders)), set_points)


def _set_points(cell: Cell, allocation: Allocation, residual: float) -> Floats:
    receiver = cell.receiver
    position = allocation.order.argsort()
    left_of_earlier = residual if receiver.cancels else 1.0
    left = np.where(position[:, None] > position, 1.0, left_of_earlier)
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
