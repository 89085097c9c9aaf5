"""What all allocators of one drop share: the channels of each slot, and every random draw."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Complexes, Floats
from sicbase.lanes import empty_rows
from sicsim.radio.channel.fading import Fading
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.loop.kernels.control import Shared
from sicsim.radio.loop.kernels.rho import Channels, long_code_rho, short_code_rho
from sicsim.radio.loop.links import LANES, seats_of
from sicsim.radio.loop.mapping import needed_information
from sicsim.radio.loop.model import DYNAMIC_RANGE_DB, LoopModel
from sicsim.radio.network.model import Network, arrivals_of
from sicsim.radio.receiver.radio import Radio
from sicsim.radio.seeding import Seeds, Stream

_DRAWN = Stream.SNIR_ERRORS, Stream.COMMAND_ERRORS, Stream.BLOCK_LUCK
_QUANTILES = 2**14
_LOUDEST = 1e25  # times the noise; single precision overflows not far beyond


def zero_rows(rows: int, columns: int) -> np.ndarray:
    """Rows of zeros in single precision, padded to whole vectors."""
    matrix = empty_rows(rows, columns, np.float32)
    matrix[:] = 0
    return matrix


@cache
def _misreadings(deviation_db: float) -> np.ndarray:
    """A table of equally likely errors in measuring an SNIR, as factors that are Gaussian in dB.

    Picking one from the table is several times quicker than drawing a new one.
    """
    normal = scipy.special.ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return (10 ** (deviation_db * normal / 10)).astype(np.float32)


class Air:
    """The channels and random draws, one stretch of slots at a time.

    `next_stretch` moves on in time, and the arrays in `shared` then hold the new stretch.
    """

    def __init__(
        self, model: LoopModel, network: Network, radio: Radio, tap_powers: Floats, seeds: Seeds
    ) -> None:
        self.model, self.network, self.radio = model, network, radio
        self.seats = seats_of(network.mean_gains, model.handover_window_db)
        self.taken = np.flatnonzero(self.seats.cells >= 0)
        """The columns of the seats that are not empty."""
        self.antennas, self._is_long = (
            network.cells[0].antennas,
            network.cells[0].echoes is not None,
        )
        self._sites = arrivals_of(network).site_of_cell[self.seats.cells]
        self._start_fading(tap_powers, seeds.generator(Stream.FADING_IN_TIME))
        self._channels = self._new_channels(len(tap_powers))
        self.shared = self._new_shared()
        self._draws = {stream: seeds.generator(stream) for stream in _DRAWN}
        self.needed = np.zeros(len(self.seats.users))
        """For each seat, the mutual information at which this stretch's block decodes."""
        self.stretch, self._summed_slots = -1, 0
        self._energy_squares = np.zeros(len(self.seats.users))

    def _start_fading(self, tap_powers: Floats, generator: np.random.Generator) -> None:
        """A site's sectors share a user's fading, so it is made once for each user and site."""
        users, columns = self.seats.users[self.taken], len(self.seats.users)
        pairs = np.column_stack([users, self._sites[self.taken]])
        links, link_of_seat = np.unique(pairs, axis=0, return_inverse=True)
        taps: Complexes = arrivals_of(self.network).fading[links[:, 0], links[:, 1]]
        deviations = np.tile(np.repeat(np.sqrt(tap_powers / 2), 2), self.antennas)
        parts = taps.reshape(len(links), -1).view(float)
        start = np.divide(parts, deviations, out=np.zeros(parts.shape), where=deviations > 0)
        self._fading = Fading(start.ravel(), self.model.doppler_hz, generator)
        # From the order of the fading's processes to that of the kernels' knots.
        sources, scales = np.zeros((2, columns, len(deviations)))
        sources[self.taken] = link_of_seat.reshape(-1, 1) * len(deviations) + range(len(deviations))
        scales[self.taken] = deviations
        by_vector = (
            each.reshape(-1, LANES, len(deviations)).swapaxes(1, 2) for each in (sources, scales)
        )
        sources, scales = (each.ravel() for each in by_vector)
        self._sources, self._scales = sources.astype(np.int64), scales.astype(np.float32)
        self._knots = self._seen_knots = np.zeros((0, 0), np.float32)

    def _new_channels(self, tap_count: int) -> Channels:
        seats, antennas, chips = self.seats, self.antennas, self.model.spreading_factor
        columns, widest, slots = (
            len(seats.users),
            np.diff(seats.starts).max(),
            self.model.stretch_slots,
        )
        arrivals, length = arrivals_of(self.network), periods_spanned(chips, tap_count) * chips
        delays, codes = arrivals.delays[seats.users, self._sites], zero_rows(1, columns)
        work_rows = antennas * (antennas + 1) + 2 * antennas**2 * (tap_count - 1)
        if not self._is_long:
            codes, work_rows = zero_rows(2 * length, columns), 2 * antennas * length
            rows = 2 * (delays + np.arange(chips)[:, None])
            own_codes = arrivals.codes[seats.users].T
            codes[rows, range(columns)], codes[rows + 1, range(columns)] = (
                own_codes.real,
                own_codes.imag,
            )
        return Channels(
            *(
                seats.starts,
                seats.counts,
                seats.rho_starts,
                antennas,
                tap_count,
                chips,
                codes,
                delays,
            ),
            taps=zero_rows(2 * antennas * tap_count, LANES),
            work=zero_rows(work_rows, widest),
            echoes=zero_rows(1, widest),
            energies=zero_rows(slots, columns),
            rho=zero_rows(slots, seats.rho_starts[-1]),
            rho_sums=zero_rows(1, seats.rho_starts[-1]),
        )

    def _new_shared(self) -> Shared:
        seats, model, columns = self.seats, self.model, len(self.seats.users)
        at_limits = self.network.mean_gains * np.reshape(self.radio.max_power, (-1, 1))
        at_limits = np.minimum(at_limits / self.radio.noise_density, _LOUDEST)
        gains, leaks = zero_rows(1, columns), zero_rows(*at_limits.shape)
        seated = seats.users[self.taken], seats.cells[self.taken]
        gains[0, self.taken] = at_limits[seated]
        leaks[:, : at_limits.shape[1]], leaks[seated] = at_limits, 0
        return Shared(
            *(seats.users, seats.starts, seats.counts, seats.own_counts, seats.rho_starts),
            gains=gains,
            leaks=leaks,
            energies=self._channels.energies,
            rho=self._channels.rho,
            misreadings=zero_rows(model.stretch_slots, columns),
            inverted=np.zeros((model.stretch_slots, columns), dtype=bool),
            chips=model.spreading_factor,
            residual=float(model.left_after_cancelling),
            step=10 ** (model.power_step_db / 10),
            least_power=10 ** (-DYNAMIC_RANGE_DB / 10),
        )

    def next_stretch(self) -> None:
        self.stretch += 1
        self._find_rho(self.times_s())
        model, inverted = self.model, self.shared.inverted
        picks = self._draws[Stream.SNIR_ERRORS].integers(
            _QUANTILES, size=inverted.shape, dtype="u2"
        )
        _misreadings(model.snir_error_db).take(picks, out=self.shared.misreadings, mode="clip")
        chances = self._draws[Stream.COMMAND_ERRORS].random(inverted.shape, dtype=np.float32)
        np.less(chances, model.command_error_rate, out=inverted)
        if model.is_coded:
            luck = self._draws[Stream.BLOCK_LUCK].standard_normal(len(self.needed))
            self.needed = needed_information(model.link.coding, model.link.block_bits, luck)

    def times_s(self) -> Floats:
        """The times of the present stretch's slots."""
        slots = len(self.shared.rho)
        return (self.stretch * slots + np.arange(slots, dtype=float)) * self.model.slot_s

    def _find_rho(self, times_s: Floats) -> None:
        rows, weights = self._fading.advance(times_s)
        if self._seen_knots is not self._fading.knots:
            self._seen_knots = self._fading.knots
            self._knots = np.take(self._seen_knots, self._sources, axis=1) * self._scales
        find = long_code_rho if self._is_long else short_code_rho
        find(tuple(self._channels), self._knots, rows, weights)
        self._energy_squares += np.square(self._channels.energies[: len(rows)]).sum(axis=0)
        self._summed_slots += len(rows)

    def mean_channels(self) -> tuple[Network, Floats]:
        """What allocators see: the mean channels since the last call, or at first those of time 0.

        Returns:
            The network with the mean rho in each cell, and each seat's mean `rho[u, u]`.
        """
        if not self._summed_slots:
            self._find_rho(np.zeros(1))
        seats, network, slots = self.seats, self.network, self._summed_slots
        mean_gains = network.mean_gains[seats.users, seats.cells]
        strengths, cells = self._energy_squares / slots * mean_gains**2, []
        for cell, drop in enumerate(network.cells):
            count = seats.own_counts[cell]
            own = slice(seats.starts[cell], seats.starts[cell] + count)
            sums = seats.rho_of(cell, self._channels.rho_sums[0])[:count, :count]
            rho = sums * np.outer(mean_gains[own] / slots, mean_gains[own])
            echoes = np.divide(
                rho.diagonal(), strengths[own], out=np.zeros(count), where=strengths[own] > 0
            )
            np.fill_diagonal(rho, strengths[own])
            cells.append(replace(drop, rho=rho.clip(0), echoes=echoes if self._is_long else None))
        self._channels.rho_sums[:], self._energy_squares[:], self._summed_slots = 0, 0, 0
        return replace(network, gains=network.mean_gains, cells=tuple(cells)), strengths
