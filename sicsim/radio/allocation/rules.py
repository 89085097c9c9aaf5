"""The allocators that work with every receiver."""

import numpy as np

import lopcc
from sicbase.arrays import Floats, Ints
from sicsim.radio.allocation.cell import Allocation, Cell


def average_power(cell: Cell) -> Allocation:
    """AP: strongest first, with powers as if every normalised cross-correlation were its mean.

    That is `1 / (Ns * antennas)`, so each user detected later multiplies a user's power by
    `1 + Gamma / antennas`. The receiver's filter and cancellation play no part. With long codes,
    a user's Gamma is raised to allow for its own echoes.

    >>> import sicsim
    >>> powers = sicsim.allocate("ap", np.eye(3)).powers
    >>> (powers / powers[-1]).round(6).tolist()
    [2.640625, 1.625, 1.0]
    """
    receiver = cell.receiver
    order = cell.receiver.strongest_first
    targets = np.asarray(receiver.rho_radio.snir_target)
    powers = np.empty(len(order))
    powers[order] = powers_for_average_correlation(
        receiver.lone_powers[order], targets[order], receiver.period
    )
    return cell.allocation(order, powers)


def powers_for_average_correlation(lone_powers: Floats, targets: Floats, period: int) -> Floats:
    """AP's powers, with all arrays in the order of detection. `period` is Ns times the antennas."""
    growth = 1 + targets / period
    from_later_users = np.ones(len(targets))
    from_later_users[:-1] = growth[:0:-1].cumprod()[::-1]
    return lone_powers * from_later_users


def equal_power(cell: Cell) -> Allocation:
    """Strongest first, and no power control: all send with one power, or else at their limits."""
    receiver = cell.receiver
    powers = np.full(receiver.users, cell.tuning.equal_power or receiver.limits)
    return cell.as_given(receiver.strongest_first, powers)


def sorted_order(cell: Cell) -> Allocation:
    """Strongest first, with the powers that meet the targets, or the limit where that is less."""
    allocation = cell.allocation(cell.receiver.strongest_first, cell.sorted_powers)
    if allocation.served:
        return allocation
    return Allocation(allocation.order, cell.receiver.held_powers(allocation.order), served=False)


def jopco_exact(cell: Cell) -> Allocation:
    return _from_result(cell, cell.exact)


def jopco_grasp(cell: Cell) -> Allocation:
    return _from_result(cell, cell.grasp)


def jopco_margin(cell: Cell) -> Allocation:
    """Plain JOPCO with every target raised by `margin_db`."""
    return with_targets(cell, cell.receiver.targets * 10 ** (cell.tuning.margin_db / 10))


def with_targets(cell: Cell, targets: Floats, order: Ints | None = None) -> Allocation:
    """Serve other SNIR targets than the cell's.

    `order` is kept if it fits the limits. Otherwise the best order that fits them is taken.

    If none does, the plain order stays, and the targets move towards the plain ones until it fits.
    """
    receiver = cell.receiver.with_targets(targets)
    if order is not None and receiver.within_limits(powers := receiver.least_powers(order)):
        return cell.allocation(order, powers)
    result = cell.solve_exactly(receiver)
    if result.order is not None:
        return _from_result(cell, result)
    plain = jopco_exact(cell)
    if not plain.served:
        return plain
    nominal = cell.receiver.targets

    def powers_at(share: float) -> Floats:
        return receiver.with_targets(nominal * (targets / nominal) ** share).least_powers(
            plain.order
        )

    return cell.scaled_back(plain.order, powers_at)


def _from_result(cell: Cell, result: lopcc.Result) -> Allocation:
    if result.order is None or result.values is None:
        return sorted_order(cell)
    return cell.allocation(result.order, result.values)
