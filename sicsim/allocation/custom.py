"""Users' own allocators: finding them, and checking what they return."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import entry_points

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation, Cell
from sicsim.receiver.radio import Radio
from sicsim.scenario.names import ALLOCATORS, suggestion

Allocator = Callable[[Floats, Radio], tuple[ArrayLike, ArrayLike]]
"""From rho and the radio parameters to an order (first detected first) and powers (by user)."""

ENTRY_POINT_GROUP = "sicsim.allocators"


def installed_allocator(name: str) -> Allocator:
    installed = {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    if name not in installed:
        known = [*ALLOCATORS, *installed]
        hint = suggestion(name, known) or f"; choose from {', '.join(known)}"
        raise InputError(f"allocators: there is none named {name!r}{hint}")
    try:
        return installed[name].load()
    except Exception as error:
        raise InputError(f"allocators: {name} cannot be loaded: {error!r}") from error


def fingerprint(allocator: object) -> str:
    """Changes when the function's own source does, so that a run does not mix two versions."""
    if isinstance(allocator, partial):
        bound = [*allocator.args, *allocator.keywords.items()]
        plain = [repr(value) for value in bound if " at 0x" not in repr(value)]
        text = fingerprint(allocator.func) + repr(plain)
    else:
        function = allocator if inspect.isroutine(allocator) else type(allocator)
        try:
            text = inspect.getsource(function)
        except (OSError, TypeError):
            text = function.__qualname__
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def run_custom(name: str, allocator: Allocator, cell: Cell) -> Allocation:
    limits = cell.problem.limits
    radio = replace(cell.radio, snir_target=cell.targets.copy(), max_power=limits.copy())
    try:
        returned = allocator(cell.rho.copy(), radio)
    except Exception as error:
        raise InputError(f"allocator {name} raised {error!r}") from error
    try:
        order, powers = map(np.array, returned)
    except (TypeError, ValueError):
        raise InputError(f"allocator {name} must return two arrays: order and powers") from None
    if cause := _fault(order, powers, limits):
        raise InputError(f"allocator {name} returned {cause}")
    allocation = Allocation(order.astype(np.int64), np.minimum(powers, limits), served=True)
    held_back = (allocation.powers >= limits) & ~cell.meets_targets(allocation)
    return replace(allocation, served=not held_back.any())


def _fault(order: np.ndarray, powers: np.ndarray, limits: Floats) -> str | None:
    n = len(limits)
    if order.shape != (n,) or order.dtype.kind not in "iu" or set(order.tolist()) != set(range(n)):
        return f"the order {order}, which should list the whole numbers 0 to {n - 1} once each"
    if powers.shape != (n,) or powers.dtype.kind not in "fiu":
        return f"powers that are not {n} real numbers"
    valid = np.isfinite(powers) & (powers >= 0) & (powers <= limits * (1 + 1e-9))
    if valid.all():
        return None
    user = int(np.argmin(valid))
    return f"the power {powers[user]:g} for user {user}, outside 0 to its limit {limits[user]:g}"
