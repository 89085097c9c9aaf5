import contextlib
import csv
import os
import signal
import sqlite3
import subprocess
import sys
from functools import cache, partial
from importlib.metadata import entry_points

import cloudpickle
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import sicsim
from sicsim.cli.app import app
from sicsim.common.garbage import collect_seldom

collect_seldom()
os.environ.pop("PYTHONUNBUFFERED", None)  # users' pipes are buffered
# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would then never end.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class _Unsynchronised(sqlite3.Connection):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        with contextlib.suppress(sqlite3.DatabaseError):  # a damaged file is the test's business
            super().execute("PRAGMA synchronous = OFF")

    def execute(self, statement, *parameters):
        statement = statement.replace("synchronous = NORMAL", "synchronous = OFF")
        return super().execute(statement, *parameters)


@pytest.fixture(autouse=True)
def stores_do_not_wait_for_the_disk(monkeypatch):
    """That wait guards only against a power cut, and is a quarter of a small run's time."""
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=_Unsynchronised))


@cache
def _entry_points_on(path, group):
    return entry_points(group=group)


@pytest.fixture(autouse=True)
def packages_are_searched_once(monkeypatch):
    """Searching all installed packages for plug-ins is a tenth of a small run's time."""
    monkeypatch.setattr(
        "sicsim.common.extensions.own.entry_points",
        lambda group: _entry_points_on(tuple(sys.path), group),
    )


@pytest.fixture
def no_figures(monkeypatch):
    """Figures take most of a small run's time."""
    monkeypatch.setattr("sicsim.api.jobs.publish", lambda *_: None)


@pytest.fixture
def small():
    """A scenario that runs in a moment, with any keys changed."""

    def scenario(**keys):
        defaults = {"users": [2, 5], "drops": 12, "symbols": 256, "cases": ["async-scrambled"]}
        return sicsim.load_scenario("quick", **defaults | keys)

    return scenario


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. Any error that escapes fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def launch():
    """Start a real `sicsim` process, and end it with the test."""
    started = []

    def start(*words, **options):
        command = [sys.executable, "-m", "sicsim", *map(str, words)]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def rows_of():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def own_files(tmp_path_factory, monkeypatch):
    """Write a user's files into a new folder, and forget earlier ones as a new process would."""
    base, before = tmp_path_factory.mktemp("own"), set(sys.modules)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def forget():
        for name in sys.modules.keys() - before - cloudpickle.list_registry_pickle_by_value():
            about = getattr(sys.modules[name], "__dict__", {})
            if str(base) in f"{about.get('__file__')} {about.get('__path__')}":
                del sys.modules[name]
        sys.path[:] = [each for each in sys.path if str(base) not in each]

    def write(files):
        forget()
        folder = base / str(len(list(base.iterdir())))
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        return folder

    yield write
    forget()
