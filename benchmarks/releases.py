"""This checkout and release 1 side by side, each in processes of its own."""

import contextlib
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

import lopcc

CHECKOUT = Path(__file__).parents[1]
RELEASE_1 = "d843e32"

Solve = Callable[..., Any]

_SERVER = """
import pickle, sys, lopcc
while request := pickle.load(sys.stdin.buffer):
    result = lopcc.solve(lopcc.Problem(*request[0]), *request[1], **request[2])
    pickle.dump(vars(result), sys.stdout.buffer)
    sys.stdout.flush()
"""


def trees() -> dict[str, Path]:
    """The source of each. Release 1 is unpacked from git once, and keeps its compiled kernels."""
    old = CHECKOUT / "results" / f"release-{RELEASE_1}"
    if not old.is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE_1], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
    return {"release 1": old, "now": CHECKOUT}


def python(tree: Path, *arguments: str, **variables: str) -> dict[str, Any]:
    """The arguments of `subprocess.Popen` for a Python that imports from this tree."""
    path = os.pathsep.join([str(tree), str(tree / "solvers")])
    return {
        "args": [sys.executable, "-P", *arguments],
        "env": os.environ | {"PYTHONPATH": path} | variables,
    }


@contextlib.contextmanager
def solver(tree: Path) -> Iterator[Solve]:
    """That tree's `lopcc.solve`."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(**python(tree, "-c", _SERVER) | pipes) as process:
        assert process.stdin and process.stdout
        requests, answers = process.stdin, process.stdout

        def solve(problem: lopcc.Problem, *arguments: Any, **options: Any) -> lopcc.Result:
            arrays = problem.weights, problem.costs, problem.limits
            pickle.dump((arrays, arguments, options), requests)
            requests.flush()
            return lopcc.Result(**pickle.load(answers))

        yield solve
        pickle.dump(None, requests)


def timed_run(tree: Path, *arguments: str, **variables: str) -> tuple[float, float, str]:
    """`sicsim run`: seconds from start to exit, the peak MB of all its processes, the summary."""
    with tempfile.TemporaryDirectory() as folder:
        command = python(tree, "-m", "sicsim", "run", *arguments, "--out", folder, **variables)
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command.pop("args"), **command | quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # one has just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        if process.returncode:
            raise SystemExit(f"sicsim run {' '.join(arguments)} failed in {tree}")
        return time.perf_counter() - start, peak / 1e6, (Path(folder) / "summary.csv").read_text()
