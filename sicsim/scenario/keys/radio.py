"""The keys of the radio and its receiver, and those in physical units."""

from typing import Literal

from pydantic import BaseModel

from sicsim.radio.receiver.radio import PAPER_NOISE_DENSITY
from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    FilterName,
    Named,
    Real,
    Role,
    Several,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import RADIO, RECEIVER, UNITS, Cancellation
from sicsim.scenario.keys.services import Service


class RadioKeys(BaseModel):
    spreading_factor: Whole = key(
        16,
        RADIO,
        "chips",
        "The number of chips in a symbol, Ns, which is also the number of spreading codes. It "
        "must be a power of two where users are spread.",
        when.SPREAD.or_refused("swept"),
        when.usual("a spreading factor", "spreading_factor"),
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
        "Classes of users with targets, limits or bit rates of their own. They are dealt to the "
        "users in turn, like cards.",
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
        when.usual("a target", "bler_target"),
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
