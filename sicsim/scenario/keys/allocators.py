"""The keys of the allocators."""

import math

from pydantic import BaseModel

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Real,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import (
    ALLOCATION,
)

_EXACT = when.SIMULATED, when.ORDERED, when.SOLVED_EXACTLY


class AllocatorKeys(BaseModel):
    equal_power: Real | None = key(
        None,
        ALLOCATION,
        "power",
        "The power that the allocator `equal` gives every user. If unset, each user sends at its "
        "limit.",
        when.SIMULATED,
        when.with_allocator("equal"),
        gt=0,
        le=1e30,
    )
    margin_db: Real = key(
        1.0,
        ALLOCATION,
        "dB",
        "What `jopco-margin` adds to every target.",
        when.SIMULATED,
        when.with_allocator("jopco-margin"),
        ge=0,
        le=30,
    )
    residual_fraction: Real | None = key(
        None,
        ALLOCATION,
        "",
        "The share of a cancelled user's interference that remains. `jopco-residual` allows for "
        "it, and the closed loop simulates it. If unset, it is `estimation_error`.",
        when.SIMULATED,
        when.RESIDUAL,
        ge=0,
        le=1,
    )
    grasp_iterations: Whole | None = key(
        None,
        ALLOCATION,
        "",
        "How many orders `jopco-grasp` builds and improves. If unset, it is 4 per user, up to 200.",
        when.SIMULATED,
        when.with_allocator("jopco-grasp"),
        when.ORDERED,
        ge=1,
        le=10**9,
    )
    time_limit_s: Real = key(
        math.inf,
        ALLOCATION,
        "s",
        "The most time for each solve. Drops that reach it count as `unproven`, and may differ "
        "from run to run.",
        when.SIMULATED,
        when.ORDERED,
        when.SOLVED,
        gt=0,
    )
    node_limit: Whole | None = key(
        None,
        ALLOCATION,
        "nodes",
        "The most nodes that each exact search may open. Drops that reach it count as `unproven`. "
        "If unset, the matched filter has no limit (but a million where users may be turned away "
        "or the capacity is searched for, and 10,000 in the closed loop), and MMSE gets a second "
        "or two of work.",
        *_EXACT,
        ge=1,
        le=10**18,
    )
    memory_mb: Real = key(
        512.0,
        ALLOCATION,
        "MiB",
        "The most memory for the exact solver's table, in each worker.",
        *_EXACT,
        when.BUILT_IN_FILTER,
        ge=0,
        le=1e7,
    )
