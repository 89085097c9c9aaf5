"""The named axes of channels, and how an array's shape fits them."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from sicbase.errors import InputError

AXES = ("drop", "user", "antenna", "tap", "path", "part")
PLAIN_MATRIX = ("antenna", "user")
"""As in `y = H x`."""

_MOST_AXES = 16


def axis_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """`"Antennas, users"` is `("antenna", "user")`."""
    words = re.findall(r"[^\s,]+", given if isinstance(given, str) else " ".join(map(str, given)))
    names = tuple(word.lower().removesuffix("s") for word in words)
    once = [name for name in names if name != "drop"]
    if not names or not set(names) <= set(AXES) or len(set(once)) < len(once):
        raise InputError(
            f"the axes should be among {', '.join(AXES)}, each at most once except drop"
        )
    if {"tap", "path"} <= set(names):
        raise InputError("the axes should have tap or path, not both")
    return names


def long_sizes(shape: Sequence[int]) -> list[int]:
    return [size for size in shape if size != 1]


def fitted(name: str, array: np.ndarray, axes: Sequence[str], *, by_matlab: bool) -> np.ndarray:
    """The array with just one axis for each name, by adding or removing axes of length 1."""
    readings = _readings(array.shape, axes, by_matlab)
    if len(readings) == 1 and array.size:
        return array.reshape(readings[0])
    advice = ""
    if len(readings) > 1:
        shapes = " or ".join(map(str, readings[:3]))
        advice = f", since it may be {shapes}; name only the axes that are longer than 1"
    elif axes[0] == axes[-1] == "drop" and len(axes) > 1:
        advice = (
            "; a drop that is named first or last is the array's first or last axis, so name every "
            "other axis that is longer than 1 too, with drop for further receivers"
        )
    elif "part" in axes:
        advice = "; the axis part has length 2"
    raise InputError(f"{name}: shape {array.shape} does not fit --axes {','.join(axes)}{advice}")


def _readings(
    shape: tuple[int, ...], axes: Sequence[str], by_matlab: bool
) -> list[tuple[int, ...]]:
    """The sizes that the named axes may have."""
    long = long_sizes(shape)
    if len(shape) > _MOST_AXES:
        return []
    if len(shape) >= len(axes):
        readings = {
            kept for kept in itertools.combinations(shape, len(axes)) if long_sizes(kept) == long
        }
    elif by_matlab or not long:  # MATLAB drops last axes of length 1
        readings = {shape + (1,) * (len(axes) - len(shape))}
    else:
        return []
    if "part" in axes:
        readings = {sizes for sizes in readings if sizes[axes.index("part")] == 2}
    # A batch of drops is an array's outermost axis, even if it holds one. A ray tracer's array has
    # such an axis at both ends, and would otherwise pass with every name shifted by one place.
    is_traced = "path" in axes and axes[0] == axes[-1] == "drop" and len(shape) > len(axes)
    if len(readings) > 1 or is_traced:
        for end in (end for end in (0, -1) if axes[end] == "drop" and len(shape) >= len(axes)):
            fitting = {sizes for sizes in readings if sizes[end] == shape[end]}
            readings = fitting if fitting or axes[0] == axes[-1] else readings
    return sorted(readings)


def in_standard_order(array: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """As (drops, users, antennas), and then taps or paths if there are any.

    Several axes of drops become one, in which the last of them varies fastest.
    """
    absent = [axis for axis in AXES[:3] if axis not in axes]
    names = [*axes, *absent]
    order = sorted(range(len(names)), key=lambda k: AXES.index(names[k]))
    array = array.reshape(array.shape + (1,) * len(absent)).transpose(order)
    return array.reshape(-1, *array.shape[names.count("drop") :])
