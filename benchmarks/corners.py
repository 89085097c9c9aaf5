"""Inputs at several limits at once, each under a cap of 4 GB: it must finish or be refused.

A corner's number of users is halved until the run accepts it, so the largest inputs that pass are
tried too. One that is still computing after `--seconds` is stopped, and is reported as such.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_CAP_BYTES = 4 * 10**9
_LOOP = "power_control=closed-loop duration_s=0.05"
_TAPS = "multipath_taps=128 multipath_decay_chips=100 antennas=16 speed_kmh=400"
_LONG_BLOCK = "coding=turbo block_bits=5000 spreading_factor=128"
_CROWD = "site_file=sites.csv user_file=crowd.csv min_distance_m=10"

CORNERS = {
    "long codes, short frames": (2000, "codes=long spreading_factor=512 symbols=16"),
    "long codes in a network": (1400, "codes=long sites=7 spreading_factor=128 symbols=16"),
    "many antennas": (64, "antennas=1024 spreading_factor=128 symbols=16"),
    "a long channel": (2000, "multipath_taps=1600 multipath_decay_chips=999 symbols=16"),
    "many symbols": (2000, "symbols=16000 estimation_error=0.1 speed_kmh=3"),
    "a loop with a crowd": (2000, f"{_LOOP} {_CROWD} codes=long {_LONG_BLOCK}"),
    "the same with short codes": (2000, f"{_LOOP} {_CROWD} {_LONG_BLOCK}"),
    "a loop with fast taps": (1024, f"{_LOOP} {_TAPS}"),
    "the same with long blocks": (128, f"{_LOOP} {_TAPS} codes=long {_LONG_BLOCK}"),
    "a loop of many cells": (48, f"{_LOOP} sites=61 sectors=3 handover_window_db=99 antennas=2"),
}


def attempt(folder: Path, users: int, keys: str, seconds: float) -> str:
    assignments = f"cases=async-scrambled allocators=ap outages=include users={users} {keys}"
    command = [sys.executable, "-m", "sicsim", "run", "empty.toml", "--drops=1", "--workers=1"]
    command += [f"--set={each}" for each in assignments.split()]
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        try:
            done = subprocess.run(
                [*command, f"--out={out}"],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=seconds,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES)),
            )
        except subprocess.TimeoutExpired:
            return f"still computing after {seconds:g} s"
    verdict = {0: "finished", 2: "refused"}.get(done.returncode, f"FAILED ({done.stderr[-200:]})")
    return f"{verdict} in {time.perf_counter() - started:.1f} s"


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seconds", type=float, default=120)
    arguments.add_argument("corners", nargs="*", default=list(CORNERS))
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "empty.toml").write_text("seed = 1\n")
        (folder / "sites.csv").write_text("x,y\n0,0\n900,0\n0,900\n900,900\n")
        (folder / "crowd.csv").write_text("x,y\n" + "".join(f"{k},50\n" for k in range(300)))
        for title in options.corners:
            users, keys = CORNERS[title]
            verdict = "refused"
            while users and verdict.startswith("refused"):
                verdict = attempt(folder, users, keys, options.seconds)
                print(f"{title}, {users} users: {verdict}", flush=True)
                users //= 2


if __name__ == "__main__":
    main()
