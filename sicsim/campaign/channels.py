"""The user's own channels as a run's drops."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sicbase.arrays import Complexes
from sicsim.formats.accounts import Account, Report
from sicsim.formats.channels import ChannelSource, Delays
from sicsim.progress import Progress
from sicsim.scenario.conditions import Origin
from sicsim.scenario.files import load_scenario
from sicsim.scenario.inputs import channels_of, check_enough_users, note_reading, remark_on_drops
from sicsim.scenario.keys import Scenario
from sicsim.scenario.problems import KeyProblem
from sicsim.store.database import STORE_NAME, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_channels


@dataclass(frozen=True)
class ChannelArguments:
    """Those of `run`, which take the place of the scenario's keys."""

    source: ChannelSource | None = None
    axes: str | Sequence[str] | None = None
    delays: Delays | None = None

    def written_into(self, scenario: Scenario, folder: Path) -> Scenario:
        """An array has no file, so the scenario then names the store that will keep it."""
        changes: dict[str, object] = {}
        if self.source is not None:
            is_file = isinstance(self.source, str | os.PathLike)
            changes["channels"] = self.source if is_file else folder / STORE_NAME
        if self.axes is not None:
            changes["channels_axes"] = self.axes
        if isinstance(self.delays, str):
            changes["channels_delays"] = self.delays
        return load_scenario(scenario, **changes) if changes else scenario


def read_drops(
    scenario: Scenario, folder: Path, given: ChannelArguments, progress: Progress
) -> tuple[Complexes, Origin]:
    """As many drops, users and antennas as the scenario takes, and what kind of channels."""
    has_paths = "path" in (scenario.channels_axes or ())
    if has_paths and "chip_rate_mcps" in scenario.sweep:
        raise KeyProblem("sweep.chip_rate_mcps", "paths are sampled once; run once for each rate")
    values = _kept(scenario, folder) if given.source is None else None
    if values is None:
        values, report = channels_of(scenario, given.source, delays=given.delays)
    else:
        report = Report(str(folder / STORE_NAME))
        report.add_channels(Account(), values)
    check_enough_users(scenario, f"{report.source}: the channels", values.shape[1])
    remark_on_drops(scenario, f"there are {len(values)} drops", len(values), report)
    is_set = "antennas" in {*scenario.model_fields_set, *scenario.sweep}
    antennas = max(scenario.sweep.get("antennas", [scenario.antennas])) if is_set else None
    if antennas and antennas < values.shape[2]:
        report.remark(f"using the first {antennas} of its {values.shape[2]} antennas")
    note_reading(scenario, report, progress)
    origin: Origin = "paths" if has_paths else "taps" if values.ndim == 4 else "vectors"
    return values[: scenario.drops, : max(scenario.users), :antennas], origin


def _kept(scenario: Scenario, folder: Path) -> Complexes | None:
    """From a store: the one that the scenario names, or this run's own if its file is gone."""
    path = Path(scenario.channels or "")
    named = path.name == STORE_NAME and path.is_file()
    if not named and (os.path.exists(path) or not (folder / STORE_NAME).is_file()):  # noqa: PTH110
        return None
    with open_store(path.parent if named else folder) as store:
        if not store.has_results() or not (made_from := stored_scenario(store, folder).channels):
            return None
        return stored_channels(store) if named or made_from == str(path) else None
