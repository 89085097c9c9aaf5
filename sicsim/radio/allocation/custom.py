"""Users' own allocators: calling them, and checking what they return."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Floats, as_order
from sicbase.errors import InputError, blaming
from sicsim.radio.allocation.cell import Allocation, Cell

Allocator = Callable[..., tuple[ArrayLike, ArrayLike]]
"""From `(rho, radio)`, or `(rho, radio, receiver)`, to an order and powers."""


def asks_for(allocator: Allocator, name: str) -> bool:
    """True if the function has a parameter of that name, to which the user has bound nothing."""
    try:
        parameter = inspect.signature(allocator).parameters.get(name)
    except (TypeError, ValueError):
        return False
    return parameter is not None and any(parameter.default is d for d in (None, parameter.empty))


def run_custom(name: str, allocator: Allocator, with_receiver: bool, cell: Cell) -> Allocation:
    """Call an allocator on copies, so that what it changes cannot reach the other allocators."""
    receiver = cell.receiver
    view = cell.receiver.view
    limits = cell.receiver.limits
    asked = {}
    if with_receiver:
        asked["receiver"] = receiver.rebuilt(replace(receiver.radio), copy.deepcopy(view))
    with blaming(f"allocator {name}"):
        returned = allocator(view.rho.copy(), replace(receiver.rho_radio), **asked)
    try:
        order, powers = map(np.array, returned)
    except (TypeError, ValueError):
        raise InputError(f"allocator {name} must return two arrays: order and powers") from None
    if cause := _fault(order, powers, limits):
        raise InputError(f"allocator {name} returned {cause}")
    return cell.as_given(as_order(order, len(limits)), powers)


def _fault(order: np.ndarray, powers: np.ndarray, limits: Floats) -> str | None:
    n = len(limits)
    try:
        as_order(order, n)
    except InputError:
        return f"the order {order}, which should list the whole numbers 0 to {n - 1} once each"
    return fault_in_powers(powers, limits)


def fault_in_powers(powers: np.ndarray, limits: Floats) -> str | None:
    n = len(limits)
    if powers.shape != (n,) or powers.dtype.kind not in "fiu":
        return f"powers that are not {n} real numbers"
    valid = np.isfinite(powers) & (powers >= 0) & (powers <= limits * (1 + 1e-9))
    if valid.all():
        return None
    user = int(np.argmin(valid))
    return f"the power {powers[user]:g} for user {user}, outside 0 to its limit {limits[user]:g}"
