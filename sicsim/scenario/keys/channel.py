"""The keys of the generated channel."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Named,
    Real,
    Several,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import CHANNEL, Multipath

_BY_DISTANCE = when.GENERATED, when.WITHOUT_GAINS, when.PATH_LOSS


class ChannelKeys(BaseModel):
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
