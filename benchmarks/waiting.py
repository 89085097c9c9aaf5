"""What is saved by not drawing again, by --no-figures and by searching for one capacity.

Each pair of commands runs in turns, on one worker. Both the time that passes and the processor's
time are given, since other work on the machine disturbs the second far less.
"""

import argparse
import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.commands import environment_of, tree_of
from benchmarks.published import CHECKOUT

_QUICK = ("run", "quick")
_LOOP = ("run", "capacity", "--set=sites=1")
_SEARCH = (*_LOOP, "--set=duration_s=1.5", "--drops=4")
_WARM_UP = (*_LOOP, "--set=duration_s=0.03", "--set=max_power_dbm=-30", "--drops=2")
_SEARCH_FOR_ONE = (*_SEARCH, "--set=capacities=users_at_noise_rise")


class Times(NamedTuple):
    passed_s: float
    processor_s: float


def times_of(tree: Path, words: tuple[str, ...], folder: Path, *, is_new: bool) -> Times:
    if is_new:
        shutil.rmtree(folder, ignore_errors=True)
    # An installed package has its bytecode, so both sides may keep theirs.
    environment = environment_of(tree) | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-P", "-m", "sicsim", *words, "--workers=1", f"--out={folder}"]
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    after = os.times()
    return Times(time.perf_counter() - start, sum(after[2:4]) - sum(before[2:4]))


def answers_in(folder: Path) -> list[list[str]]:
    name = "users_at_noise_rise"
    with (folder / "capacity.csv").open(encoding="utf-8") as file:
        return [[row[name + k] for k in ("", "_low", "_high")] for row in csv.DictReader(file)]


def describe(turns: list[tuple[Times, Times]]) -> str:
    parts = []
    for index, name in enumerate(("passed", "processor")):
        ratios = [old[index] / new[index] for new, old in turns]
        seconds = statistics.median(new[index] for new, _ in turns)
        parts.append(
            f"{name} {seconds:.1f} s, {statistics.median(ratios):.2f} times as fast "
            f"({min(ratios):.2f} to {max(ratios):.2f})"
        )
    return "; ".join(parts)


def main() -> None:
    trials = {
        "again": (_QUICK, _QUICK),
        "no-figures": ((*_QUICK, "--no-figures"), _QUICK),
        "search": (_SEARCH_FOR_ONE, _SEARCH),
    }
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--against", required=True, help="a commit, or the folder of its tree")
    arguments.add_argument("--turns", type=int, default=5)
    arguments.add_argument("--only", nargs="+", choices=trials, default=list(trials))
    options = arguments.parse_args()
    other = Path(options.against) if Path(options.against).is_dir() else tree_of(options.against)
    for title in options.only:
        with tempfile.TemporaryDirectory() as name:
            folders = Path(name, "new"), Path(name, "old")
            sides = list(zip((CHECKOUT, other.resolve()), trials[title], folders, strict=True))
            # The first commands compile the kernels, and are not counted.
            for tree, words, folder in sides:
                times_of(tree, _WARM_UP if title == "search" else words, folder, is_new=True)
            turns = []
            for _ in range(options.turns):
                new, old = (times_of(*side, is_new=title != "again") for side in sides)
                turns.append((new, old))
            text = describe(turns)
            if title == "search":
                is_same = answers_in(folders[0]) == answers_in(folders[1])
                text += "; the answers agree" if is_same else "; the answers DIFFER"
            print(f"{title}: {text}", flush=True)


if __name__ == "__main__":
    main()
