"""The kinds of value that keys take, as people type them."""

from collections.abc import Hashable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from sicsim.scenario.names import ALLOCATORS, canonical

T = TypeVar("T", bound=Hashable)


def key(default: Any, group: str, unit: str, description: str, **rules: Any) -> Any:
    """A scenario key. docs/scenario-keys.md is generated from these."""
    extra: dict[str, Any] = {"group": group, "unit": unit}
    return Field(default, description=description, json_schema_extra=extra, **rules)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _named(value: Any) -> Any:
    return canonical(value) if isinstance(value, str) else value


def _allocator(name: str) -> str:
    """Users' own names are kept as they are typed."""
    return canonical(name) if canonical(name) in ALLOCATORS else name


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    if isinstance(value, np.ndarray):
        return np.atleast_1d(value).tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("should not be empty")
    if len(set(values)) < len(values):
        raise ValueError("should not list a value twice")
    return values


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError("should be a power of two")
    return value


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
PowerOfTwo = Annotated[Whole, AfterValidator(_power_of_two)]
AllocatorName = Annotated[str, Field(min_length=1), AfterValidator(_allocator)]
Named = Annotated[T, BeforeValidator(_named)]
Several = Annotated[tuple[T, ...], BeforeValidator(listed)]
Distinct = Annotated[tuple[T, ...], BeforeValidator(listed), AfterValidator(distinct)]
