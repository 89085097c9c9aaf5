"""The closed loop's parameters, and what it measures."""

import math
from dataclasses import dataclass
from functools import cached_property

from sicbase.arrays import Flags, Floats, Ints
from sicsim.radio.link.model import LinkModel
from sicsim.radio.loop.links import LANES

SLOT_CHIPS = 2560
DYNAMIC_RANGE_DB = 71
"""A handset can go this far under its limit."""
UNSATISFIED_FACTOR = 3
"""A user is unsatisfied if its own error rate is over so many times the target."""
LOOP_NODE_LIMIT = 10_000
"""For each exact solve, unless the scenario has its own. A drop makes thousands of them."""

# The channels of a whole TTI are held in memory, so without blocks a TTI is kept this short.
_LONGEST_UNCODED_TTI_SLOTS = 30


MOST_HELD_BYTES = 2**28
"""The vectors of all slots between two plans are held only if they fit into so much memory."""

# Many antennas and taps make a link's vector longer than a row of rho would be.
_WIDEST_VECTOR = 512


def vector_length(antennas: int, taps: int) -> int:
    """The real numbers in the vector that stands for a radio link under long codes."""
    return antennas * (antennas + 1) + 2 * antennas**2 * (taps - 1)


def vector_width(antennas: int, taps: int) -> int:
    """The same, padded for the kernels."""
    return -(-vector_length(antennas, taps) // LANES) * LANES


@dataclass(frozen=True)
class LoopModel:
    """Mostly the scenario keys of the same names.

    Time passes in *transmission time intervals* (TTIs) of several slots. With coding, a TTI carries
    one block of each user. An order never changes within a TTI, so the duration and the time
    between two plans are whole TTIs.
    """

    link: LinkModel
    spreading_factor: int
    chip_rate_mcps: float
    doppler_hz: float
    duration_s: float
    replanning_ms: float
    block_ms: float | None
    power_step_db: float
    outer_step_db: float
    snir_error_db: float
    command_error_rate: float
    handover_window_db: float
    decoding_passes: int
    residual_fraction: float
    bler_target: float
    codes: str
    control_power_db: float | None
    channel_estimation: str
    parallel_stages: int
    voice_activity: float

    def uses_vectors(self, antennas: int, taps: int) -> bool:
        """True if the channels are held as a vector for each radio link, and not as matrices."""
        return self.codes == "long" and vector_length(antennas, taps) <= _WIDEST_VECTOR

    @property
    def is_coded(self) -> bool:
        return self.link.coding != "none"

    @property
    def has_outer_loop(self) -> bool:
        return self.is_coded and self.outer_step_db > 0

    @property
    def slot_s(self) -> float:
        return SLOT_CHIPS / (self.chip_rate_mcps * 1e6)

    @property
    def block_chips(self) -> float:
        """The chips that a block needs if each coded bit is sent once. A symbol carries two."""
        return self.link.coded_bits / 2 * self.spreading_factor

    @cached_property
    def tti_slots(self) -> int:
        if not self.is_coded:
            plan_slots = max(round(self.replanning_ms / 1000 / self.slot_s), 1)
            lengths = range(1, _LONGEST_UNCODED_TTI_SLOTS + 1)
            return max(length for length in lengths if plan_slots % length == 0)
        needed_slots = math.ceil(self.block_chips / SLOT_CHIPS)
        if self.block_ms is None:
            return needed_slots
        return max(round(self.block_ms / 1000 / self.slot_s), needed_slots)

    @property
    def tti_s(self) -> float:
        return self.tti_slots * self.slot_s

    @property
    def repetition(self) -> float:
        """How often a coded bit is sent, on average. The receiver adds up the copies."""
        if self.block_ms is None or not self.is_coded:
            return 1.0
        return self.tti_slots * SLOT_CHIPS / self.block_chips

    @property
    def padding_share(self) -> float:
        """The share of a TTI that is sent, but carries nothing of the block."""
        return 1 - self.block_chips * self.repetition / (self.tti_slots * SLOT_CHIPS)

    @cached_property
    def ttis(self) -> int:
        return max(round(self.duration_s / self.tti_s), 1)

    @property
    def warm_up_ttis(self) -> int:
        """The first third of a drop is not counted."""
        return self.ttis // 3

    @property
    def counted_ttis(self) -> int:
        return self.ttis - self.warm_up_ttis

    @property
    def counted_s(self) -> float:
        return self.counted_ttis * self.tti_s

    @property
    def ttis_per_plan(self) -> int:
        return max(round(self.replanning_ms / 1000 / self.tti_s), 1)

    @property
    def cancels(self) -> bool:
        return self.link.cancellation != "none"

    @property
    def control_ratio(self) -> float:
        """The control channel's power over the data's."""
        return 0.0 if self.control_power_db is None else 10 ** (self.control_power_db / 10)

    @property
    def has_pilots(self) -> bool:
        return self.channel_estimation == "pilots"


@dataclass(frozen=True, eq=False)
class Trace:
    """A few users against time, up to the end of a drop.

    Attributes:
        users: (shown,), their numbers.
        times_s: (slots,), from the start of the drop.
        fading: (slots, shown), linear: the gain to the user's own cell, over its mean.
        powers: (slots, shown), as they are sent, in the unit of the noise.
        snir: (slots, shown), linear, at the best of the user's cells, as if all earlier users were
            cancelled.
        set_points: (slots, shown), linear, with the outer loop's offset.
        lost: (slots, shown), true in the last slot of each lost block.
        silent: (slots, shown), true while the user sends its control channel alone.
    """

    users: Ints
    times_s: Floats
    fading: Floats
    powers: Floats
    snir: Floats
    set_points: Floats
    lost: Flags
    silent: Flags


@dataclass(frozen=True, eq=False)
class Outcome:
    """One allocator's means and counts after the warm-up.

    Attributes:
        orders: each cell's last order.
        powers: (users,), in the unit of the noise. It is 0 for a user whom no cell hears.
        snir: (users,), linear.
        ber_predicted: (users,).
        blocks, block_errors: (users,), those that were sent and those that were lost.
        is_at_floor: (users,), true for a user who mostly sent the least power that it can.
        noise_rises_db: (cells,).
        noise_rise_trend_db: the cells' mean noise rise in the second half of the counted time, less
            that in the first half. It is None if there is only one counted TTI.
        offset_trend_db: the same for the mean of the outer loop's offsets.
        unproven: true if some order lacked a proof.
        trace: a few users against time, if that was asked for.
    """

    orders: tuple[Ints, ...]
    powers: Floats
    snir: Floats
    ber_predicted: Floats
    blocks: Ints
    block_errors: Ints
    is_at_floor: Flags
    noise_rises_db: Floats
    noise_rise_trend_db: float | None
    offset_trend_db: float | None
    unproven: bool
    trace: Trace | None
