"""The channels as a rho for each slot and cell."""

import numpy as np

from sicbase.arrays import Floats, Rows
from sicbase.lanes import zero_rows
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.loop.channels import MeanChannels, SlotChannels
from sicsim.radio.loop.kernels.matrices import MatrixArrays
from sicsim.radio.loop.kernels.rho import RhoArrays, long_code_rho, short_code_rho
from sicsim.radio.loop.links import LANES, RadioLinks
from sicsim.radio.loop.model import LoopModel, vector_length
from sicsim.radio.loop.taps import FadingTaps
from sicsim.radio.network.model import Network, arrivals_of


class MatrixChannels(SlotChannels):
    def __init__(
        self, model: LoopModel, network: Network, links: RadioLinks, taps: FadingTaps
    ) -> None:
        super().__init__(model, network, links, taps)
        self._has_long_codes = network.cells[0].echoes is not None
        self._arrays = self._new_arrays(model)
        widths = np.diff(links.starts)
        cells = np.repeat(np.arange(len(widths)), widths)
        places = np.arange(len(cells)) - links.starts[cells]
        first_entries = links.rho_starts[cells] + places * widths[cells]
        sums = zero_rows(self._sum_count, widths.max())
        self.sums = MatrixArrays(self._arrays.rho, first_entries, widths[cells], places, sums)
        self._used = np.flatnonzero(links.cells >= 0)
        self._diagonal = (first_entries + places)[self._used]

    def _new_arrays(self, model: LoopModel) -> RhoArrays:
        links = self._links
        arrivals = arrivals_of(self._network)
        antennas = self._antennas
        tap_count = self._tap_count
        columns = len(links.users)
        widest_cell = np.diff(links.starts).max()
        delays = arrivals.delays[links.users, arrivals.site_of_cell[links.cells]]
        if self._has_long_codes:
            codes = zero_rows(1, columns)
            work_rows = vector_length(antennas, tap_count)
        else:
            codes = _delayed_codes(arrivals.codes[links.users], delays, tap_count)
            work_rows = antennas * len(codes)
        return RhoArrays(
            starts=links.starts,
            counts=links.counts,
            rho_starts=links.rho_starts,
            antennas=antennas,
            tap_count=tap_count,
            chips=model.spreading_factor,
            codes=codes,
            delays=delays,
            taps=zero_rows(2 * antennas * tap_count, LANES),
            work=zero_rows(work_rows, widest_cell),
            echoes=zero_rows(1, widest_cell),
            energies=self.energies,
            rho=zero_rows(model.tti_slots, links.rho_starts[-1]),
            rho_sums=zero_rows(1, links.rho_starts[-1]),
        )

    def _find_channels(self, times_s: Floats) -> None:
        find_rho = long_code_rho if self._has_long_codes else short_code_rho
        for piece in self._taps.at(times_s):
            arrays = self._arrays._replace(
                energies=self.energies[piece.slots], rho=self._arrays.rho[piece.slots]
            )
            find_rho(tuple(arrays), piece.knots, piece.first_rows, piece.weights)
        self.echoes[:, self._used] = self._arrays.rho[:, self._diagonal]

    def _means(self, strengths: Floats) -> MeanChannels:
        links = self._links
        all_rho = []
        all_echoes: list[Floats | None] = []
        for cell, count in enumerate(links.own_counts):
            own = links.own_columns_of(cell)
            gains = self._mean_gains[own]
            sums = links.rho_of(cell, self._arrays.rho_sums[0])[:count, :count]
            rho = sums * np.outer(gains / self._summed_slots, gains)
            echoes = None
            if self._has_long_codes:
                is_heard = strengths[own] > 0
                echoes = np.divide(rho.diagonal(), strengths[own], np.zeros(count), where=is_heard)
            np.fill_diagonal(rho, strengths[own])
            all_rho.append(rho.clip(0))
            all_echoes.append(echoes)
        self._arrays.rho_sums[:] = 0
        return MeanChannels(self._network_with(all_rho, all_echoes), strengths)


def _delayed_codes(codes: np.ndarray, delays: np.ndarray, tap_count: int) -> Rows:
    """Each link's short code after its delay, with a real and an imaginary row for each chip."""
    columns, chips = codes.shape
    delayed = zero_rows(2 * periods_spanned(chips, tap_count) * chips, columns)
    real_rows = 2 * (delays + np.arange(chips)[:, None])
    delayed[real_rows, range(columns)] = codes.T.real
    delayed[real_rows + 1, range(columns)] = codes.T.imag
    return delayed
