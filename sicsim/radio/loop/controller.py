"""One allocator's handsets and cells over a drop: the inner loop, decoding and the outer loop."""

from typing import Any

import numpy as np

from sicbase.arrays import Flags, Floats
from sicbase.lanes import zero_rows
from sicsim.radio.loop.drop import DropInTime
from sicsim.radio.loop.kernels.control import State
from sicsim.radio.loop.kernels.decoding import BlockState, decode
from sicsim.radio.loop.kernels.receiver import inner_loop
from sicsim.radio.loop.model import Outcome, Trace
from sicsim.radio.loop.planning import Planned
from sicsim.radio.loop.sums import CountedSums

# Within 3 dB of its limit, a handset could not follow a higher set point.
_NEAR_LIMIT = 10**-0.3


class Controller:
    """The power control of all cells under one allocator.

    Attributes:
        offsets_db: (users,), what the outer loop adds to each set point.
        lost: (users,), true for each user whose block of the last TTI was lost.
    """

    def __init__(self, drop: DropInTime) -> None:
        self._drop = drop
        self._model = drop.model
        users, cells = drop.network.mean_gains.shape
        self.state = _first_state(drop)
        self.offsets_db = np.zeros(users)
        self.lost = np.zeros(users, dtype=bool)
        self._planned = Planned([], np.zeros(users))
        self._set_points = np.zeros(users)
        self._unproven = False
        self._counted = CountedSums(drop)
        self._repetitions = np.array([model.repetition for model in drop.services.models])
        # The outer loop's steps up and down balance at each user's target block error rate.
        targets = drop.services.by_user("bler_target")
        self._steps_down_db = self._model.outer_step_db * targets / (1 - targets)

        links = drop.links
        self._cell_of_column = np.repeat(np.arange(cells), np.diff(links.starts))
        self._place_in_cell = np.arange(len(links.users)) - links.starts[self._cell_of_column]
        self._is_own = self._place_in_cell < links.own_counts[self._cell_of_column]
        self._noise_since_plan = np.zeros(cells)
        self._slots_since_plan = 0

    def measured_rises(self) -> Floats:
        """Each cell's mean noise since the last call, over the thermal noise.

        It counts everything but the cell's own users.
        """
        rises = np.maximum(self._noise_since_plan / max(self._slots_since_plan, 1), 1)
        self._noise_since_plan[:] = 0
        self._slots_since_plan = 0
        return rises

    def adopt(self, planned: Planned, strengths: Floats) -> None:
        """Take on new orders and set points.

        Visitors come after a cell's own users, and among themselves the strongest comes first.
        """
        self._planned = planned
        self._set_points = planned.set_points * self._drop.spreading_ratios
        self._unproven |= planned.unproven
        links = self._drop.links
        rank_of_user = np.argsort(np.concatenate(planned.orders))
        ranks = np.where(self._is_own, rank_of_user[links.users], -strengths)
        is_empty = links.cells < 0
        in_order = np.lexsort((ranks, ~self._is_own, is_empty, self._cell_of_column))
        self.state.order[:] = self._place_in_cell[in_order]

    def run_tti(self, *, counted: bool) -> None:
        state = self.state
        drop = self._drop
        state.set_points[:] = self._set_points * 10 ** (self.offsets_db / 10)
        state.powers[0] = state.powers[-1]
        # Plain tuples are quicker to hand to a kernel than named ones.
        fields = [tuple(each) for each in (drop.shared, state, drop.receiver, drop.channels.sums)]
        inner_loop(*fields)
        if self._model.is_coded:
            self.lost = ~self._decoded(fields) & drop.sends_block
            self._run_outer_loop()
        self._add_up(counted)

    def _decoded(self, fields: list[tuple[Any, ...]]) -> Flags:
        """For each user, whether any cell decodes its block of this TTI."""
        # A further pass can help only if cancelling a user waits for its block to decode.
        waits_for_decoding = self._model.link.cancellation == "decided"
        blocks = BlockState(
            information=self._drop.shares.information,
            needed=self._drop.draws.needed_information,
            repetitions=self._repetitions,
            passes=self._model.decoding_passes if waits_for_decoding else 1,
            cancels_failures=not waits_for_decoding,
            good=np.zeros(len(self.lost), dtype=bool),
            waiting=np.empty(len(self._cell_of_column), dtype=bool),
            has_failure=np.empty(len(self._noise_since_plan), dtype=bool),
        )
        shared, state, receiver, sums = fields
        decode(shared, state, receiver, sums, tuple(blocks))
        return blocks.good

    def _run_outer_loop(self) -> None:
        """Move each user's offset: up after a lost block, and down after a good one."""
        has_room = self.state.powers[:-1].mean(axis=0) < _NEAR_LIMIT
        steps_db = np.where(self.lost, self._model.outer_step_db * has_room, -self._steps_down_db)
        self.offsets_db += np.where(self._drop.draws.is_silent, 0.0, steps_db)

    def _add_up(self, counted: bool) -> None:
        state = self.state
        cells = len(self._noise_since_plan)
        by_link = np.einsum("sc,sc->c", state.arriving, self._drop.shared.energies)
        by_link /= self._drop.antennas
        noise = state.noise[:, :cells].sum(axis=0, dtype=float)
        from_visitors = np.bincount(self._cell_of_column, by_link * ~self._is_own, cells)
        self._noise_since_plan += noise + from_visitors
        self._slots_since_plan += len(state.noise)
        if counted:
            received = noise + np.bincount(self._cell_of_column, by_link, cells)
            self._counted.add_tti(state, received, self.offsets_db, self.lost)

    def outcome(self, trace: Trace | None) -> Outcome:
        return self._counted.outcome(tuple(self._planned.orders), self._unproven, trace)


def _first_state(drop: DropInTime) -> State:
    """Handsets start with the power that they would need alone and without fading."""
    slots, columns = drop.shared.energies.shape
    users, cells = drop.network.mean_gains.shape
    radio = drop.radio
    received_at_limit = drop.network.mean_gains.max(axis=1) * drop.antennas * radio.max_power
    with np.errstate(divide="ignore", over="ignore"):
        needed = radio.snir_target * radio.chip_noise / received_at_limit
        needed *= 1 + drop.services.by_user("control_ratio")
    return State(
        order=np.zeros(columns, dtype=np.int64),
        set_points=np.zeros(users),
        powers=np.tile(np.clip(needed, drop.shared.least_power, 1), (slots + 1, 1)),
        arriving=zero_rows(slots, columns),
        noise=zero_rows(slots, cells),
        snir=np.zeros((slots, users)),
        sent=np.zeros(users),
        goes_down=np.zeros(users, dtype=bool),
    )
