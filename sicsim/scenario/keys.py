"""Every scenario key, with its unit, range and default."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from sicsim.scenario.fields import (
    AllocatorName,
    Distinct,
    Named,
    PowerOfTwo,
    Real,
    Several,
    Whole,
    key,
)
from sicsim.scenario.names import CASES, Case, Multipath

# The groups, which say what a key bears on.
RUN, DROPS, RADIO, ALLOCATION = "Every run", "Drops", "Radio", "Allocators"
CHANNEL, LINK, MATRICES, TRAFFIC = "Channel", "Link simulation", "Matrices from files", "Traffic"
STOPPING, SERVICE = "Stopping early", "Each `[[services]]` table"


class Service(BaseModel):
    """A class of users with a target and a limit of its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., SERVICE, "", "Shown in tables and figures.", min_length=1)
    snir_target_db: Real | None = key(None, SERVICE, "dB", "Unset: the scenario's.", ge=-30, le=60)
    max_power: Real | None = key(None, SERVICE, "power", "Unset: the scenario's.", gt=0)


class Scenario(BaseModel):
    """What to simulate. Get one from `load_scenario`; docs/scenario-keys.md lists the keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    title: str = key("", RUN, "", "Heads the report and the figures.", max_length=500)
    seed: Whole = key(1, RUN, "", "Fixes all randomness.", ge=0, le=2**63 - 1)
    cases: Distinct[Named[Case]] = key(CASES, RUN, "", "The cases to compare.")
    allocators: Distinct[AllocatorName] = key(
        ("ap", "jopco-exact"), RUN, "", "The allocators to compare: built-in ones, or your own."
    )
    sweep: dict[str, Several[Any]] = key(
        {}, RUN, "", "A table of keys, each with a list of values. Every combination is run."
    )
    plot_axis: str | None = key(
        None, RUN, "", "`users` or a swept key. Unset: whichever has the most values."
    )

    users: Distinct[Annotated[Whole, Field(ge=1, le=2000)]] = key(
        (2, 4, 6, 8, 10, 12, 14, 16),
        DROPS,
        "",
        "Numbers of active users. Each takes the first so many users of a drop.",
    )
    drops: Whole = key(
        500, DROPS, "", "Drops for each point; with a stopping rule, the cap.", ge=1, le=10**8
    )

    stop_bit_errors: Whole | None = key(
        None, STOPPING, "bits", "Errors that every allocator must have reached.", ge=1
    )
    stop_ber_width: Real | None = key(
        None,
        STOPPING,
        "share of the BER",
        "Width of the BER's 95% interval, from low to high.",
        gt=0,
        le=100,
    )
    stop_power_width_db: Real | None = key(
        None,
        STOPPING,
        "dB",
        "Width of the power ratio's 95% interval, from low to high.",
        gt=0,
        le=100,
    )
    min_drops: Whole = key(
        100, STOPPING, "", "Drops before a stopping rule is first tested.", ge=2, le=10**8
    )

    spreading_factor: PowerOfTwo = key(
        16, RADIO, "chips", "Ns, a power of two. It is also the number of codes.", ge=1, le=512
    )
    snir_target_db: Real = key(
        10.0, RADIO, "dB", "The SNIR after despreading, Ns times the paper's Gamma.", ge=-30, le=60
    )
    noise_density: Real = key(
        0.50476587558415,
        RADIO,
        "power",
        "N0. The complex noise variance of a chip is N0 / Ns.",
        ge=1e-30,
        le=1e30,
    )
    max_power: Real = key(
        10.0, RADIO, "power", "U, the limit on each user's transmit power; `inf` for none.", gt=0
    )
    services: Several[Service] = key(
        (), RADIO, "", "Classes of users, dealt in turn: user u has service u modulo their number."
    )
    ber_target: Real = key(1e-3, RADIO, "", "The line marked in the BER figure.", gt=0, le=0.5)

    margin_db: Real = key(
        1.0, ALLOCATION, "dB", "What `jopco-margin` adds to every target.", ge=0, le=30
    )
    residual_fraction: Real | None = key(
        None,
        ALLOCATION,
        "",
        "The share of a cancelled user's interference that "
        "`jopco-residual` allows for. Unset: `estimation_error`.",
        ge=0,
        le=1,
    )
    grasp_iterations: Whole | None = key(
        None,
        ALLOCATION,
        "",
        "Constructions of `jopco-grasp`. Unset: 4 a user, up to 200.",
        ge=1,
        le=10**9,
    )
    time_limit_s: Real = key(
        math.inf,
        ALLOCATION,
        "s",
        "For each solve. Drops that reach it are counted as `unproven`, "
        "and may differ from run to run.",
        gt=0,
    )
    memory_mb: Real = key(
        512.0,
        ALLOCATION,
        "MiB",
        "The cap on the exact solver's table, in each worker.",
        ge=0,
        le=1e7,
    )

    radius_m: Real = key(580.0, CHANNEL, "m", "The cell's radius.", ge=1, le=1e6)
    placement: Named[Literal["area", "distance"]] = key(
        "area", CHANNEL, "", "What users are uniform in."
    )
    min_distance_m: Real = key(
        0.0, CHANNEL, "m", "No user is nearer to the base station.", ge=0, le=1e6
    )
    path_loss_exponent: Real = key(
        3.0,
        CHANNEL,
        "",
        "The path gain is (distance / reference) to the power of minus this.",
        ge=0,
        le=8,
    )
    reference_distance_m: Real | None = key(
        None,
        CHANNEL,
        "m",
        "Where the path gain is 1. Unset: the cell's edge, so set it to compare radii.",
        ge=1,
        le=1e6,
    )
    shadowing_db: Real = key(
        0.0, CHANNEL, "dB", "Standard deviation of log-normal shadowing.", ge=0, le=30
    )
    multipath: Named[Multipath] = key(
        "exponential", CHANNEL, "", "The mean powers of the Rayleigh taps, which sum to 1."
    )
    multipath_decay_chips: Real = key(
        0.6,
        CHANNEL,
        "chips",
        "`exponential`: tap k has mean power exp(-k / this).",
        ge=0.01,
        le=1000,
    )
    multipath_taps: Whole | None = key(
        None,
        CHANNEL,
        "",
        "`exponential`: the number of taps. Unset: all within 40 dB of the first.",
        ge=1,
        le=10_000,
    )
    tap_delays_ns: Several[Annotated[Real, Field(ge=0, le=1e6)]] = key(
        (), CHANNEL, "ns", "`custom`: each tap's delay, rounded to the nearest chip."
    )
    tap_powers_db: Several[Annotated[Real, Field(ge=-200, le=200)]] = key(
        (), CHANNEL, "dB", "`custom`: each tap's mean power."
    )
    chip_rate_mcps: Real = key(
        3.84, CHANNEL, "Mchip/s", "Turns tap delays into chips.", gt=0, le=1000
    )

    symbols: Whole = key(
        2048,
        LINK,
        "QPSK symbols",
        "Sent by each user in each drop. 0 leaves the link simulation out.",
        ge=0,
        le=10**7,
    )
    cancellation: Named[Literal["decided", "perfect"]] = key(
        "decided",
        LINK,
        "",
        "Cancel the decided symbols, so that errors propagate, or the sent ones.",
    )
    estimation_error: Real = key(
        0.0,
        LINK,
        "",
        "Mean square error of the receiver's channel estimate, as a share of the channel's energy.",
        ge=0,
        le=1,
    )

    matrices: str | None = key(
        None,
        MATRICES,
        "",
        "A folder, zip or file to take rho from, in place of the channel and the link. "
        "Relative to the scenario file.",
        min_length=1,
    )
    matrices_decimal: Named[Literal["point", "comma"]] | None = key(
        None, MATRICES, "", "As `--decimal`: the decimal mark, where files leave it in doubt."
    )
    matrices_variable: str | None = key(
        None, MATRICES, "", "As `--variable`: the array to take from `.mat` and `.npz` files."
    )
    matrices_stack_axis: Named[Literal["first", "last"]] | None = key(
        None, MATRICES, "", "As `--stack-axis`: the axis that counts the matrices of a cube."
    )

    offered_loads: Distinct[Annotated[Real, Field(ge=1e-3, le=1e4)]] = key(
        (6.0, 8.0, 10.0, 12.0), TRAFFIC, "Erlang", "Arrival rate times mean holding time."
    )
    mean_holding_s: Real = key(90.0, TRAFFIC, "s", "The mean length of a call.", ge=1e-3, le=1e6)
    holding: Named[Literal["exponential", "fixed"]] = key(
        "exponential", TRAFFIC, "", "The distribution of a call's length."
    )
    calls: Whole = key(1000, TRAFFIC, "", "Arrivals counted in each replication.", ge=1, le=10**6)
    warmup_holding_times: Real = key(
        8.0,
        TRAFFIC,
        "mean holding times",
        "Arrivals of about so long are not counted.",
        ge=0,
        le=100,
    )
    replications: Whole = key(
        10,
        TRAFFIC,
        "",
        "Independent runs of each load, from which the intervals come.",
        ge=1,
        le=10**6,
    )
    blocking_target: Real = key(
        0.02, TRAFFIC, "", "The blocking at which capacity is read off.", gt=0, lt=1
    )


def group_of(name: str, model: type[BaseModel] = Scenario) -> str:
    extra = model.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra["group"])
