"""Where other people's data is, for the benchmarks and the tests. See docs/benchmarks.md.

`SICSIM_DATA` names a clone of the public repository, or a folder laid out like `../shared`.
"""

import csv
import os
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
YARDSTICKS = CHECKOUT / "benchmarks" / "yardsticks"
SETTING = "SICSIM_DATA"
ABSENT = f"the published data is absent; see {SETTING} in docs/benchmarks.md"

_IN_CLONE = Path("src/main/resources")
_SETS_IN_CLONE = {"random": "RND", "lolib": "LOLIB", "umts": "."}


def _root() -> Path:
    return Path(os.environ.get(SETTING) or CHECKOUT.parent / "shared").resolve()


def matrices_folder() -> Path | None:
    """The one that holds `500_mat_*`. A setting that leads to none is an error."""
    for folder in (_root() / "data" / "umts", _root() / _IN_CLONE / "Bertacco"):
        if any(folder.glob("500_mat_*")):
            return folder
    if os.environ.get(SETTING):
        raise SystemExit(
            f"{SETTING} is {_root()}, which has no 500_mat_* in data/umts or {_IN_CLONE}/Bertacco"
        )
    return None


def instances(name: str) -> dict[str, Path]:
    """The set `random`, `lolib` or `umts/tipo00` to `umts/tipo11`, by file name; or nothing."""
    family, _, part = name.partition("/")
    in_clone = _root() / _IN_CLONE / "RMarti" / _SETS_IN_CLONE[family] / part
    for folder in (_root() / "data" / "lopcc" / name, in_clone):
        if files := sorted(path for path in folder.rglob("[!.]*") if path.is_file()):
            return {path.name: path for path in files}
    return {}


def best_known() -> dict[str, float]:
    """By names such as `random/t1d35.1`. Empty without the list, which the clone lacks."""
    path = _root() / "data" / "lopcc" / "reference.csv"
    rows = _rows(path) if path.is_file() else []
    return {row["file"]: float(row["value"]) for row in rows if row["kind"] == "best-known-2016"}


def ray_traced_channels() -> Path | None:
    """The clone lacks them too."""
    path = _root() / "data" / "channels" / "munich.npy"
    return path if path.is_file() else None


def optima() -> list[dict[str, str]]:
    return _rows(YARDSTICKS / "optima.csv")


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
