"""The user's own sites or gains as a run's network."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from sicsim.common.progress import Progress
from sicsim.radio.network.own import OwnNetwork
from sicsim.scenario.files import load_scenario
from sicsim.scenario.keys import LAYOUT_FILES, Scenario
from sicsim.scenario.layouts import read_network
from sicsim.store.database import STORE_NAME, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_network


def with_gains(scenario: Scenario, folder: Path, gains_db: ArrayLike | None) -> Scenario:
    """An array has no file, so the scenario then names the store that keeps it."""
    if gains_db is None:
        return scenario
    return load_scenario(scenario, gains_file=folder / STORE_NAME, gains_unit="gain-db")


def network_for_run(
    scenario: Scenario, folder: Path, gains_db: ArrayLike | None, progress: Progress
) -> OwnNetwork:
    network = _kept(scenario, folder, progress) if gains_db is None else None
    if network is None:
        network, notes = read_network(scenario, gains_db)
        for note in notes:
            progress.note(note)
    return network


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
        if any(
            getattr(before, k, None) != getattr(scenario, k) for k in (*LAYOUT_FILES, "gains_unit")
        ):
            return None
        progress.note(f"{gone[0]} is gone, so the run carries on with the network that it stored")
        return stored_network(store)
