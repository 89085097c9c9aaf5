"""The library inside other people's programs."""

import errno
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lopcc
import sicsim
from tests.support import CASES_FOLDER

RHO = [[4, 0.2], [0.2, 1]]


def python(*arguments, cwd, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_mip_prints_nothing(tmp_path):
    done = python(
        "-m",
        "sicsim",
        "solve",
        CASES_FOLDER / "mip_prints.txt",
        "--method=mip",
        "--json",
        cwd=tmp_path,
    )
    assert json.loads(done.stdout)["method"] == "mip" and "Highs" not in done.stderr


def test_mip_leaves_nothing_running_after_a_time_limit_or_ctrl_c(tmp_path):
    program = """
import _thread, threading, numpy as np, psutil, lopcc
from lopcc._highs import get_ready
rng = np.random.default_rng(0)
problem = lopcc.Problem(rng.random(30), rng.random((30, 30)) * 0.1)
lopcc.solve(problem, "mip", time_limit=0.1)
get_ready()
threading.Timer(1, _thread.interrupt_main).start()
try:
    lopcc.solve(problem, "mip")
except KeyboardInterrupt:
    print(len(psutil.Process().children()))
"""
    done = python("-c", program, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "0\n", "")


def test_a_run_inside_a_pool(tmp_path):
    (tmp_path / "program.py").write_text("""
import multiprocessing, sicsim, sicsim.jobs
sicsim.jobs.publish = lambda *_: None
def job(seed):
    scenario = sicsim.Scenario(users=2, drops=2, symbols=0, allocators="ap")
    return sicsim.run(scenario, "out").summary["drops"][0]
if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(*pool.map(job, [1]))
""")
    done = python("program.py", cwd=tmp_path)
    assert done.stdout == "2\n", done.stderr


def test_a_damaged_cache_is_rebuilt(tmp_path):
    def cost():
        code = "import lopcc; print(lopcc.Problem([1, 2], [[0, 3], [1, 0]]).cost([0, 1]))"
        return python("-c", code, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stdout

    assert cost() == "9.0\n"
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:900] + bytes(200) + data[1100:]),
    ):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damaged := damage(path.read_bytes()))
        assert cost() == "9.0\n" and path.read_bytes() != damaged


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series])
def test_lists_series_and_arrays_alike(form):
    radio = sicsim.Radio(snir_target=form([10, 5]), max_power=form([3, 4]))
    for rho in (RHO, pd.DataFrame(RHO), np.array(RHO, complex)):
        powers = radio.problem(rho).values(form([1, 0]))
        assert radio.snir(rho, form([1, 0]), form(powers)) == pytest.approx([10, 5])
    assert sicsim.load_scenario("quick", users=form([2, 4])).users == (2, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sicsim.Radio().snir(RHO, [0, 1], [[1], [1]]), r"shape \(2, 1\)"),
        (lambda: sicsim.Radio().snir(RHO, [0, 0], [1, 1]), "0 to 1 once"),
        (lambda: sicsim.Radio().snir(RHO, [0, 1], [1, -1]), "not negative"),
        (lambda: sicsim.Radio().problem([[1, 1j], [0, 1]]), "real numbers"),
        (lambda: sicsim.Radio().problem([[1, 2], [1]]), "real numbers"),
        (lambda: sicsim.Radio(snir_target=[1, 2, 3]).problem(RHO), "one number or 2"),
        (lambda: sicsim.Radio(noise_density="low"), "noise_density"),
        (lambda: sicsim.allocate("ap", RHO, sicsim.Radio()), "not a Radio"),
        (lambda: sicsim.allocate("sorted", RHO, sicsim.Scenario(filter="mmse")), "pass the Drop"),
        (lambda: sicsim.count_errors(RHO, sicsim.allocate("ap", RHO)), "needs a Drop"),
        (lambda: sicsim.make_drop("quick", "sync-scrambled", 1.5), "no drop 1.5"),
        (lambda: sicsim.load_scenario("quick", channels=np.eye(2)), "channels=array"),
        (lambda: lopcc.Problem([1] * 4, np.eye(4)).values([[0, 1], [2, 3]]), "0 to 3 once"),
        (lambda: lopcc.Problem([1], [[0]]).subset([3]), "subset"),
        (lambda: lopcc.solve(RHO), "Problem"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises(sicsim.InputError, match=message):
        call()


def test_an_export_too_large_for_matlab_is_refused_before_writing(
    tmp_path, small, no_figures, monkeypatch
):
    results = sicsim.run(small(), tmp_path / "run", workers=1)
    monkeypatch.setattr("sicsim.store.export.MAX_MATLAB_BYTES", 5_000)
    monkeypatch.setattr("sicsim.store.export.as_table", None)
    with pytest.raises(sicsim.InputError, match="export to CSV"):
        sicsim.export(results.folder, tmp_path / "x.mat")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.skipif(os.name != "posix", reason="needs fcntl")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_locks(tmp_path, small, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.raises(sicsim.InputError, match=r"no file locks .* local disk"):
        sicsim.run(small(), tmp_path)


def test_a_failed_save_never_leaves_another_signatures_code(tmp_path):
    """The index is lost, and then the disk is full after the new index but before its data."""
    (tmp_path / "program.py").write_text("""
import errno, sys, numpy as np
from numba.core.caching import IndexDataCacheFile
from sicbase.jit import kernel
def full(*_):
    raise OSError(errno.EDQUOT, "Disk quota exceeded")
if "full" in sys.argv:
    IndexDataCacheFile._save_data = full
@kernel
def first(values):
    return values[0]
print(first(np.array([3], sys.argv[1])))
""")

    def run(*words):
        return python("program.py", *words, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert run("int64").stdout == "3\n"
    next(tmp_path.rglob("*.nbi")).unlink()
    failed = run("float64", "full")
    assert (failed.stdout, "cannot be saved (Disk quota" in failed.stderr) == ("3.0\n", True)
    assert run("float64").stdout == "3.0\n"


def test_kernels_run_uncached_if_numbas_internals_move(tmp_path):
    program = """
from numba.core.caching import IndexDataCacheFile
del IndexDataCacheFile.load
import lopcc
print(lopcc.Problem([1, 2], [[0, 3], [1, 0]]).cost([0, 1]))
"""
    done = python("-c", program, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stdout, done.stderr.count("Warning: the kernel cache does not")) == ("9.0\n", 1)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("words", [["solve", CASES_FOLDER / "whole.mat"], ["run", "quick"]])
def test_a_numba_that_may_not_compile_gets_one_line(tmp_path, words):
    done = python("-m", "sicsim", *words, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "NUMBA_DISABLE_JIT" in line) == (2, True)


def test_workers_have_one_thread_and_start_where_a_host_owns_ctrl_c(
    tmp_path, small, no_figures, monkeypatch
):
    def threads(rho, radio):
        return [0, 1], [float(os.environ["VECLIB_MAXIMUM_THREADS"])] * 2

    monkeypatch.setattr("signal.getsignal", lambda number: None)
    monkeypatch.setattr("signal.signal", lambda *_: pytest.fail("the host's handler is lost"))
    scenario = small(users=2, drops=2, symbols=0, allocators="threads")
    results = sicsim.run(scenario, tmp_path, workers=2, allocators={"threads": threads})
    assert results.summary["mean_power"].tolist() == [2]
