"""What one drop is made from. A task takes it along to its worker."""

from dataclasses import dataclass

from sicbase.arrays import Complexes, Floats
from sicbase.errors import InputError
from sicsim.radio.channel.drop import Drop
from sicsim.radio.network.layout import Layout
from sicsim.radio.network.model import Network
from sicsim.scenario.stages import Stages


class DropInput:
    """A drop that is generated from the scenario alone. The subclasses hold the user's input."""

    def cell(self, stages: Stages, case: str, number: int) -> Drop | Floats:
        """The drop in a single cell, or just its rho."""
        return stages.drop(case, number)

    def network(self, stages: Stages, case: str, number: int) -> Network:
        return stages.network(case, number)


@dataclass(frozen=True)
class LayoutInput(DropInput):
    layout: Layout

    def network(self, stages: Stages, case: str, number: int) -> Network:
        return stages.network(case, number, self.layout)


class _OneCellInput(DropInput):
    def network(self, stages: Stages, case: str, number: int) -> Network:
        raise InputError("an allocator that asks for the network needs generated channels")


@dataclass(frozen=True)
class RhoInput(_OneCellInput):
    rho: Floats

    def cell(self, stages: Stages, case: str, number: int) -> Floats:
        return self.rho * stages.file_gain**2


@dataclass(frozen=True)
class ChannelsInput(_OneCellInput):
    channels: Complexes

    def cell(self, stages: Stages, case: str, number: int) -> Drop:
        return stages.drop(case, number, self.channels)
