"""The one place that tells the kinds of source apart."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.files.channels.responses import ChannelSource, Delays
from sicsim.scenario.files import load_scenario
from sicsim.scenario.inputs.channel_function import ChannelFunction
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_own_network
from sicsim.store.database import STORE_NAME, Store
from sicsim.study.sources.base import Source
from sicsim.study.sources.channels import ChannelFileSource, ChannelFunctionSource
from sicsim.study.sources.matrices import MatrixSource
from sicsim.study.sources.networks import NetworkSource


@dataclass(frozen=True)
class GivenInput:
    """The arguments of `run` that hold the user's own input. They override the scenario's keys."""

    channels: ChannelSource | ChannelFunction | None = None
    axes: str | Sequence[str] | None = None
    delays: Delays | None = None
    gains_db: ArrayLike | None = None

    def written_into(self, scenario: Scenario, folder: Path) -> Scenario:
        """The scenario with these arguments as its keys.

        An array or a function has no file, so the scenario then names the store that keeps it.
        """
        changes: dict[str, object] = {}
        if self.channels is not None:
            is_file = isinstance(self.channels, str | os.PathLike)
            changes["channels"] = self.channels if is_file else folder / STORE_NAME
        if self.axes is not None:
            changes["channels_axes"] = self.axes
        if isinstance(self.delays, str):
            changes["channels_delays"] = self.delays
        if self.gains_db is not None:
            changes |= {"gains_file": folder / STORE_NAME, "gains_unit": "gain-db"}
        return load_scenario(scenario, **changes) if changes else scenario


def source_for(scenario: Scenario, given: GivenInput) -> Source:
    if scenario.matrices:
        return MatrixSource()
    if callable(given.channels):
        return ChannelFunctionSource(given.channels, given.delays)
    if scenario.channels:
        return ChannelFileSource(given.channels, given.delays)
    if has_own_network(scenario):
        return NetworkSource(given.gains_db)
    return Source()


def stored_source(store: Store, scenario: Scenario) -> Source:
    source = source_for(scenario, GivenInput())
    source.open(store)
    return source
