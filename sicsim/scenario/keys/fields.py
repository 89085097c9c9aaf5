"""The kinds of value that keys take, as people type them."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from sicsim.common.names import canonical
from sicsim.radio.allocation.registry import RESERVED
from sicsim.radio.receiver.kinds import FILTERS
from sicsim.scenario.keys.conditions import Condition

T = TypeVar("T", bound=Hashable)


@dataclass(frozen=True)
class Applies:
    """A key has an effect where all of these hold. The first that does not gives the reason."""

    conditions: tuple[Condition, ...]
    role: "Role"


class Role(Enum):
    """What a key does to a run's drops, which decides whether it may change in a folder."""

    DROP = "changes what a drop holds"
    CHOICE = "chooses which drops are run"
    READING = "affects only how drops are read and drawn"
    TARGET = "affects only how drops are read, except in a closed loop that works with it"
    INPUT = "says where your own input is, and how it is read"


def key(
    default: Any,
    group: str,
    unit: str,
    description: str,
    *when: Condition,
    role: Role = Role.DROP,
    **rules: Any,
) -> Any:
    """A scenario key, and when it applies. docs/scenario-keys.md is generated from these."""
    extra: dict[str, Any] = {"group": group, "unit": unit}
    field = Field(default, description=description, json_schema_extra=extra, **rules)
    field.metadata.append(Applies(when, role))
    return field


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _named(value: Any) -> Any:
    return canonical(value) if isinstance(value, str) else value


def _allocator(name: str) -> str:
    """Users' own names are kept as they are typed."""
    return canonical(name) if canonical(name) in RESERVED else name


def _filter(name: str) -> str:
    return canonical(name) if canonical(name) in FILTERS else name


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    if hasattr(value, "__array__"):  # a NumPy array or number, or a pandas Series
        return np.atleast_1d(value).tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("should not be empty")
    if len(set(values)) < len(values):
        raise ValueError("should not list a value twice")
    return values


def _axes(value: Any) -> Any:
    from sicsim.files.channels.axes import axis_names

    return axis_names(listed(value))


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Axes = Annotated[tuple[str, ...], BeforeValidator(_axes)]
AllocatorName = Annotated[str, Field(min_length=1), AfterValidator(_allocator)]
FilterName = Annotated[
    str,
    Field(min_length=1),
    AfterValidator(_filter),
    WithJsonSchema({"type": "string", "enum": list(FILTERS)}),  # for the page of keys
]
Named = Annotated[T, BeforeValidator(_named)]
Choice = Annotated[T, BeforeValidator(_not_boolean)]
Several = Annotated[tuple[T, ...], BeforeValidator(listed)]
Distinct = Annotated[tuple[T, ...], BeforeValidator(listed), AfterValidator(distinct)]
