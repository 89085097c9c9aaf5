"""Workers start, or do without starting, wherever sicsim is called from."""

import contextlib
import os
import sys
import time

import psutil
import pytest

import sicsim
from sicsim.scenario.files import to_toml
from tests.support import python


@pytest.mark.exhaustive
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


@pytest.mark.exhaustive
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


@pytest.mark.skipif(sys.platform != "linux", reason="only there does the command copy itself")
@pytest.mark.exhaustive
def test_the_command_copies_itself_and_gets_the_numbers_of_one_worker(tmp_path, launch, small):
    scenario = small(users=[2, 9], drops=40)
    (tmp_path / "small.toml").write_text(to_toml(scenario))
    process = launch("run", "small.toml", "--workers=2", "--out=copies", cwd=tmp_path)
    commands = set()
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            commands |= {tuple(k.cmdline()) for k in psutil.Process(process.pid).children()}
        time.sleep(0.05)
    assert process.returncode == 0 and commands - {()} == {tuple(process.args)}
    sicsim.run(scenario, tmp_path / "alone", workers=1)
    for name in ("summary.csv", "ber.png"):
        assert (tmp_path / "copies" / name).read_bytes() == (tmp_path / "alone" / name).read_bytes()
