"""One allocator's sums over the counted TTIs of a drop, and the outcome that they give."""

import numpy as np

from sicbase.arrays import Flags, Floats, Ints
from sicsim.radio.loop.drop import DropInTime
from sicsim.radio.loop.kernels.control import State, add_up
from sicsim.radio.loop.model import Outcome, Trace

# A user counts as sitting at the floor if it is there in over this share of the slots.
_MOSTLY = 0.5


class CountedSums:
    """The sums of the first half of the counted time are kept too, since they show any trend."""

    def __init__(self, drop: DropInTime) -> None:
        self._drop = drop
        users, cells = drop.network.mean_gains.shape
        self._ttis = 0
        self._by_user = np.zeros((4, users))
        self._blocks = np.zeros(users, dtype=np.int64)
        self._block_errors = np.zeros(users, dtype=np.int64)
        self._received = np.zeros(cells)
        self._offsets_db = 0.0
        self._early_ttis = drop.model.counted_ttis // 2
        self._early_received = np.zeros(cells)
        self._early_offsets_db = 0.0

    def add_tti(self, state: State, received: Floats, offsets_db: Floats, lost: Flags) -> None:
        """`received` is all that each cell received in the TTI's slots, over the thermal noise."""
        shared = self._drop.shared
        add_up(state.snir, state.powers, shared.sent_shares, shared.least_power, self._by_user)
        self._blocks += self._drop.sends_block
        self._block_errors += lost
        self._received += received
        self._offsets_db += float(offsets_db @ self._drop.is_heard)
        self._ttis += 1
        if self._ttis == self._early_ttis:
            self._early_received = self._received.copy()
            self._early_offsets_db = self._offsets_db

    def outcome(self, orders: tuple[Ints, ...], unproven: bool, trace: Trace | None) -> Outcome:
        drop = self._drop
        slots = self._ttis * drop.model.tti_slots
        shares_of_limit, snir, ber, shares_at_floor = self._by_user / slots
        return Outcome(
            orders=orders,
            powers=shares_of_limit * drop.radio.max_power * drop.is_heard,
            snir=snir,
            ber_predicted=ber,
            blocks=self._blocks,
            block_errors=self._block_errors,
            is_at_floor=shares_at_floor > _MOSTLY,
            noise_rises_db=10 * np.log10(self._received / slots),
            noise_rise_trend_db=self._noise_rise_trend_db(),
            offset_trend_db=self._offset_trend_db(),
            unproven=unproven,
            trace=trace,
        )

    def _noise_rise_trend_db(self) -> float | None:
        if not self._early_ttis:
            return None
        early = self._early_received / self._early_ttis
        late = (self._received - self._early_received) / (self._ttis - self._early_ttis)
        return float(np.mean(10 * np.log10(late / early)))

    def _offset_trend_db(self) -> float | None:
        senders = int(self._drop.is_heard.sum())
        if not (self._early_ttis and senders):
            return None
        early_db = self._early_offsets_db / self._early_ttis
        late_db = (self._offsets_db - self._early_offsets_db) / (self._ttis - self._early_ttis)
        return (late_db - early_db) / senders
