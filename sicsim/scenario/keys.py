"""Every scenario key, with its unit, range and default, and when it applies."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from sicsim.radio.channel.cases import CASES, Case
from sicsim.radio.receiver.radio import PAPER_NOISE_DENSITY
from sicsim.scenario import conditions as when
from sicsim.scenario.column_keys import GainsColumns, SiteColumns, SiteRows, UserColumns
from sicsim.scenario.fields import (
    AllocatorName,
    Applies,
    Axes,
    Choice,
    Distinct,
    FilterName,
    Named,
    Real,
    Role,
    Several,
    Whole,
    key,
)

# The groups, which say what a key bears on.
RUN, DROPS, RADIO, ALLOCATION = "Every run", "Drops", "Radio", "Allocators"
CHANNEL, LINK, FILES, TRAFFIC = (
    "Channel",
    "Link simulation",
    "Matrices and channels from files",
    "Traffic",
)
RECEIVER, UNITS, MOVEMENT = "Receiver", "Physical units", "Movement"
STOPPING, NETWORK, LOOP = "Stopping early", "A network of cells", "The closed loop"
SERVICE, CURVE = "Each `[[services]]` table", "Each `[[curves]]` table"

MAX_USERS = 2000
MAX_STAGES = 16

# Conditions that several keys share.
_STOPS = when.SIMULATED, when.DROPPED.or_refused("swept"), when.NO_SEARCH
_STOPS_ON_BITS = *_STOPS, when.LINKED.or_refused("set")
_STOPS_ON_BLOCKS = *_STOPS, when.SENT.or_refused("set"), when.CODED.or_refused("set")
_IN_LOOP = when.SIMULATED, when.IN_LOOP
_IN_LONG_LOOP = when.SIMULATED, when.NEEDS_LOOP, when.NEEDS_LONG_CODES
_BY_DISTANCE = when.GENERATED, when.WITHOUT_GAINS, when.PATH_LOSS
_MOVING = when.SIMULATED, when.CAN_MOVE, when.MOVING
_CALLS = when.SIMULATED, when.ON_TRAFFIC.or_refused("swept")
_EXACT = when.SIMULATED, when.ORDERED, when.SOLVED_EXACTLY

Multipath = Literal[
    "exponential",
    "flat",
    "3gpp-case-1",
    "3gpp-case-3",
    "pedestrian-a",
    "pedestrian-b",
    "vehicular-a",
    "vehicular-b",
    "custom",
]
Cancellation = Literal["decided", "perfect", "none"]
Coding = Literal["none", "convolutional-1/2", "convolutional-1/3", "turbo"]


@dataclass(frozen=True)
class Source:
    """Where a scenario came from, for messages. It plays no part in comparing scenarios."""

    name: str = field(default="scenario", compare=False)
    text: str = field(default="", compare=False)
    overridden: frozenset[str] = field(default=frozenset(), compare=False)


class Service(BaseModel):
    """A class of users with a target and a limit of its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., SERVICE, "", "The name that tables and figures show.", min_length=1)
    snir_target_db: Real | None = key(
        None,
        SERVICE,
        "dB",
        "The SNIR target of these users. If unset, it is the scenario's.",
        ge=-30,
        le=60,
    )
    max_power: Real | None = key(
        None,
        SERVICE,
        "power",
        "The power limit of these users. If unset, it is the scenario's.",
        gt=0,
    )
    ebn0_db: Real | None = key(
        None,
        SERVICE,
        "dB",
        "Their target per information bit, in place of `snir_target_db`.",
        ge=-30,
        le=60,
    )
    max_power_dbm: Real | None = key(
        None, SERVICE, "dBm", "Their power limit in dBm, in place of `max_power`.", ge=-300
    )


class Curve(BaseModel):
    """An allocator on one receiver, under a name of its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., CURVE, "", "The name that figures show.", min_length=1)
    allocator: AllocatorName = key(..., CURVE, "", "One of `allocators`.")
    filter: FilterName | None = key(
        None, CURVE, "", "One of the swept filters. If unset, it is the scenario's."
    )
    cancellation: Named[Cancellation] | None = key(
        None, CURVE, "", "One of the swept kinds of cancellation. If unset, it is the scenario's."
    )
    parallel_stages: Whole | None = key(
        None,
        CURVE,
        "",
        "One of the swept numbers of stages. If unset, it is the scenario's.",
        ge=0,
        le=MAX_STAGES,
    )


class Scenario(BaseModel):
    """All the parameters of a simulation. docs/scenario-keys.md lists the keys.

    Make one from keywords, or read one from a file with `load_scenario`.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=[4, 8], filter="MMSE")
    >>> scenario.users, scenario.filter, scenario.spreading_factor
    ((4, 8), 'mmse', 16)
    """

    model_config = ConfigDict(frozen=True, extra="forbid")
    _source: Source = PrivateAttr(Source())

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
        "Pairs of an allocator and a receiver, to be drawn together. Only these pairs are run. If "
        "unset, every allocator is run with every receiver.",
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

    spreading_factor: Whole = key(
        16,
        RADIO,
        "chips",
        "The number of chips in a symbol, Ns, which is also the number of spreading codes. It "
        "must be a power of two where users are spread.",
        when.SPREAD.or_refused("swept"),
        ge=1,
        le=512,
    )
    codes: Named[Literal["short", "long"]] = key(
        "short",
        RADIO,
        "",
        "A short code repeats with every symbol, as in the paper. A long one lasts a whole frame, "
        "as in UMTS, and needs scrambled `cases`.",
        when.CAN_HAVE_LONG_CODES,
    )
    snir_target_db: Real = key(
        10.0,
        RADIO,
        "dB",
        "The SNIR that each user must reach after despreading. It is Ns times the paper's Gamma. "
        "In the closed loop with a code, it is only where the outer loop starts.",
        when.SIMULATED,
        when.USUAL_TARGET,
        ge=-30,
        le=60,
    )
    ebn0_db: Real | None = key(
        None,
        RADIO,
        "dB",
        "The target as energy per information bit over the noise, in place of `snir_target_db`.",
        when.SIMULATED,
        when.USUAL_TARGET,
        ge=-30,
        le=60,
    )
    noise_density: Real = key(
        PAPER_NOISE_DENSITY,
        RADIO,
        "power",
        "The paper's N0. The complex noise variance of a chip is N0 / Ns.",
        when.SIMULATED,
        ge=1e-30,
        le=1e30,
    )
    max_power: Real = key(
        10.0,
        RADIO,
        "power",
        "The limit on each user's transmit power, which the paper calls U. `inf` means no limit.",
        when.SIMULATED,
        when.USUAL_LIMIT,
        gt=0,
    )
    services: Several[Service] = key(
        (),
        RADIO,
        "",
        "Classes of users with targets and limits of their own. They are dealt to the users in "
        "turn, like cards.",
        when.SIMULATED,
    )
    ber_target: Real = key(
        1e-3,
        RADIO,
        "",
        "The bit error rate that users should get. It is marked in the figures, and without coding "
        "it limits `users_carried` in capacity.csv.",
        when.ON_RUN,
        when.JUDGED_BY_BITS,
        role=Role.TARGET,
        gt=0,
        le=0.5,
    )

    bler_target: Real = key(
        0.01,
        RADIO,
        "",
        "The block error rate that users should get. It is marked in the figures, limits the "
        "capacity, and is what the outer loop aims at.",
        when.SENT,
        when.CODED,
        role=Role.TARGET,
        gt=0,
        lt=1,
    )

    filter: FilterName = key(
        "matched",
        RECEIVER,
        "",
        "The filter with which each user is detected: one of these, or your own.",
        when.SIMULATED,
    )
    cancellation: Named[Cancellation] = key(
        "decided",
        RECEIVER,
        "",
        "What the receiver subtracts for a user that it has detected: the symbols that it decided "
        "(so errors propagate), the symbols that were really sent, or nothing.",
        when.SIMULATED,
        when.LINKED_OR_NONE,
    )
    antennas: Whole = key(
        1,
        RECEIVER,
        "",
        "The number of antennas at the base station. With your own channels, all of theirs are "
        "used unless this is set.",
        ge=1,
        le=1024,
    )

    noise_dbm: Real | None = key(
        None,
        UNITS,
        "dBm",
        "The noise power in the chip bandwidth, in place of `noise_density`.",
        when.SIMULATED,
        ge=-300,
        le=300,
    )
    max_power_dbm: Real | None = key(
        None,
        UNITS,
        "dBm",
        "A handset's power limit, in place of `max_power`. `inf` means no limit.",
        when.SIMULATED,
        when.USUAL_LIMIT,
        ge=-300,
    )
    equal_power_dbm: Real | None = key(
        None,
        UNITS,
        "dBm",
        "The power that `equal` gives every user, in place of `equal_power`.",
        when.SIMULATED,
        when.with_allocator("equal"),
        ge=-300,
        le=300,
    )
    reference_loss_db: Real | None = key(
        None,
        UNITS,
        "dB",
        "The path loss at `reference_distance_m`, less the antenna gains. With matrices or "
        "channels from files, it is a loss to add to theirs. If unset, it is 0.",
        when.WITHOUT_GAINS,
        ge=-100,
        le=300,
    )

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

    radius_m: Real = key(
        580.0,
        CHANNEL,
        "m",
        "The cell's radius. On the grid it reaches to a hexagon's corner, and with `site_file` it "
        "is how far from a site users may be.",
        when.GENERATED,
        when.WITHOUT_GAINS,
        when.PATH_LOSS,
        when.IN_METRES,
        ge=1,
        le=1e6,
    )
    placement: Named[Literal["area", "distance"]] = key(
        "area",
        CHANNEL,
        "",
        "Whether users are spread evenly over the cell's area, or evenly in their distance from "
        "the base station.",
        *_BY_DISTANCE,
        when.ONE_CELL,
    )
    min_distance_m: Real = key(
        0.0, CHANNEL, "m", "No user is nearer to the base station.", *_BY_DISTANCE, ge=0, le=1e6
    )
    path_loss_exponent: Real = key(
        3.0,
        CHANNEL,
        "",
        "The path gain is (distance / reference) to the power of minus this.",
        when.GENERATED,
        when.WITHOUT_GAINS,
        ge=0,
        le=8,
    )
    reference_distance_m: Real | None = key(
        None,
        CHANNEL,
        "m",
        "The distance at which the path loss is `reference_loss_db`. If unset, it is `radius_m`, "
        "so set it when you compare radii.",
        *_BY_DISTANCE,
        ge=1,
        le=1e6,
    )
    shadowing_db: Real = key(
        0.0,
        CHANNEL,
        "dB",
        "Standard deviation of log-normal shadowing.",
        when.GENERATED,
        when.WITHOUT_GAINS,
        ge=0,
        le=30,
    )
    multipath: Named[Multipath] = key(
        "exponential",
        CHANNEL,
        "",
        "The channel's profile, which gives the mean power of each tap. The powers sum to 1.",
        when.GENERATED,
    )
    fading: Named[Literal["rayleigh", "none"]] = key(
        "rayleigh",
        CHANNEL,
        "",
        "With `none`, each tap has its mean power and a random phase.",
        when.GENERATED,
    )
    multipath_decay_chips: Real = key(
        0.6,
        CHANNEL,
        "chips",
        "Tap k has mean power exp(-k / this).",
        when.GENERATED,
        when.EXPONENTIAL,
        ge=0.01,
        le=1000,
    )
    multipath_taps: Whole | None = key(
        None,
        CHANNEL,
        "",
        "The number of taps. If unset, all taps within 40 dB of the first are kept.",
        when.GENERATED,
        when.EXPONENTIAL,
        ge=1,
        le=10_000,
    )
    tap_delays_ns: Several[Annotated[Real, Field(ge=0, le=1e6)]] = key(
        (),
        CHANNEL,
        "ns",
        "Each tap's delay, rounded to the nearest chip.",
        when.CUSTOM,
        when.GENERATED,
    )
    tap_powers_db: Several[Annotated[Real, Field(ge=-200, le=200)]] = key(
        (), CHANNEL, "dB", "Each tap's mean power.", when.CUSTOM, when.GENERATED
    )
    chip_rate_mcps: Real = key(
        3.84,
        CHANNEL,
        "Mchip/s",
        "Turns tap delays into chips, and sets the length of a slot and the bit rate.",
        when.DELAYS_IN_TIME,
        gt=0,
        le=1000,
    )

    sites: Choice[Literal[1, 7, 19, 37, 61]] = key(
        1,
        NETWORK,
        "",
        "The number of sites on a hexagonal grid, which wraps around at its edges.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        when.ON_GRID,
    )
    sectors: Choice[Literal[1, 3]] = key(
        1,
        NETWORK,
        "",
        "The number of cells at each site.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        when.NO_AZIMUTHS,
    )
    site_file: str | None = key(
        None,
        NETWORK,
        "",
        "Your own sites in place of the grid: a CSV file or a sheet with a row for each site, or "
        "for each cell if it has azimuths. Relative to the scenario file.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        min_length=1,
    )
    site_columns: SiteColumns | None = key(
        None,
        NETWORK,
        "",
        "Which column of `site_file` is the `latitude`, `longitude`, `x`, `y`, `azimuth` or "
        '`beamwidth`, as in `{azimuth = "rx_azimuth"}`. A column is given by its header, or by its '
        "number from 1. A latitude or longitude may be a list: degrees, then minutes and seconds "
        "if there are any, then the hemisphere's letter if there is one.",
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    site_rows: SiteRows | None = key(
        None,
        NETWORK,
        "",
        "Only the rows of `site_file` that have all these values are read, as in "
        '`{radio = "UMTS", net = [1, 2]}`. A list means any of its values.',
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    site_merge_m: Real = key(
        0.0,
        NETWORK,
        "m",
        "Places in `site_file` that are within this distance of each other are one site, which "
        "stands at their mean. It is for lists that give each antenna of a mast its own place.",
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        ge=0,
        le=200,
    )
    user_file: str | None = key(
        None,
        NETWORK,
        "",
        "A table of the places from which a drop draws its users. It needs `site_file`. If unset, "
        "users may be anywhere within `radius_m` of a site.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        min_length=1,
    )
    user_columns: UserColumns | None = key(
        None,
        NETWORK,
        "",
        "Which column of `user_file` is the `latitude`, `longitude`, `x` or `y`, given as in "
        "`site_columns`.",
        when.FROM_USER_FILE,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    gains_file: str | None = key(
        None,
        NETWORK,
        "",
        "Your own network as a table of gains, in place of sites and places. It has a row for "
        "each place and a column for each cell, and a drop draws its users from the rows.",
        when.CAN_NETWORK,
        when.NO_GAINS_ARRAY,
        role=Role.INPUT,
        min_length=1,
    )
    gains_unit: Named[Literal["gain-db", "loss-db", "linear"]] | None = key(
        None,
        NETWORK,
        "",
        "What the numbers in `gains_file` are. It is never guessed.",
        when.FROM_GAINS,
        role=Role.INPUT,
    )
    gains_columns: GainsColumns | None = key(
        None,
        NETWORK,
        "",
        "Which columns of a table of gains are the `cells`. For a table with a row for each place "
        "and cell, name its `cell` and `gain` instead, and its `place` if it has no coordinates.",
        when.WITH_GAINS,
        role=Role.INPUT,
    )
    site_correlation: Real = key(
        0.5,
        NETWORK,
        "",
        "The correlation between a user's shadowing towards any two sites.",
        when.WITHOUT_GAINS,
        when.SHADOWED_SITES,
        ge=0,
        le=1,
    )
    other_cells: Named[Literal["signals", "noise"]] = key(
        "signals",
        NETWORK,
        "",
        "How the other cells' users appear on the link and in the recorded SNIR: as their real "
        "signals, or as white noise of the same power.",
        when.NETWORKED,
        when.PLANNED,
    )
    noise_rise_target_db: Real = key(
        6.0,
        NETWORK,
        "dB",
        "The noise rise at which capacity.csv gives `users_at_noise_rise`.",
        when.NOISE_RISE,
        role=Role.READING,
        gt=0,
        le=100,
    )

    power_control: Named[Literal["planned", "closed-loop"]] = key(
        "planned",
        LOOP,
        "",
        "With `planned`, handsets are told their exact power and keep it. With `closed-loop`, they "
        "are told only to go up or down, once in every slot.",
        when.CAN_LOOP,
    )
    duration_s: Real = key(
        6.0,
        LOOP,
        "s",
        "The length of a drop. Its first third is not counted.",
        *_IN_LOOP,
        gt=0,
        le=3600,
    )
    replanning_ms: Real = key(
        100.0,
        LOOP,
        "ms",
        "How often the allocator gives a new order and new set points.",
        *_IN_LOOP,
        gt=0,
        le=3.6e6,
    )
    block_ms: Real | None = key(
        None,
        LOOP,
        "ms",
        "The time of one block, which is filled by repeating its coded bits. Speech has 244 bits "
        "in 20 ms. If unset, a block takes as many whole slots as it needs.",
        *_IN_LOOP,
        when.CODED,
        gt=0,
        le=1000,
    )
    power_step_db: Real = key(
        1.0, LOOP, "dB", "How far a handset goes up or down in a slot.", *_IN_LOOP, gt=0, le=10
    )
    outer_step_db: Real = key(
        0.3,
        LOOP,
        "dB",
        "How far a lost block raises a user's set point. 0 turns the outer loop off.",
        *_IN_LOOP,
        when.CODED,
        ge=0,
        le=10,
    )
    snir_error_db: Real = key(
        0.5,
        LOOP,
        "dB",
        "The standard deviation of a site's error when it measures a user's SNIR.",
        *_IN_LOOP,
        ge=0,
        le=20,
    )
    command_error_rate: Real = key(
        0.04, LOOP, "", "The share of commands that arrive inverted.", *_IN_LOOP, ge=0, le=0.5
    )
    handover_window_db: Real = key(
        0.0,
        LOOP,
        "dB",
        "Up to two more cells listen to a user if their gains are within this of its best cell's. "
        "0 is no soft handover.",
        *_IN_LOOP,
        when.NETWORKED,
        ge=0,
        le=100,
    )
    decoding_passes: Whole = key(
        3,
        LOOP,
        "",
        "How often a cell may try to decode a block, as it cancels more of the other users.",
        *_IN_LOOP,
        when.CODED,
        when.DECODED_IN_TURN,
        ge=1,
        le=100,
    )

    control_power_db: Real | None = key(
        None,
        LOOP,
        "dB",
        "The power of a handset's control channel, over that of its data. If unset, there is no "
        "control channel. Targets refer to the data alone, and powers and limits to both together.",
        *_IN_LONG_LOOP,
        ge=-30,
        le=30,
    )
    channel_estimation: Named[Literal["known", "pilots"]] = key(
        "known",
        LOOP,
        "",
        "Whether the base station is told each channel exactly, or estimates it from the pilots of "
        "the control channel.",
        *_IN_LONG_LOOP,
        when.NEEDS_CONTROL,
    )
    parallel_stages: Whole = key(
        0,
        LOOP,
        "",
        "The stages of parallel cancellation, which subtract soft decisions on all users at once, "
        "before any block is decoded.",
        *_IN_LONG_LOOP,
        ge=0,
        le=MAX_STAGES,
    )
    voice_activity: Real = key(
        1.0,
        LOOP,
        "",
        "The share of the time in which a user sends data. In its pauses it sends only its control "
        "channel.",
        *_IN_LONG_LOOP,
        when.NEEDS_CONTROL,
        gt=0,
        le=1,
    )

    speed_kmh: Real = key(
        0.0,
        MOVEMENT,
        "km/h",
        "The speed of every user.",
        when.SIMULATED,
        when.CAN_MOVE.or_refused("set"),
        when.DELAYED,
        ge=0,
        le=1e4,
    )
    feedback_delay_ms: Real = key(
        2.0,
        MOVEMENT,
        "ms",
        "The age of the channel that allocators see.",
        *_MOVING,
        when.PLANNED,
        ge=0,
        le=1e4,
    )
    carrier_ghz: Real = key(
        2.0,
        MOVEMENT,
        "GHz",
        "The carrier frequency, which turns a speed into a Doppler shift.",
        *_MOVING,
        when.DELAYED,
        gt=0,
        le=1e3,
    )

    symbols: Whole = key(
        2048,
        LINK,
        "QPSK symbols",
        "The number of symbols that each user sends in each drop. 0 leaves the link simulation "
        "out.",
        when.SIMULATED,
        when.DROPPED.or_refused("swept"),
        when.SIGNATURES,
        when.PLANNED,
        ge=0,
        le=10**7,
    )
    coding: Named[Coding] = key(
        "none",
        LINK,
        "",
        "The channel code, with a CRC of 16 bits.",
        when.SIMULATED,
        when.LINKED_OR_EBN0,
    )
    block_bits: Whole = key(
        244,
        LINK,
        "bits",
        "Information bits in a block, without the CRC.",
        when.SIMULATED,
        when.LINKED_OR_EBN0,
        when.CODED,
        ge=1,
        le=10**6,
    )
    estimation_error: Real = key(
        0.0,
        LINK,
        "",
        "Mean square error of the receiver's channel estimate, as a share of the channel's energy.",
        when.SIMULATED,
        when.LINKED_OR_RESIDUAL,
        ge=0,
        le=1,
    )

    matrices: str | None = key(
        None,
        FILES,
        "",
        "A folder, zip or file to take rho from, in place of the channel and the link. "
        "Relative to the scenario file.",
        when.ON_RUN.or_refused("set"),
        role=Role.INPUT,
        min_length=1,
    )
    channels: str | None = key(
        None,
        FILES,
        "",
        "A folder, zip or file of your own complex channels. Unlike matrices, they go through the "
        "link simulation.",
        when.ON_RUN.or_refused("set"),
        role=Role.INPUT,
        min_length=1,
    )
    channels_axes: Axes | None = key(
        None,
        FILES,
        "",
        "The names of the file's axes in order, from `drop`, `user`, `antenna`, `tap`, `path` and "
        "`part`. The flag is `--axes`.",
        when.FROM_CHANNELS,
        role=Role.INPUT,
    )
    channels_delays: str | None = key(
        None,
        FILES,
        "s",
        "The name of the variable that holds each path's delay. The flag is `--delays`.",
        when.FROM_CHANNELS,
        role=Role.INPUT,
        min_length=1,
    )
    matrices_decimal: Named[Literal["point", "comma"]] | None = key(
        None,
        FILES,
        "",
        "The decimal mark, for files in which it could be either. The flag is `--decimal`.",
        when.FROM_FILES,
        role=Role.INPUT,
    )
    matrices_variable: str | None = key(
        None,
        FILES,
        "",
        "The name of the array or sheet to take, or of two as `re,im`. The flag is `--variable`.",
        when.FROM_FILES,
        role=Role.INPUT,
    )
    matrices_stack_axis: Named[Literal["first", "last"]] | None = key(
        None,
        FILES,
        "",
        "Which axis counts the matrices, if all three axes have the same length. The flag is "
        "`--stack-axis`.",
        when.FROM_RHO,
        role=Role.INPUT,
    )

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


LAYOUT_FILES = "site_file", "user_file", "gains_file"
COLUMN_KEYS = "site_columns", "site_rows", "user_columns", "gains_columns"
LAYOUT_KEYS = *LAYOUT_FILES, *COLUMN_KEYS, "gains_unit", "site_merge_m"
"""These say where the user's own network is, and how it is read."""


def group_of(name: str, model: type[BaseModel] = Scenario) -> str:
    extra = model.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra["group"])


def conditions_of(name: str, model: type[BaseModel] = Scenario) -> tuple[when.Condition, ...]:
    return _declaration(name, model).conditions


def keys_with(role: Role) -> list[str]:
    return [name for name in Scenario.model_fields if _declaration(name, Scenario).role is role]


def _declaration(name: str, model: type[BaseModel]) -> Applies:
    return next(each for each in model.model_fields[name].metadata if isinstance(each, Applies))
