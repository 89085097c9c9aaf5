"""One drop of an overloaded network of 183 cells, against another commit in the same run."""

import argparse
import csv
import io
import tempfile
from pathlib import Path

from benchmarks.commands import timed, tree_of
from benchmarks.published import CHECKOUT

_SCENARIO = """
users = [8]
cases = ["async-scrambled"]
allocators = ["jopco-exact"]
drops = 1
sites = 61
sectors = 3
symbols = 0
shadowing_db = 8
min_distance_m = 30
"""


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--against", default="23a5c99", help="by default, release 3")
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "overload.toml").write_text(_SCENARIO)
        for tree in (tree_of(arguments.parse_args().against), CHECKOUT):
            command = "run", str(path), "--workers", "1"
            timed(tree, *command, "--set", "users=1", "--set", "sites=7")  # which compiles
            timing = timed(tree, *command)
            (row,) = csv.DictReader(io.StringIO(timing.summary))
            seconds.append(timing.seconds)
            print(f"{tree.name}: {timing.seconds:.1f} s, turned away {row['turned_away']}")
    print(f"{seconds[0] / seconds[1]:.1f} times as fast, from start to exit")


if __name__ == "__main__":
    main()
