"""What a user costs among 125 irregular sites, against the grid of 61, on one core."""

import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import sicsim


def run_seconds(folder: Path, drops: int, gains_db: Any = None, **keys: Any) -> float:
    """A whole run, with `network`'s radio and 4 users per cell."""
    usual = {
        "users": 4,
        "filter": "matched",
        "cancellation": "decided",
        "allocators": "jopco-exact",
    }
    scenario = sicsim.load_scenario("network", drops=drops, **usual | keys)
    started = time.perf_counter()
    sicsim.run(scenario, tempfile.mkdtemp(dir=folder), workers=1, gains_db=gains_db)
    return time.perf_counter() - started


def per_user_ms(folder: Path, cells: int, **keys: Any) -> float:
    """A run of one drop is taken off, which leaves out starting and drawing."""
    run_seconds(folder, 1, **keys)
    return (
        (run_seconds(folder, 9, **keys) - run_seconds(folder, 1, **keys)) / 8 / (4 * cells) * 1000
    )


def main() -> None:
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        grid = per_user_ms(folder, 61, sites=61)
        for layout, spread_m in (("a region", 3000), ("a dense city centre", 600)):
            places = generator.normal(0, spread_m, (125, 2))
            np.savetxt(folder / "sites.csv", places, delimiter=",", header="x,y")
            own = per_user_ms(folder, 125, site_file=folder / "sites.csv")
            print(
                f"125 sites over {layout}: {own:.2f} ms per user, {own / grid:.2f} times the grid"
            )
        table = generator.uniform(-140, -100, (100_000, 19))
        np.savetxt(folder / "gains.csv", table, "%.2f", delimiter=",")
        keys = {"gains_file": folder / "gains.csv", "gains_unit": "gain-db", "symbols": 0}
        print(f"a run on a CSV file of 100,000 x 19 gains: {run_seconds(folder, 1, **keys):.1f} s")
        for drops in (10, 100):
            tracemalloc.start()
            run_seconds(folder, drops, table, symbols=0)
            print(f"{drops} drops of that table: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
            tracemalloc.stop()


if __name__ == "__main__":
    main()
