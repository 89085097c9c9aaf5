"""The channels in time. They do not depend on the powers, so all allocators share them.

They are held in one of two forms. `MatrixChannels` has a rho for each slot, which any codes allow.
`VectorChannels` has a short vector for each radio link, which needs long codes and is far quicker.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints, Rows
from sicbase.lanes import zero_rows
from sicsim.radio.loop.kernels.sums import Sums
from sicsim.radio.loop.links import RadioLinks
from sicsim.radio.loop.model import LoopModel
from sicsim.radio.loop.taps import FadingTaps
from sicsim.radio.network.model import Network, arrivals_of

MeanInterference = Callable[[Sequence[Ints], Floats, float], Floats]
"""From each cell's order, the powers, and the share that is left of an earlier user, to each user's
`sum(power[v] * rho[v, u])` over the other users of its cell, on the mean rho."""


class MeanChannels(NamedTuple):
    """What allocators see, which is the mean of the channels since the last plan.

    Attributes:
        network: with the mean rho in each cell. If no allocator reads rho, only its diagonal may
            be filled.
        strengths: (columns,), each link's mean `rho[u, u]`.
        interference: if it is given, it takes the place of rho for allocators that do not read it.
            It holds only until the channels move on.
    """

    network: Network
    strengths: Floats
    interference: MeanInterference | None = None


class SlotChannels(ABC):
    """The channels of one TTI at a time.

    Attributes:
        energies: (slots, columns), each link's `|h|**2`, without its mean gain.
        echoes: (slots, columns), each link's interference with itself.
        sums: what the receiver needs to add up interference. It has a sum for each cell and slot.
    """

    sums: Sums

    def __init__(
        self, model: LoopModel, network: Network, links: RadioLinks, taps: FadingTaps
    ) -> None:
        self._model = model
        self._network = network
        self._links = links
        self._taps = taps
        self._antennas, self._tap_count = arrivals_of(network).fading.shape[2:]
        self._mean_gains = network.mean_gains[links.users, links.cells]
        self.energies: Rows = zero_rows(model.tti_slots, len(links.users))
        self.echoes: Rows = zero_rows(model.tti_slots, len(links.users))
        self._sum_count = len(links.counts) * model.tti_slots
        self._energy_squares = np.zeros(len(links.users))
        self._summed_slots = 0

    def move_to(self, times_s: Floats) -> None:
        """Work out the channels of the slots at these times."""
        self._find_channels(times_s)
        self._energy_squares += np.square(self.energies[: len(times_s)]).sum(axis=0)
        self._summed_slots += len(times_s)

    def take_means(self) -> MeanChannels:
        """The means since the last call."""
        strengths = self._energy_squares / self._summed_slots * self._mean_gains**2
        means = self._means(strengths)
        self._energy_squares[:] = 0
        self._summed_slots = 0
        return means

    def _network_with(self, rho: Sequence[Floats], echoes: Sequence[Floats | None]) -> Network:
        network = self._network
        by_cell = zip(network.cells, rho, echoes, strict=True)
        cells = tuple(replace(drop, rho=matrix, echoes=own) for drop, matrix, own in by_cell)
        return replace(network, gains=network.mean_gains, cells=cells)

    @abstractmethod
    def _find_channels(self, times_s: Floats) -> None: ...

    @abstractmethod
    def _means(self, strengths: Floats) -> MeanChannels:
        """Work out the means from the sums, and start the sums again."""
