"""Timing a `sicsim` command from start to exit, in this checkout or at another commit."""

import contextlib
import csv
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.published import CHECKOUT


class Timing(NamedTuple):
    seconds: float
    drop_seconds: float  # the part that it spent on its drops, by its own account
    peak_mb: float  # of all its processes together
    tables: dict[str, str]  # the text of each table of results that it wrote, by the file's name

    @property
    def summary(self) -> str:
        return self.tables.get("summary.csv", "")


def agree(old: str, new: str) -> bool:
    """True if the new table has all of the old one's cells. It may have more columns."""
    before, now = (list(csv.DictReader(text.splitlines())) for text in (old, new))
    return len(before) == len(now) and all(
        a.items() <= b.items() for a, b in zip(before, now, strict=True)
    )


def tree_of(commit: str) -> Path:
    """Its source is unpacked from git once."""
    tree = CHECKOUT / "results" / f"commit-{commit}"
    if not tree.is_dir():
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


def timed(tree: Path, *words: str, **variables: str) -> Timing:
    """The command runs in an empty folder, with these further environment variables."""
    path = os.pathsep.join([str(tree), str(tree / "solvers")])
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sicsim", *words],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path} | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        sizes = [0]
        threading.Thread(target=_watch_memory, args=(process.pid, sizes), daemon=True).start()
        if process.wait():
            raise SystemExit(f"sicsim {' '.join(words)} failed in {tree}")
        seconds = time.perf_counter() - start
        tables = {path.name: path.read_text() for path in Path(folder).rglob("*.csv")}
        timings = csv.DictReader(tables.pop("timings.csv", "").splitlines())
        drop_seconds = sum(float(row["seconds"]) for row in timings)
        return Timing(seconds, drop_seconds, max(sizes) / 1e6, tables)


def _watch_memory(process_id: int, sizes: list[int]) -> None:
    while psutil.pid_exists(process_id):
        with contextlib.suppress(psutil.Error):  # one has just ended
            process = psutil.Process(process_id)
            family = [process, *process.children(recursive=True)]
            sizes.append(sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
