"""What one drop is made from. A task takes it along to its worker."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicbase.errors import InputError
from sicsim.radio.channel.drop import Drop
from sicsim.radio.network.layout import Layout, UserLinks, user_links_on
from sicsim.radio.network.model import Network
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.stages import Stages


class DropInput:
    """A drop that is generated from the scenario alone. The subclasses hold the user's input."""

    def cell(self, stages: Stages, case: str, number: int) -> Drop | Floats:
        """The drop in a single cell, or just its rho."""
        return stages.drop(case, number)

    def network(self, stages: Stages, case: str, number: int) -> Network:
        return stages.network(case, number)

    def links(self, stages: Stages, number: int) -> UserLinks:
        """The users' distances and gains, which are the same in all cases."""
        return _links_on(stages.grid, stages, number)


@dataclass(frozen=True)
class LayoutInput(DropInput):
    layout: Layout

    def network(self, stages: Stages, case: str, number: int) -> Network:
        return stages.network(case, number, self.layout)

    def links(self, stages: Stages, number: int) -> UserLinks:
        return _links_on(self.layout, stages, number)


def _links_on(layout: Layout, stages: Stages, number: int) -> UserLinks:
    """In the closed loop the fading keeps changing, so a user's gain is its mean gain."""
    keys = stages.scenario
    users = max(keys.users) * len(layout.site_of_cell)
    seeds = stages.seeds(number)
    links = user_links_on(stages.channel, layout, keys.site_correlation, users, seeds)
    return links._replace(gains=links.mean_gains) if has_loop(keys) else links


class _OneCellInput(DropInput):
    def network(self, stages: Stages, case: str, number: int) -> Network:
        raise InputError("an allocator that asks for the network needs generated channels")

    def links(self, stages: Stages, number: int) -> UserLinks:
        keys = stages.scenario
        gains = self._energies(keys.antennas)[: max(keys.users)] / keys.antennas * stages.file_gain
        unknown = np.full(len(gains), np.nan)
        return UserLinks(unknown, unknown, gains)

    def _energies(self, antennas: int) -> Floats:
        """Each user's channel's, summed over so many antennas."""
        raise NotImplementedError


@dataclass(frozen=True)
class RhoInput(_OneCellInput):
    rho: Floats

    def cell(self, stages: Stages, case: str, number: int) -> Floats:
        return self.rho * stages.file_gain**2

    def _energies(self, antennas: int) -> Floats:
        return np.sqrt(self.rho.diagonal())


@dataclass(frozen=True)
class ChannelsInput(_OneCellInput):
    channels: Complexes

    def cell(self, stages: Stages, case: str, number: int) -> Drop:
        return stages.drop(case, number, self.channels)

    def _energies(self, antennas: int) -> Floats:
        powers = np.abs(self.channels[:, :antennas]) ** 2
        return powers.reshape(len(powers), -1).sum(axis=1)
