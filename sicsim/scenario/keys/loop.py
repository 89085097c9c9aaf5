"""The keys of the closed loop, and of movement."""

from typing import Literal

from pydantic import BaseModel

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Named,
    Real,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import LOOP, MAX_STAGES, MOVEMENT

_IN_LOOP = when.SIMULATED, when.IN_LOOP
_IN_LONG_LOOP = when.SIMULATED, when.NEEDS_LOOP, when.NEEDS_LONG_CODES
_MOVING = when.SIMULATED, when.CAN_MOVE, when.MOVING


class LoopKeys(BaseModel):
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
        when.usual("a control channel", "control_power_db"),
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
        when.usual("an activity", "voice_activity"),
        when.PAUSES_NEED_CONTROL,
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
