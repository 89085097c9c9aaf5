"""The channels under long codes, as a vector for each slot and radio link."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.lanes import zero_rows
from sicsim.radio.loop.channels import MeanChannels, SlotChannels
from sicsim.radio.loop.kernels import means, vectors
from sicsim.radio.loop.kernels.correlations import Correlations
from sicsim.radio.loop.links import LANES, RadioLinks
from sicsim.radio.loop.model import MOST_HELD_BYTES, LoopModel, vector_width
from sicsim.radio.loop.taps import FadingTaps
from sicsim.radio.network.model import Network

# With up to so many users in each cell, adding up rho is quicker than going through the vectors of
# a whole plan's slots a second time.
_FEW_USERS = 64


class VectorChannels(SlotChannels):
    """The mean rho costs time by the square of the users, so it is made only if it is needed.

    An allocator that does not read rho may still need the mean interference under its own powers.
    In large cells, that comes from the vectors of all slots since the last plan, which are held.
    """

    sums: vectors.VectorArrays

    def __init__(
        self,
        model: LoopModel,
        network: Network,
        links: RadioLinks,
        taps: FadingTaps,
        *,
        needs_rho: bool,
        needs_interference: bool,
    ) -> None:
        super().__init__(model, network, links, taps)
        columns = len(links.users)
        width = vector_width(self._antennas, self._tap_count)
        plan_slots = min(model.ttis_per_plan, model.ttis) * model.tti_slots
        fits = 4 * plan_slots * columns * width <= MOST_HELD_BYTES
        # This does not depend on `needs_rho`, so that no allocator's numbers depend on the others.
        self._holds_plan = needs_interference and fits and links.own_counts.max() > _FEW_USERS
        self._sums_rho = needs_rho or (needs_interference and not self._holds_plan)
        self._held = zero_rows(
            (plan_slots if self._holds_plan else model.tti_slots) * columns, width
        )
        self._rho_sums = np.zeros(int(np.square(links.own_counts).sum()) if self._sums_rho else 0)
        self._echo_sums = np.zeros(columns)
        self._correlations = Correlations(
            antennas=self._antennas,
            tap_count=self._tap_count,
            chips=model.spreading_factor,
            taps=zero_rows(2 * self._antennas * self._tap_count, LANES),
            work=zero_rows(width, LANES),
            echoes=zero_rows(1, LANES),
        )
        sums = zero_rows(self._sum_count, width)
        self.sums = vectors.VectorArrays((0,) * (width // LANES), columns, self._held, sums)
        is_own = np.zeros(columns, dtype=bool)
        for cell in range(len(links.counts)):
            is_own[links.own_columns_of(cell)] = True
        self._column_of_user = np.flatnonzero(is_own)[np.argsort(links.users[is_own])]

    def _find_channels(self, times_s: Floats) -> None:
        links = self._links
        columns = len(links.users)
        first_row = self._summed_slots * columns if self._holds_plan else 0
        present = self._held[first_row : first_row + len(times_s) * columns]
        self.sums = self.sums._replace(vectors=present)
        for piece in self._taps.at(times_s):
            vectors.find_vectors(
                tuple(self._correlations),
                piece.knots,
                piece.first_rows,
                piece.weights,
                self.energies[piece.slots],
                self.echoes[piece.slots],
                present[piece.slots.start * columns :],
            )
        self._echo_sums += self.echoes[: len(times_s)].sum(axis=0)
        if self._sums_rho:
            means.add_up_rho(
                self.sums.parts, present, links.starts, links.own_counts, self._rho_sums
            )

    def _means(self, strengths: Floats) -> MeanChannels:
        links = self._links
        slots = self._summed_slots
        is_heard = self._energy_squares > 0
        echoes = np.divide(
            self._echo_sums, self._energy_squares, np.zeros(len(strengths)), where=is_heard
        )
        sums = self._rho_sums / slots
        owns = [links.own_columns_of(cell) for cell in range(len(links.counts))]
        if self._sums_rho:
            by_cell = np.split(sums, np.cumsum(np.square(links.own_counts))[:-1])
            rho = [self._rho(own, each, strengths) for own, each in zip(owns, by_cell, strict=True)]
        else:
            rho = [np.diag(strengths[own]) for own in owns]
        self._rho_sums[:] = 0
        self._echo_sums[:] = 0
        network = self._network_with(rho, [echoes[own] for own in owns])
        return MeanChannels(network, strengths, partial(self._interference, sums, slots))

    def _rho(self, own: slice, entries: Floats, strengths: Floats) -> Floats:
        gains = self._mean_gains[own]
        rho = entries.reshape(len(gains), len(gains)) * gains * gains[:, None]
        np.fill_diagonal(rho, strengths[own])
        return rho

    def _interference(
        self, mean_rho: Floats, slots: int, orders: Sequence[Ints], powers: Floats, left: float
    ) -> Floats:
        links = self._links
        in_order = self._column_of_user[np.concatenate(orders)]
        arriving = powers[links.users] * self._mean_gains
        # The vectors' sums are in single precision, so the strongest link is scaled to 1.
        unit = float(arriving[in_order].max()) or 1.0
        places = links.starts, links.own_counts, in_order
        found = np.zeros(len(links.users))
        if self._holds_plan:
            held = self._held[: slots * len(links.users)]
            arrays = tuple(self.sums._replace(vectors=held))
            means.held_interference(arrays, *places, arriving / unit, left, found)
            found /= slots
        else:
            means.summed_interference(mean_rho, *places, arriving / unit, left, found)
        return (found * unit * self._mean_gains)[self._column_of_user]
