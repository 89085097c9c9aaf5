"""The user's own interference matrices as a run's drops."""

from collections.abc import Collection
from pathlib import Path

from sicsim.common.progress import Progress
from sicsim.files.matrices.contents import Matrix
from sicsim.files.matrices.finding import OTHER_CASE
from sicsim.scenario.checking.effects import idle_keys
from sicsim.scenario.checking.limits import check_rho_is_enough
from sicsim.scenario.inputs.drops import matrices_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Use
from sicsim.scenario.points import points_of
from sicsim.scenario.stages import Stages
from sicsim.store.database import Store
from sicsim.store.given import keep_matrices, stored_rho
from sicsim.study.sources.base import Source
from sicsim.study.sources.inputs import RhoInput


class MatrixSource(Source):
    def __init__(self) -> None:
        self._matrices: dict[str, list[Matrix]] = {}
        self._caps: dict[str, int] = {}
        self._users = 0

    def read(self, scenario: Scenario, folder: Path, progress: Progress) -> None:
        # Reading thousands of files takes a while, so what can be refused is refused first.
        idle_keys(scenario, self.use())
        for point in points_of(scenario):
            check_rho_is_enough(point.keys)
        self._matrices, self._users = matrices_of(scenario, progress)
        self._caps = {case: len(matrices) for case, matrices in self._matrices.items()}

    def use(self) -> Use:
        return Use("run", "rho", has_cases=OTHER_CASE not in self._caps)

    def caps(self, scenario: Scenario) -> dict[str, int]:
        return self._caps

    def most_users(self) -> int:
        return self._users

    def check(self, stages: Stages, own: Collection[str]) -> None:
        """Matrices were checked as they were read."""

    def keep(self, store: Store, folder: Path) -> None:
        super().keep(store, folder)
        keep_matrices(store, folder, self._matrices, self._users)
        self._matrices = {}

    def input_for(self, keys: Scenario, case: str, number: int) -> RhoInput:
        rho = stored_rho(self.store, case, number)
        assert rho is not None
        return RhoInput(rho)
