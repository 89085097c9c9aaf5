"""One allocator's handsets and sites over a drop: the inner loop, decoding and the outer loop."""

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.radio.loop.channels import Air, zero_rows
from sicsim.radio.loop.kernels.control import Blocks, State, add_up, decode, inner_loop
from sicsim.radio.loop.mapping import information_table
from sicsim.radio.loop.model import Outcome, Trace
from sicsim.radio.loop.planning import Planned

# Within 3 dB of its limit, a handset could not follow a higher set point.
_NEAR_LIMIT = 10**-0.3


class Controller:
    def __init__(self, air: Air) -> None:
        self._air, self._model, self._seats = air, air.model, air.seats
        (slots, columns), (users, cells) = air.shared.energies.shape, air.network.mean_gains.shape
        self.state = State(
            positions=zero_rows(1, columns),
            order=np.zeros(columns, dtype=np.int64),
            set_points=np.zeros(users),
            powers=np.tile(self._lone_powers(), (slots + 1, 1)),
            arriving=zero_rows(slots, columns),
            noise=zero_rows(slots, cells),
            seat_snir=zero_rows(slots, columns),
            snir=np.zeros((slots, users)),
            goes_down=np.zeros(users, dtype=bool),
            left=zero_rows(1, columns),
            waiting=np.zeros(columns, dtype=bool),
            in_turn=np.zeros(cells, dtype=np.int64),
        )
        self.offsets_db, self.lost = np.zeros(users), np.zeros(users, dtype=bool)
        """The outer loop's offsets, and whose block of the last stretch was lost."""
        self._planned, self._unproven = Planned([], np.zeros(users)), False
        self._cell_of_column = np.repeat(np.arange(cells), np.diff(air.seats.starts))
        self._place = np.arange(columns) - air.seats.starts[self._cell_of_column]
        self._is_own = self._place < air.seats.own_counts[self._cell_of_column]
        self._noise_sums, self._noise_slots = np.zeros(cells), 0  # since the last plan
        self._user_sums, self._heard_sums = np.zeros((3, users)), np.zeros(cells)
        self._block_errors = np.zeros(users, dtype=np.int64)

    def _lone_powers(self) -> Floats:
        """Handsets start with what they would need alone and without fading."""
        air, radio = self._air, self._air.radio
        heard = air.network.mean_gains.max(axis=1) * air.antennas * radio.max_power
        with np.errstate(divide="ignore"):
            return np.clip(radio.snir_target * radio.chip_noise / heard, air.shared.least_power, 1)

    def measured_rises(self) -> Floats:
        """Each cell's mean noise since the last call, over the thermal noise.

        It counts everything but the cell's own users.
        """
        rises = np.maximum(self._noise_sums / max(self._noise_slots, 1), 1)
        self._noise_sums, self._noise_slots = np.zeros(len(rises)), 0
        return rises

    def adopt(self, planned: Planned, strengths: Floats) -> None:
        """Take on new orders and set points.

        Visitors come after a cell's own users, and among themselves the strongest comes first.
        """
        self._planned, self._unproven = planned, self._unproven or planned.unproven
        seats, rank_of_user = self._seats, np.argsort(np.concatenate(planned.orders))
        ranks = np.where(self._is_own, rank_of_user[seats.users], -strengths)
        in_order = np.lexsort((ranks, ~self._is_own, seats.cells < 0, self._cell_of_column))
        self.state.order[:] = self._place[in_order]
        self.state.positions[0, in_order] = self._place

    def run_stretch(self, *, counted: bool) -> None:
        state, model, shared = self.state, self._model, tuple(self._air.shared)
        state.set_points[:] = self._planned.set_points * 10 ** (self.offsets_db / 10)
        inner_loop(shared, tuple(state))
        if model.is_coded:
            self.lost = ~self._decoded(shared)
            self._outer_loop()
        self._add_up(counted)

    def _decoded(self, shared: tuple[object, ...]) -> Flags:
        """Decode the stretch's blocks.

        One pass is enough, unless cancellation waits for decoding.
        """
        waits = self._model.link.cancellation == "decided"
        good, passes = np.zeros(len(self.lost), dtype=bool), self._model.decoding_passes
        blocks = Blocks(
            information_table(), self._air.needed, passes if waits else 1, not waits, good
        )
        decode(shared, tuple(self.state), tuple(blocks))
        return good

    def _outer_loop(self) -> None:
        """Move each user's offset. The steps up and down balance at the target block error rate."""
        up, target = self._model.outer_step_db, self._model.bler_target
        has_room = self.state.powers[:-1].mean(axis=0) < _NEAR_LIMIT
        self.offsets_db += np.where(self.lost, up * has_room, -up * target / (1 - target))

    def _add_up(self, counted: bool) -> None:
        state, cells = self.state, len(self._noise_sums)
        heard = (
            np.einsum("sc,sc->c", state.arriving, self._air.shared.energies) / self._air.antennas
        )
        noise = state.noise[:, :cells].sum(axis=0, dtype=float)
        self._noise_sums += noise + np.bincount(self._cell_of_column, heard * ~self._is_own, cells)
        self._noise_slots += len(state.noise)
        if counted:
            add_up(state.snir, state.powers, self._user_sums)
            self._heard_sums += noise + np.bincount(self._cell_of_column, heard, cells)
            self._block_errors += self.lost

    def outcome(self, trace: Trace | None) -> Outcome:
        slots = self._model.counted_stretches * self._model.stretch_slots
        shares, snir, ber = self._user_sums / slots
        return Outcome(
            orders=tuple(self._planned.orders),
            powers=shares * self._air.radio.max_power,
            snir=snir,
            ber_predicted=ber,
            block_errors=self._block_errors,
            noise_rises_db=10 * np.log10(self._heard_sums / slots),
            unproven=self._unproven,
            trace=trace,
        )
