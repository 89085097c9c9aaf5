"""Workers start, or do without starting, wherever sicsim is called from."""

import os
import subprocess
import sys

import pytest

import sicsim


def python(*arguments, cwd, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_a_run_inside_a_pool(tmp_path):
    (tmp_path / "program.py").write_text("""
import multiprocessing, sicsim, sicsim.api.jobs
sicsim.api.jobs.publish = lambda *_: None
def job(seed):
    scenario = sicsim.Scenario(users=2, drops=2, symbols=0, allocators="ap")
    return sicsim.run(scenario, "out").summary["drops"][0]
if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(*pool.map(job, [1]))
""")
    done = python("program.py", cwd=tmp_path)
    assert done.stdout == "2\n", done.stderr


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
