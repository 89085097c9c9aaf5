"""What a user costs among 125 irregular sites, against the grid of 61, and large files."""

import gzip
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import sicsim
from benchmarks.commands import timed
from benchmarks.published import CHECKOUT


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


def national_list(folder: Path, generator: np.random.Generator) -> None:
    """Run one town of a made-up list of 500,000 rows, beside a list of that town's rows alone."""
    rows = []
    for number in range(500_000):
        town = number % 2500
        latitude, longitude = generator.normal([45 + town / 500, 10], 0.02)
        radio = ("GSM", "UMTS", "LTE")[number % 3]
        place = f"{longitude:.6f},{latitude:.6f}"
        rows.append(
            f'{radio},1,1,"Town {town}",{number},0,{place},1000,9,1,1500000000,1500000000,0'
        )
    header = "radio,mcc,net,town,cell,unit,lon,lat,range,samples,changeable,created,updated,signal"
    words = ["run", "own-sites", "--drops=1", "--workers=1", "--set=users=1"]
    words += ['--set=site_rows={radio="UMTS", town="Town 7"}', f"--set=site_file={folder}/list.gz"]
    for title, kept in (("the town alone", rows[7::2500]), ("the national list", rows)):
        (folder / "list.gz").write_bytes(gzip.compress("\n".join([header, *kept]).encode(), 1))
        timing = timed(CHECKOUT, *words)
        print(f"a run on {title}: {timing.seconds:.1f} s and {timing.peak_mb:.0f} MB")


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
        national_list(folder, generator)


if __name__ == "__main__":
    main()
