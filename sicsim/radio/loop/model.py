"""The closed loop's parameters, and what it measures."""

import math
from dataclasses import dataclass
from functools import cached_property

from sicbase.arrays import Flags, Floats, Ints
from sicsim.radio.link.model import LinkModel

SLOT_CHIPS = 2560
DYNAMIC_RANGE_DB = 71
"""A handset can go this far under its limit."""
UNSATISFIED_FACTOR = 3
"""A user is unsatisfied if its own error rate is over so many times the target."""
LOOP_NODE_LIMIT = 10_000
"""For each exact solve, unless the scenario has its own. A drop makes thousands of them."""

_LONGEST_UNCODED_STRETCH = 30  # slots; the rho of a whole stretch is held in memory


@dataclass(frozen=True)
class LoopModel:
    """Mostly the scenario keys of the same names.

    Time passes in *stretches* of several slots. With coding a stretch is one block. An order never
    changes within a stretch, so the duration and the time between plans are whole stretches.
    """

    link: LinkModel
    spreading_factor: int
    chip_rate_mcps: float
    doppler_hz: float
    duration_s: float
    replanning_ms: float
    power_step_db: float
    outer_step_db: float
    snir_error_db: float
    command_error_rate: float
    handover_window_db: float
    decoding_passes: int
    residual_fraction: float
    bler_target: float

    @property
    def is_coded(self) -> bool:
        return self.link.coding != "none"

    @property
    def slot_s(self) -> float:
        return SLOT_CHIPS / (self.chip_rate_mcps * 1e6)

    @cached_property
    def stretch_slots(self) -> int:
        if self.is_coded:
            return math.ceil(self.link.coded_bits / 2 * self.spreading_factor / SLOT_CHIPS)
        period = max(round(self.replanning_ms / 1000 / self.slot_s), 1)
        return max(k for k in range(1, _LONGEST_UNCODED_STRETCH + 1) if period % k == 0)

    @property
    def stretch_s(self) -> float:
        return self.stretch_slots * self.slot_s

    @cached_property
    def stretches(self) -> int:
        return max(round(self.duration_s / self.stretch_s), 1)

    @property
    def warm_up_stretches(self) -> int:
        """The first third of a drop is not counted."""
        return self.stretches // 3

    @property
    def counted_stretches(self) -> int:
        return self.stretches - self.warm_up_stretches

    @property
    def stretches_per_plan(self) -> int:
        return max(round(self.replanning_ms / 1000 / self.stretch_s), 1)

    @property
    def left_after_cancelling(self) -> float:
        """The share of a user that still disturbs the later ones."""
        return 1.0 if self.link.cancellation == "none" else self.residual_fraction


@dataclass(frozen=True, eq=False)
class Trace:
    """A few users against time, up to the end of a drop.

    Attributes:
        users: (shown,), their numbers.
        times_s: (slots,), from the start of the drop.
        fading: (slots, shown), linear: the gain to the user's own cell, over its mean.
        powers: (slots, shown), in the unit of the noise.
        snir: (slots, shown), linear, at the best of the user's cells, as if all earlier users were
            cancelled.
        set_points: (slots, shown), linear, with the outer loop's offset.
        lost: (slots, shown), true in the last slot of each lost block.
    """

    users: Ints
    times_s: Floats
    fading: Floats
    powers: Floats
    snir: Floats
    set_points: Floats
    lost: Flags


@dataclass(frozen=True, eq=False)
class Outcome:
    """One allocator's means and counts after the warm-up. Arrays are by user."""

    orders: tuple[Ints, ...]  # each cell's last one
    powers: Floats
    snir: Floats
    ber_predicted: Floats
    block_errors: Ints
    noise_rises_db: Floats  # by cell
    unproven: bool
    trace: Trace | None
