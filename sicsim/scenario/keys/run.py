"""The keys of every run, and those that choose its drops and when to stop."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from sicsim.radio.channel.cases import CASES, Case
from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.curves import Curve
from sicsim.scenario.keys.fields import (
    AllocatorName,
    Distinct,
    Named,
    Real,
    Role,
    Several,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import DROPS, MAX_USERS, RUN, STOPPING

_STOPS = when.SIMULATED, when.DROPPED.or_refused("swept"), when.NO_SEARCH
_STOPS_ON_BITS = *_STOPS, when.LINKED.or_refused("set")
_STOPS_ON_BLOCKS = *_STOPS, when.SENT.or_refused("set"), when.CODED.or_refused("set")


class RunKeys(BaseModel):
    title: str = key(
        "",
        RUN,
        "",
        "The heading of the report and the figures.",
        when.SIMULATED,
        role=Role.READING,
        max_length=500,
    )
    seed: Whole = key(1, RUN, "", "Fixes all randomness.", when.RANDOM, ge=0, le=2**63 - 1)
    cases: Distinct[Named[Case]] = key(
        CASES,
        RUN,
        "",
        "The cases to compare: users are synchronous or not, and scrambled or not.",
        when.CASED,
        role=Role.CHOICE,
    )
    allocators: Distinct[AllocatorName] = key(
        ("ap", "jopco-exact"),
        RUN,
        "",
        "The allocators to compare: built-in ones, or your own.",
        when.SIMULATED,
        role=Role.CHOICE,
    )
    sweep: dict[str, Several[Any]] = key(
        {},
        RUN,
        "",
        "A table of keys, each with a list of values. Every combination is run.",
        role=Role.CHOICE,
    )
    plot_axis: str | None = key(
        None,
        RUN,
        "",
        "What the figures put along the horizontal axis: `users` or a swept key. If unset, it is "
        "whichever has the most values.",
        when.SIMULATED,
        when.AN_AXIS,
        role=Role.READING,
    )
    plot_lines: Several[str] = key(
        (), RUN, "", "Swept keys to draw as curves in one panel.", when.SIMULATED, role=Role.READING
    )
    curves: Several[Curve] = key(
        (),
        RUN,
        "",
        "Pairs of an allocator and a receiver, to be drawn together. Only these pairs are run, and "
        "they need not be listed under `allocators` or `[sweep]`. If unset, every allocator "
        "is run with every receiver.",
        when.SIMULATED,
        role=Role.CHOICE,
    )

    users: Distinct[Annotated[Whole, Field(ge=1, le=MAX_USERS)]] = key(
        (2, 4, 6, 8, 10, 12, 14, 16),
        DROPS,
        "",
        "The numbers of active users to simulate. In a network, each is the mean per cell. A "
        "count of n takes the first n users of a drop. A search chooses its own, and "
        "tries these only to warn of a curve that is over its target with one user and comes back.",
        when.DROPPED,
        role=Role.CHOICE,
    )
    drops: Whole = key(
        500,
        DROPS,
        "",
        "The number of drops for each point. With a stopping rule, it is the most that a point "
        "may take, and in a search the most at any one number of users.",
        when.DROPPED,
        role=Role.CHOICE,
        ge=1,
        le=10**8,
    )
    outages: Named[Literal["exclude", "include", "per-user"]] = key(
        "exclude",
        DROPS,
        "",
        "What to do if not all users can be served: leave the drop out of the means, include it "
        "with users held at their limits, or turn users away until the rest are served.",
        when.ON_RUN,
        when.PLANNED,
        when.ONE_CELL_OR_PER_USER,
    )
    outage_target: Real = key(
        0.05,
        DROPS,
        "",
        "The share of users who may be turned away or unsatisfied at a cell's capacity. Where "
        "whole drops fail instead, it is the share of drops.",
        when.ON_RUN,
        when.CAPACITY,
        role=Role.READING,
        ge=0,
        lt=1,
    )
    shannon_limit: bool = key(
        False,
        DROPS,
        "",
        "Also work out, for each drop, a total power that no receiver could beat.",
        when.ON_RUN,
        when.PLANNED,
    )

    stop_bit_errors: Whole | None = key(
        None,
        STOPPING,
        "bits",
        "A point may stop once every allocator has this many bit errors.",
        *_STOPS_ON_BITS,
        role=Role.CHOICE,
        ge=1,
    )
    stop_ber_width: Real | None = key(
        None,
        STOPPING,
        "share of the BER",
        "A point may stop once the BER's 95% interval is this narrow, from its low to its high "
        "end.",
        *_STOPS_ON_BITS,
        role=Role.CHOICE,
        gt=0,
        le=100,
    )
    stop_block_errors: Whole | None = key(
        None,
        STOPPING,
        "blocks",
        "A point may stop once every allocator has this many block errors.",
        *_STOPS_ON_BLOCKS,
        role=Role.CHOICE,
        ge=1,
    )
    stop_bler_width: Real | None = key(
        None,
        STOPPING,
        "share of the rate",
        "A point may stop once the block error rate's 95% interval is this narrow.",
        *_STOPS_ON_BLOCKS,
        role=Role.CHOICE,
        gt=0,
        le=100,
    )
    stop_power_width_db: Real | None = key(
        None,
        STOPPING,
        "dB",
        "A point may stop once the power ratio's 95% interval is this narrow.",
        *_STOPS,
        role=Role.CHOICE,
        gt=0,
        le=100,
    )
    stop_capacity_width: Real | None = key(
        None,
        STOPPING,
        "users per cell",
        "Search for each capacity until its 95% interval is this narrow, from its low to its high "
        "end. The run then chooses its own numbers of users.",
        when.ON_RUN,
        when.CAPACITY.or_refused("set"),
        role=Role.CHOICE,
        gt=0,
        le=MAX_USERS,
    )
    capacities: Several[str] = key(
        (),
        STOPPING,
        "",
        "The capacities that a search looks for, by their columns' names, such as "
        "`users_at_noise_rise`. If unset, it looks for all that the run has.",
        when.ON_RUN,
        when.SEARCH,
        role=Role.CHOICE,
    )
    min_drops: Whole = key(
        100,
        STOPPING,
        "",
        "Drops before a stopping rule is first tested.",
        *_STOPS,
        when.STOPS,
        role=Role.CHOICE,
        ge=2,
        le=10**8,
    )
