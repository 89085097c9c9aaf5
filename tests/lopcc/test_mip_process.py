"""HiGHS neither prints nor outlives a solve."""

import json

import pytest

from tests.support import CASES_FOLDER, python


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


@pytest.mark.exhaustive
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
