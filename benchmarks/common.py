"""What the benchmarks share: their arguments, and the published matrices."""

import argparse
import csv
import math
from dataclasses import dataclass
from pathlib import Path

import lopcc
import sicsim
from sicbase.arrays import Floats


def parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    if data:
        about = "the folder with data/ and baseline/ (see docs/benchmarks.md)"
        arguments.add_argument("--shared", type=_shared_folder, default="../shared", help=about)
    return arguments


def _shared_folder(name: str) -> Path:
    if not (Path(name) / "data").is_dir():
        raise argparse.ArgumentTypeError(f"{name} has no folder data/ with the published matrices")
    return Path(name)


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


def published(shared: Path) -> list[Published]:
    folder = shared / "data" / "umts"
    with (folder / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [Published(sicsim.read_rho(folder / row["file"])[0], row) for row in rows]
