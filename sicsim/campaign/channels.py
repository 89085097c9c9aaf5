"""The user's own channels as a run's drops."""

import os
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicsim.formats.channels import Channels
from sicsim.progress import Progress
from sicsim.scenario.files import load_scenario
from sicsim.scenario.inputs import channels_of, check_enough_users, note_drops_used
from sicsim.scenario.keys import Scenario
from sicsim.scenario.needs import fitted_to
from sicsim.store.database import STORE_NAME, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_channels


def with_channels(
    scenario: Scenario,
    folder: Path,
    array: ArrayLike | None,
    axes: str | Sequence[str] | None,
    progress: Progress,
) -> tuple[Scenario, Complexes]:
    """The scenario fitted to them, and the part that it uses.

    An array has no file, so the scenario then names the store that will keep it.
    """
    if array is not None:
        named = array if isinstance(array, str | os.PathLike) else folder / STORE_NAME
        scenario = load_scenario(
            scenario, channels=named, **({"channels_axes": axes} if axes else {})
        )
    found = (array is None and _kept(scenario, folder)) or channels_of(scenario, array)
    name, values = found.name, found.values
    if found.variable:
        progress.note(f"{name}: of its variables, {found.variable} is used")
    check_enough_users(scenario, f"{name}: the channels", values.shape[1])
    note_drops_used(scenario, f"{name}: {len(values)} drops", len(values), progress)
    fitted = fitted_to(scenario, values)
    antennas = max(fitted.sweep.get("antennas", [fitted.antennas]))
    if antennas < values.shape[2]:
        progress.note(f"{name}: using the first {antennas} of its {values.shape[2]} antennas")
    return fitted, values[: scenario.drops, : max(scenario.users), :antennas]


def _kept(scenario: Scenario, folder: Path) -> Channels | None:
    """From a store: the one that the scenario names, or this run's own if its file is gone."""
    path = Path(scenario.channels or "")
    named = path.name == STORE_NAME and path.is_file()
    if not named and (os.path.exists(path) or not (folder / STORE_NAME).is_file()):  # noqa: PTH110
        return None
    with open_store(path.parent if named else folder) as store:
        if not store.has_results() or not (made_from := stored_scenario(store, folder).channels):
            return None
        return (
            Channels(str(path), stored_channels(store)) if named or made_from == str(path) else None
        )
