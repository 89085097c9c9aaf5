"""Real processes, killed for real. Each run must end in the summary of an undisturbed one."""

import contextlib
import importlib
import json
import os
import signal
import sqlite3
import sys
import threading
import time

import psutil
import pytest
from distributed import LocalCluster

import sicsim

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

KEYS = {
    "drops": 150,
    "users": [4, 10],
    "allocators": ["ap", "sorted", "jopco-grasp", "jopco-robust"],
}
COMMAND = ["run", "quick", *(f"--set={key}={value}" for key, value in KEYS.items())]
ALL_ROWS = 4 * 150 * 2 * 4


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sicsim.api.jobs.publish", lambda *_: None)
        sicsim.run(sicsim.load_scenario("quick", **KEYS), folder, workers=1)
    return (folder / "summary.csv").read_bytes()


def stored(folder):
    if not (folder / "run.json").exists():
        return 0
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite", timeout=30)) as store:
        return store.execute("SELECT count(*) FROM drops").fetchone()[0]


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("the condition never came true")


def finished(folder, **options):
    sicsim.run(sicsim.load_scenario("quick", **KEYS), folder, **options)
    return (folder / "summary.csv").read_bytes()


def begun_smaller(folder):
    """A finished run that the tests' run must grow from. Returns its number of stored rows."""
    keys = {"drops": 10, "users": [10, 12], "allocators": ["jopco-robust", "equal"]}
    sicsim.run(sicsim.load_scenario("quick", **keys), folder, workers=1)
    return stored(folder)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.exhaustive
def test_ctrl_c_then_kill_then_carry_on(tmp_path, launch, undisturbed, no_figures):
    before = begun_smaller(tmp_path)
    first = launch(*COMMAND, "--out", tmp_path, "--workers", 2, start_new_session=True)
    wait_until(lambda: stored(tmp_path) > before)
    os.killpg(first.pid, signal.SIGINT)  # to the workers too, as a terminal does
    message = first.communicate()[1]
    assert (first.returncode, "Traceback" in message) == (130, False)

    kept = stored(tmp_path)
    second = launch(*COMMAND, "--out", tmp_path, "--workers", 2)
    wait_until(lambda: stored(tmp_path) > kept)
    with pytest.raises(sicsim.InputError, match="another run is writing"):
        finished(tmp_path)
    workers = psutil.Process(second.pid).children(recursive=True)
    second.kill()
    second.wait()
    wait_until(lambda: all(map(has_ended, workers)))
    assert len(workers) >= 2
    assert before < kept < stored(tmp_path) < ALL_ROWS
    assert finished(tmp_path, workers=2) == undisturbed


@posix_only
@pytest.mark.exhaustive
def test_a_full_disk(tmp_path, launch, undisturbed, no_figures):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    process = launch(*COMMAND, "--out", tmp_path, "--workers", 1, preexec_fn=small_disk)
    message = process.communicate()[1]
    assert (process.returncode, "Traceback" in message) == (1, False)
    assert "results.sqlite" in message and "carries on" in message
    assert 0 < stored(tmp_path) < ALL_ROWS
    assert finished(tmp_path, workers=1) == undisturbed


def cluster_of(workers):
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **local
    )


@pytest.mark.exhaustive
def test_dask_waits_aloud_sends_the_users_module_and_names_a_missing_package(
    tmp_path, small, no_figures, monkeypatch, recwarn
):
    (tmp_path / "beside.py").write_text("def flat(rho, radio):\n    return [0, 1], [0.5, 0.5]\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)  # and no longer when the worker starts
        own = {"flat": importlib.import_module("beside").flat}
    scenario = small(users=2, drops=2, symbols=0, allocators=["flat"])
    with cluster_of(0) as cluster:

        def start_late():
            wait_until(lambda: any("has no workers" in str(each.message) for each in recwarn))
            cluster.scale(1)

        threading.Thread(target=start_late).start()
        options = {"scheduler": cluster.scheduler_address, "allocators": own}
        assert sicsim.run(scenario, tmp_path / "a", **options).summary["mean_power"] == [1]
        about = json.loads((tmp_path / "a" / "run.json").read_text())
        assert about["workers"] == about["software"]
        with cluster.get_client() as client:
            client.run(exec, "import sys; sys.modules['sicsim'] = None", {})
        with pytest.raises(RuntimeError, match=r"a worker on .* cannot load sicsim"):
            sicsim.run(scenario, tmp_path / "b", **options)


@pytest.mark.exhaustive
def test_dask_with_a_worker_killed_part_way(tmp_path, undisturbed, no_figures):
    before = begun_smaller(tmp_path)
    with cluster_of(2) as cluster:
        victim, stored_at_kill = psutil.Process(cluster.workers[0].pid), []

        def kill():
            wait_until(lambda: stored(tmp_path) > before + 100)
            victim.kill()
            stored_at_kill.append(stored(tmp_path))

        killer = threading.Thread(target=kill)
        killer.start()
        assert finished(tmp_path, scheduler=cluster.scheduler_address) == undisturbed
        killer.join()
    assert stored_at_kill[0] < ALL_ROWS


@pytest.mark.exhaustive
def test_dask_searches_in_the_closed_loop_on_the_users_own_sites(tmp_path, no_figures):
    keys = {"users": 2, "drops": 3, "power_control": "closed-loop", "duration_s": 0.05}
    scenario = sicsim.load_scenario("own-sites", **keys, speed_kmh=30)
    scenario = sicsim.load_scenario(scenario, stop_capacity_width=5, allocators="sorted")
    sicsim.run(scenario, tmp_path / "here", workers=1)
    with cluster_of(1) as cluster:
        sicsim.run(scenario, tmp_path / "there", scheduler=cluster.scheduler_address)
    here, there = ((tmp_path / name / "summary.csv").read_text() for name in ("here", "there"))
    assert here == there
    assert "unsatisfied" in here and here.count("\n") > 2


def test_without_dask_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli("run", "quick", "--scheduler", "tcp://127.0.0.1:1")
    assert (result.exit_code, "pip install distributed" in result.stderr) == (2, True)
