"""The user's own sites or gains as a run's network."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.common.progress import Progress
from sicsim.radio.network.layout import Layout
from sicsim.radio.network.own import OwnNetwork
from sicsim.scenario.inputs.layouts import read_network
from sicsim.scenario.keys import LAYOUT_FILES, LAYOUT_KEYS, Scenario
from sicsim.scenario.keys.conditions import Use
from sicsim.scenario.stages import Stages
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import keep_network, stored_network
from sicsim.study.sources.base import Source
from sicsim.study.sources.inputs import LayoutInput


class NetworkSource(Source):
    """Sites from a list, or gains from a table or an array."""

    def __init__(self, gains_db: ArrayLike | None = None) -> None:
        self._gains_db = gains_db
        self._network = OwnNetwork()

    def read(self, scenario: Scenario, folder: Path, progress: Progress) -> None:
        network = _kept(scenario, folder, progress) if self._gains_db is None else None
        if network is None:
            network, notes = read_network(scenario, self._gains_db)
            for note in notes:
                progress.note(note)
        self._network = network

    def use(self) -> Use:
        return Use("run", has_azimuths=self._network.bearings is not None)

    def cell_count(self, keys: Scenario) -> int:
        return self._network.cell_count(keys.sectors)

    def keep(self, store: Store, folder: Path) -> None:
        keep_network(store, folder, self._network)
        self.open(store)

    def open(self, store: Store) -> None:
        super().open(store)
        self._network = stored_network(store) or self._network

    def input_for(self, keys: Scenario, case: str, number: int) -> LayoutInput:
        return LayoutInput(Stages(keys).layout(self._network, number))

    def _site_count(self, keys: Scenario) -> int:
        return self._network.site_count()

    def _first_layout(self, stages: Stages) -> Layout:
        return stages.layout(self._network, 0)


def _kept(scenario: Scenario, folder: Path, progress: Progress) -> OwnNetwork | None:
    """Read a network from a store.

    It is the one that the scenario names, or the run's own if a file is gone.
    """
    paths = [getattr(scenario, name) for name in LAYOUT_FILES]
    if scenario.gains_file and (named := Path(scenario.gains_file)).name == STORE_NAME:
        with open_store(named.parent) as store:
            return (
                stored_network(store) if stored_scenario(store, named.parent).gains_file else None
            )
    gone = [path for path in paths if path and not os.path.exists(path)]  # noqa: PTH110 (it never raises)
    if not gone or not (folder / STORE_NAME).is_file():
        return None
    with open_store(folder) as store:
        before = stored_scenario(store, folder) if store.has_results() else None
        if any(getattr(before, k, None) != getattr(scenario, k) for k in LAYOUT_KEYS):
            return None
        progress.note(f"{gone[0]} is gone, so the run carries on with the network that it stored")
        return stored_network(store)
