"""The published matrices with their optima, as the solver's benchmarks take them."""

import math
import warnings
from dataclasses import dataclass

import lopcc
import sicsim
from benchmarks.published import ABSENT, matrices_folder, optima
from sicbase.arrays import Floats


@dataclass(frozen=True)
class Published:
    rho: Floats
    listed: dict[str, str]  # its row of optima.csv

    def problem(self, users: int = 16, limit: float = 10.0) -> lopcc.Problem:
        return sicsim.Radio(max_power=limit).problem(self.rho[:users, :users])

    def agrees(self, result: lopcc.Result, column: str) -> bool:
        if self.listed[column] == "infeasible" or result.cost is None:
            return self.listed[column] == "infeasible" and result.cost is None
        return math.isclose(result.cost, float(self.listed[column]), rel_tol=1e-9)


def published() -> list[Published]:
    if (folder := matrices_folder()) is None:
        raise SystemExit(ABSENT)
    with warnings.catch_warnings(action="ignore"):  # each file's line on what was read
        return [Published(sicsim.read_rho(folder / row["file"])[0], row) for row in optima()]
