"""The user's own channels as a run's drops."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicsim.common.extensions.identity import state_digest
from sicsim.common.progress import Progress
from sicsim.files.accounts import Account, Report
from sicsim.files.channels import ChannelSource, Delays
from sicsim.scenario.channel_function import ChannelFunction, DrawnChannels
from sicsim.scenario.conditions import Origin, values_of
from sicsim.scenario.files import load_scenario
from sicsim.scenario.inputs import channels_of, check_enough_users, note_reading, remark_on_drops
from sicsim.scenario.keys import Scenario
from sicsim.scenario.problems import KeyProblem
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import (
    BYTES_AT_ONCE,
    Inputs,
    count_channels,
    keep_channels,
    stored_channels,
)
from sicsim.study.rerun import FEW

# Drops are stored so many at a time, since each write to the store is a transaction.
_DRAWN_AT_ONCE = 32


@dataclass(frozen=True)
class ChannelArguments:
    """The arguments of `run` that describe channels. They override the scenario's keys."""

    source: ChannelSource | ChannelFunction | None = None
    axes: str | Sequence[str] | None = None
    delays: Delays | None = None

    def written_into(self, scenario: Scenario, folder: Path) -> Scenario:
        """The scenario with these arguments as its keys.

        An array or a function has no file, so the scenario then names the store that keeps its
        drops.
        """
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
    """As many drops, users and antennas as the scenario takes, and what kind of channels.

    Of a function, it is the first drop only. `drawn_into` gives the others.
    """
    has_paths = "path" in (scenario.channels_axes or ())
    if has_paths and "chip_rate_mcps" in scenario.sweep:
        raise KeyProblem("sweep.chip_rate_mcps", "paths are sampled once; run once for each rate")
    if callable(given.source):
        values, report = _first_drawn(given, DrawnChannels(given.source, scenario))
    else:
        values, report = _read(scenario, folder, given.source, given.delays)
        check_enough_users(scenario, f"{report.source}: the channels", values.shape[1])
        remark_on_drops(scenario, f"there are {len(values)} drops", len(values), report)
    is_set = "antennas" in {*scenario.model_fields_set, *scenario.sweep}
    antennas = max(values_of(scenario, "antennas")) if is_set else None
    if antennas and antennas < values.shape[2]:
        report.remark(f"using the first {antennas} of its {values.shape[2]} antennas")
    note_reading(scenario, report, progress)
    origin: Origin = "paths" if has_paths else "taps" if values.ndim == 4 else "vectors"
    return values[: scenario.drops, : max(scenario.users), :antennas], origin


def _read(
    scenario: Scenario, folder: Path, source: ChannelSource | None, delays: Delays | None
) -> tuple[Complexes, Report]:
    values = _kept(scenario, folder) if source is None else None
    if values is None:
        return channels_of(scenario, source, delays=delays)
    report = Report(str(folder / STORE_NAME))
    report.add_channels(Account(), values)
    return values, report


def _first_drawn(given: ChannelArguments, drawn: DrawnChannels) -> tuple[Complexes, Report]:
    if given.delays is not None:
        raise InputError("delays: a function returns taps; sample its paths with read_channels")
    if "seed" in drawn.scenario.sweep:
        raise KeyProblem(
            "sweep.seed", "a function's channels are drawn once; run once for each seed"
        )
    values, report = drawn.drop(0, on_trial=True)
    if not np.array_equal(values, drawn.drop(0)[0]):
        raise InputError(
            "channels: the function gives other numbers for the same generator, so the run could "
            "not be repeated; take all randomness from its first argument"
        )
    report.remark("that is the function's first drop")
    if drawn.scenario.drops > 1 and np.array_equal(values, drawn.drop(1)[0]):
        report.remark(
            "its second drop is the same, so all drops seem to be alike and the intervals will be "
            "too narrow; take all randomness from the function's first argument"
        )
    return values, report


def drawn_into(
    store: Store, folder: Path, drawn: DrawnChannels, first: Complexes
) -> Callable[[Scenario, str, int], object]:
    """A function that gives a drop its channels. They are drawn and stored on first use.

    Stored ones are drawn again and compared: a few, or all if the function may have changed.
    """

    def draw(numbers: range) -> Iterator[tuple[int, Complexes]]:
        for number in numbers:
            values = drawn.drop(number)[0][0, :, : first.shape[2]]
            if values.shape != first.shape[1:]:
                shapes = f"{values.shape}, but drop 0 has {first.shape[1:]}"
                raise InputError(f"channels, drop {number}: it has the shape {shapes}")
            yield number, values

    stored, state = count_channels(store), state_digest(drawn.function)
    step = max(stored // FEW, 1) if store.get("channels_state") == state else 1
    keep_channels(store, folder, draw(range(0, stored, step)))
    store.put(channels_state=state)

    def channels_for(keys: Scenario, case: str, number: int) -> object:
        if (found := Inputs(store).for_drop(keys, case, number)) is not None:
            return found
        at_once = min(1 + BYTES_AT_ONCE // first.nbytes, _DRAWN_AT_ONCE)
        ahead = min(number + at_once, drawn.scenario.drops)
        keep_channels(store, folder, draw(range(count_channels(store), ahead)))
        return Inputs(store).for_drop(keys, case, number)

    return channels_for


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
        return stored_channels(store) if named or made_from == str(path) else None
