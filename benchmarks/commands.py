"""Timing a `sicsim` command or a function, in this checkout or at another commit."""

import contextlib
import csv
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.published import CHECKOUT

_ANSWERING = """
import pickle, sys

while sys.stdin.buffer.peek():
    pickle.dump(answer(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Timing(NamedTuple):
    seconds: float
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
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sicsim", *words],
            cwd=folder,
            env=environment_of(tree) | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        sizes = [0]
        threading.Thread(target=_watch_memory, args=(process.pid, sizes), daemon=True).start()
        if process.wait():
            raise SystemExit(f"sicsim {' '.join(words)} failed in {tree}")
        seconds = time.perf_counter() - start
        tables = {path.name: path.read_text() for path in Path(folder).rglob("*.csv")}
        tables.pop("timings.csv", None)
        return Timing(seconds, max(sizes) / 1e6, tables)


@contextlib.contextmanager
def function_in(tree: Path, code: str) -> Iterator[Callable[..., Any]]:
    """The function `answer` that this code defines, in a process that imports from the tree.

    The process lives on between calls, so only the first call waits for the kernels.
    """
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code + _ANSWERING],
        env=environment_of(tree),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:

        def answer(*arguments: Any) -> Any:
            assert process.stdin and process.stdout
            pickle.dump(arguments, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield answer


def environment_of(tree: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "solvers")])}


def _watch_memory(process_id: int, sizes: list[int]) -> None:
    while psutil.pid_exists(process_id):
        with contextlib.suppress(psutil.Error):  # one has just ended
            process = psutil.Process(process_id)
            family = [process, *process.children(recursive=True)]
            sizes.append(sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
