"""The source of a run's drops. This one generates them, and each subclass reads the user's input.

A new run calls `read` and then `keep`. From then on the source takes its input from the store, as
it does for a folder that was run earlier.
"""

from collections.abc import Collection
from pathlib import Path

from sicsim.common.progress import Progress
from sicsim.radio.network.layout import Layout
from sicsim.scenario.checking.limits import (
    check_busiest_cell,
    check_channel,
    check_codes,
    check_link,
    check_loop,
    check_network,
)
from sicsim.scenario.checking.memory import check_memory
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Use, has_loop
from sicsim.scenario.keys.groups import MAX_USERS
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.study.sources.inputs import DropInput


class Source:
    store: Store

    def read(self, scenario: Scenario, folder: Path, progress: Progress) -> None:
        """Read the user's input, and say what it held."""

    def use(self) -> Use:
        """What kind of drops these are, which decides whether some keys have an effect."""
        return Use("run")

    def fitted(self, scenario: Scenario) -> Scenario:
        """The scenario with those keys set that the input decides."""
        return scenario

    def caps(self, scenario: Scenario) -> dict[str, int]:
        """The run's cases, each with its greatest number of drops."""
        return dict.fromkeys(scenario.cases, scenario.drops)

    def cell_count(self, keys: Scenario) -> int:
        return keys.sites * keys.sectors

    def most_users(self) -> int:
        """The most users that a search may ask for, as far as the input decides."""
        return MAX_USERS

    def check(self, stages: Stages, own: Collection[str]) -> None:
        """Refuse a point whose drops cannot be made. `own` names the user's own allocators."""
        keys = stages.scenario
        cells = self.cell_count(keys)
        users = max(keys.users) * cells
        check_codes(keys, keys.cases)
        if has_loop(keys):
            check_loop(stages)
        if stages.is_network:
            check_network(stages, users, cells, self._site_count(keys))
        check_channel(stages, max(keys.users), self._given_taps())
        if not has_loop(keys):
            check_link(stages, users, cells)
        mean_gains = stages.mean_gains(self._first_layout(stages))
        if stages.is_network:
            check_busiest_cell(stages, mean_gains, "users")
        check_memory(stages, mean_gains, self._site_count(keys), own, self._given_taps())

    def keep(self, store: Store, folder: Path) -> None:
        """Store what was read, or refuse it if the stored results came from other input."""
        self.store = store

    def open(self, store: Store) -> None:
        """Take the input from the store of a folder that was run earlier."""
        self.store = store

    def input_for(self, keys: Scenario, case: str, number: int) -> DropInput:
        """What one drop at one point of the sweep is made from."""
        return DropInput()

    def _site_count(self, keys: Scenario) -> int:
        return keys.sites

    def _first_layout(self, stages: Stages) -> Layout | None:
        return None

    def _given_taps(self) -> int | None:
        return None
