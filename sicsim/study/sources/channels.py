"""The user's own channels as a run's drops."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicsim.common.extensions.versions import FEW, Version
from sicsim.common.progress import Progress
from sicsim.files.accounts import Account, Report
from sicsim.files.channels.responses import ChannelSource, Delays
from sicsim.radio.channel.cases import VECTORS_CASE
from sicsim.scenario.checking.limits import fitted_to
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.inputs.channel_function import ChannelFunction, DrawnChannels
from sicsim.scenario.inputs.drops import (
    channels_of,
    check_enough_users,
    note_reading,
    remark_on_drops,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Origin, Use, values_of
from sicsim.scenario.keys.groups import MAX_USERS
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import (
    BYTES_AT_ONCE,
    all_stored_channels,
    count_channels,
    keep_channels,
    stored_channels,
)
from sicsim.study.sources.base import Source
from sicsim.study.sources.inputs import ChannelsInput

# Drops are stored so many at a time, since each write to the store is a transaction.
_DRAWN_AT_ONCE = 32


class ChannelFileSource(Source):
    """Channels from a file, a folder or an array."""

    def __init__(self, given: ChannelSource | None, delays: Delays | None) -> None:
        self._given = given
        self._delays = delays
        self._origin: Origin = "taps"
        self._channels: Complexes = np.zeros(0, dtype=complex)

    def read(self, scenario: Scenario, folder: Path, progress: Progress) -> None:
        """Hold as many drops, users and antennas as the scenario takes."""
        has_paths = "path" in (scenario.channels_axes or ())
        if has_paths and "chip_rate_mcps" in scenario.sweep:
            cause = "paths are sampled once; run once for each rate"
            raise KeyProblem("sweep.chip_rate_mcps", cause)
        values, report = self._read(scenario, folder)
        antennas = None
        if "antennas" in {*scenario.model_fields_set, *scenario.sweep}:
            antennas = max(values_of(scenario, "antennas"))
            if antennas < values.shape[2]:
                report.remark(f"using the first {antennas} of its {values.shape[2]} antennas")
        note_reading(scenario, report, progress)
        if has_paths:
            self._origin = "paths"
        elif values.ndim == 3:
            self._origin = "vectors"
        # A search may go up to all users that there are.
        users = MAX_USERS if scenario.stop_capacity_width else max(scenario.users)
        self._channels = values[: scenario.drops, :users, :antennas]

    def _read(self, scenario: Scenario, folder: Path) -> tuple[Complexes, Report]:
        values = _kept(scenario, folder) if self._given is None else None
        if values is None:
            values, report = channels_of(scenario, self._given, delays=self._delays)
        else:
            report = Report(str(folder / STORE_NAME))
            report.add_channels(Account(), values)
        check_enough_users(scenario, f"{report.source}: the channels", values.shape[1])
        remark_on_drops(scenario, f"there are {len(values)} drops", len(values), report)
        return values, report

    def use(self) -> Use:
        return Use("run", self._origin, has_cases=self._origin != "vectors")

    def fitted(self, scenario: Scenario) -> Scenario:
        return fitted_to(scenario, self._channels)

    def caps(self, scenario: Scenario) -> dict[str, int]:
        cases = scenario.cases if self.use().has_cases else [VECTORS_CASE]
        return dict.fromkeys(cases, self._drop_count(scenario))

    def _drop_count(self, scenario: Scenario) -> int:
        return len(self._channels)

    def most_users(self) -> int:
        return self._channels.shape[1]

    def _given_taps(self) -> int:
        return self._channels[0, 0, 0].size

    def keep(self, store: Store, folder: Path) -> None:
        super().keep(store, folder)
        keep_channels(store, folder, enumerate(self._channels))
        self._channels = self._channels[:1].copy()  # tasks take the others from the store

    def input_for(self, keys: Scenario, case: str, number: int) -> ChannelsInput:
        channels = stored_channels(self.store, number)
        assert channels is not None
        return ChannelsInput(channels)


class ChannelFunctionSource(ChannelFileSource):
    """Channels from a function. Each drop is drawn and stored when it is first needed."""

    def __init__(self, function: ChannelFunction, delays: Delays | None) -> None:
        super().__init__(None, delays)
        self._function = function

    def _read(self, scenario: Scenario, folder: Path) -> tuple[Complexes, Report]:
        """Draw the first drop only, and check that the function can be repeated."""
        if self._delays is not None:
            raise InputError("delays: a function returns taps; sample its paths with read_channels")
        if "seed" in scenario.sweep:
            cause = "a function's channels are drawn once; run once for each seed"
            raise KeyProblem("sweep.seed", cause)
        drawn = self._drawn = DrawnChannels(self._function, scenario)
        values, report = drawn.drop(0, on_trial=True)
        if not np.array_equal(values, drawn.drop(0)[0]):
            raise InputError(
                "channels: the function gives other numbers for the same generator, so the run "
                "could not be repeated; take all randomness from its first argument"
            )
        report.remark("that is the function's first drop")
        if scenario.drops > 1 and np.array_equal(values, drawn.drop(1)[0]):
            report.remark(
                "its second drop is the same, so all drops seem to be alike and the intervals will "
                "be too narrow; take all randomness from the function's first argument"
            )
        return values, report

    def _drop_count(self, scenario: Scenario) -> int:
        return scenario.drops

    def keep(self, store: Store, folder: Path) -> None:
        """Draw stored drops again and compare: a few, or all if the function may have changed.

        They are all drawn again for another number of users too, since the first users of a drop
        must stay the same.
        """
        self.open(store)
        self._folder = folder
        stored = count_channels(store)
        state = Version(self._function).digest
        users = self._channels.shape[1]
        shapes = [
            json.loads(shape) for (shape,) in store.select("SELECT DISTINCT shape FROM channels")
        ]
        is_same_call = all(shape == list(self._channels.shape[1:]) for shape in shapes)
        step = max(stored // FEW, 1) if is_same_call and store.get("channels_state") == state else 1
        cause = ""
        if others := {shape[0] for shape in shapes} - {users}:
            cause = (
                f", since the function gives other channels for the first users when users goes "
                f"from {max(others)} to {users}. To let a run grow, draw them user by user"
            )
        keep_channels(store, folder, self._draw(range(0, stored, step)), cause)
        store.put(channels_state=state)

    def input_for(self, keys: Scenario, case: str, number: int) -> ChannelsInput:
        stored = count_channels(self.store)
        if number >= stored:
            at_once = min(1 + BYTES_AT_ONCE // self._channels.nbytes, _DRAWN_AT_ONCE)
            end = min(number + at_once, keys.drops)
            keep_channels(self.store, self._folder, self._draw(range(stored, end)))
        return super().input_for(keys, case, number)

    def _draw(self, numbers: range) -> Iterator[tuple[int, Complexes]]:
        first_shape = self._channels.shape[1:]
        for number in numbers:
            values = self._drawn.drop(number)[0][0, :, : first_shape[1]]
            if values.shape != first_shape:
                shapes = f"{values.shape}, but drop 0 has {first_shape}"
                raise InputError(f"channels, drop {number}: it has the shape {shapes}")
            yield number, values


def _kept(scenario: Scenario, folder: Path) -> Complexes | None:
    """Read channels from a store.

    It is the one that the scenario names, or the run's own if its file is gone.
    """
    path = Path(scenario.channels or "")
    named = path.name == STORE_NAME and path.is_file()
    if not named and (os.path.exists(path) or not (folder / STORE_NAME).is_file()):  # noqa: PTH110
        return None
    with open_store(path.parent if named else folder) as store:
        if not store.has_results() or not (made_from := stored_scenario(store, folder).channels):
            return None
        return (
            all_stored_channels(store, max(scenario.users))
            if named or made_from == str(path)
            else None
        )
