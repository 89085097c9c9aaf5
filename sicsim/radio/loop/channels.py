"""The channels in time. They do not depend on the powers, so all allocators share them."""

from dataclasses import replace

import numpy as np

from sicbase.arrays import Floats, Rows
from sicbase.lanes import zero_rows
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.loop.kernels import matrices
from sicsim.radio.loop.kernels.control import Blocks, Shared, State
from sicsim.radio.loop.kernels.rho import RhoArrays, long_code_rho, short_code_rho
from sicsim.radio.loop.links import LANES, RadioLinks
from sicsim.radio.loop.model import LoopModel
from sicsim.radio.loop.taps import FadingTaps
from sicsim.radio.network.model import Network, arrivals_of


class MatrixChannels:
    """The channels of one TTI at a time, as a rho for each slot and cell.

    Attributes:
        energies: (slots, columns), each link's `|h|**2`, without its mean gain.
    """

    def __init__(
        self, model: LoopModel, network: Network, links: RadioLinks, taps: FadingTaps
    ) -> None:
        self._network = network
        self._links = links
        self._taps = taps
        self._has_long_codes = network.cells[0].echoes is not None
        self._arrays = self._new_arrays(model)
        self.energies = self._arrays.energies
        self._energy_squares = np.zeros(len(links.users))
        self._summed_slots = 0

    def _new_arrays(self, model: LoopModel) -> RhoArrays:
        links = self._links
        arrivals = arrivals_of(self._network)
        antennas, tap_count = arrivals.fading.shape[2:]
        columns = len(links.users)
        widest_cell = np.diff(links.starts).max()
        delays = arrivals.delays[links.users, arrivals.site_of_cell[links.cells]]
        if self._has_long_codes:
            codes = zero_rows(1, columns)
            work_rows = antennas * (antennas + 1) + 2 * antennas**2 * (tap_count - 1)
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
            energies=zero_rows(model.tti_slots, columns),
            rho=zero_rows(model.tti_slots, links.rho_starts[-1]),
            rho_sums=zero_rows(1, links.rho_starts[-1]),
        )

    def move_to(self, times_s: Floats) -> None:
        """Work out the channels of the slots at these times."""
        find_rho = long_code_rho if self._has_long_codes else short_code_rho
        for piece in self._taps.at(times_s):
            arrays = self._arrays._replace(
                energies=self.energies[piece.slots], rho=self._arrays.rho[piece.slots]
            )
            find_rho(tuple(arrays), piece.knots, piece.first_rows, piece.weights)
        self._energy_squares += np.square(self.energies[: len(times_s)]).sum(axis=0)
        self._summed_slots += len(times_s)

    def run_inner_loop(self, shared: Shared, state: State) -> None:
        matrices.inner_loop(tuple(shared), tuple(state), self._arrays.rho)

    def decode(self, shared: Shared, state: State, blocks: Blocks) -> None:
        matrices.decode(tuple(shared), tuple(state), tuple(blocks), self._arrays.rho)

    def take_means(self) -> tuple[Network, Floats]:
        """What allocators see, which is the mean of the channels since the last call.

        Returns:
            The network with the mean rho in each cell, and each link's mean `rho[u, u]`.
        """
        links = self._links
        network = self._network
        slots = self._summed_slots
        mean_gains = network.mean_gains[links.users, links.cells]
        strengths = self._energy_squares / slots * mean_gains**2
        cells = []
        for cell, drop in enumerate(network.cells):
            count = links.own_counts[cell]
            own = links.own_columns_of(cell)
            sums = links.rho_of(cell, self._arrays.rho_sums[0])[:count, :count]
            rho = sums * np.outer(mean_gains[own] / slots, mean_gains[own])
            echoes = None
            if self._has_long_codes:
                is_heard = strengths[own] > 0
                echoes = np.divide(rho.diagonal(), strengths[own], np.zeros(count), where=is_heard)
            np.fill_diagonal(rho, strengths[own])
            cells.append(replace(drop, rho=rho.clip(0), echoes=echoes))
        self._arrays.rho_sums[:] = 0
        self._energy_squares[:] = 0
        self._summed_slots = 0
        return replace(network, gains=network.mean_gains, cells=tuple(cells)), strengths


def _delayed_codes(codes: np.ndarray, delays: np.ndarray, tap_count: int) -> Rows:
    """Each link's short code after its delay, with a real and an imaginary row for each chip."""
    columns, chips = codes.shape
    delayed = zero_rows(2 * periods_spanned(chips, tap_count) * chips, columns)
    real_rows = 2 * (delays + np.arange(chips)[:, None])
    delayed[real_rows, range(columns)] = codes.T.real
    delayed[real_rows + 1, range(columns)] = codes.T.imag
    return delayed
