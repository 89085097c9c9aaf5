"""The keys of live traffic."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Distinct,
    Named,
    Real,
    Role,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import TRAFFIC

_CALLS = when.SIMULATED, when.ON_TRAFFIC.or_refused("swept")


class TrafficKeys(BaseModel):
    offered_loads: Distinct[Annotated[Real, Field(ge=1e-3, le=1e4)]] = key(
        (6.0, 8.0, 10.0, 12.0),
        TRAFFIC,
        "Erlang",
        "The loads to simulate. A load is the rate at which calls arrive, times their mean length.",
        *_CALLS,
        role=Role.CHOICE,
    )
    mean_holding_s: Real = key(
        90.0, TRAFFIC, "s", "The mean length of a call.", *_CALLS, ge=1e-3, le=1e6
    )
    holding: Named[Literal["exponential", "fixed"]] = key(
        "exponential", TRAFFIC, "", "The distribution of a call's length.", *_CALLS
    )
    calls: Whole = key(
        1000,
        TRAFFIC,
        "",
        "The number of arriving calls that each replication counts.",
        *_CALLS,
        ge=1,
        le=10**6,
    )
    warmup_holding_times: Real = key(
        8.0,
        TRAFFIC,
        "mean holding times",
        "For about this long at the start, while the cell fills, calls are not counted.",
        *_CALLS,
        ge=0,
        le=100,
    )
    replications: Whole = key(
        10,
        TRAFFIC,
        "",
        "The number of independent runs of each load. The intervals come from their spread.",
        *_CALLS,
        role=Role.CHOICE,
        ge=1,
        le=10**6,
    )
    blocking_target: Real = key(
        0.02,
        TRAFFIC,
        "",
        "The share of calls that may be refused at the cell's capacity.",
        *_CALLS,
        role=Role.READING,
        gt=0,
        lt=1,
    )
