"""A run's output folder, which has one writer at a time and only ever holds one scenario."""

import contextlib
import errno
import json
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

import filelock

from sicbase.errors import InputError
from sicsim.common.output import make_folder, write_text
from sicsim.common.progress import Progress
from sicsim.common.software import versions
from sicsim.scenario.conditions import has_own_network
from sicsim.scenario.files import load_scenario, parse_scenario, to_toml
from sicsim.scenario.keys import FILES, LAYOUT_KEYS, Scenario, group_of
from sicsim.scenario.points import Study
from sicsim.store.database import FORMAT_VERSION, STORE_NAME, Store, open_store

Command = Literal["run", "traffic"]

SCENARIO_NAME, SUMMARY_NAME = "resolved-scenario.toml", "summary.csv"
TIMINGS_NAME, CAPACITY_NAME, SERVICES_NAME = "timings.csv", "capacity.csv", "services.csv"
COMPARISON_NAME = "comparison.csv"

_MAY_CHANGE = ("drops", "replications", "title", "plot_axis", "plot_lines")


@contextlib.contextmanager
def claim_folder(folder: Path) -> Iterator[Store]:
    """Lock the folder. The system frees the lock when its holder dies, so a kill leaves none."""
    make_folder(folder)
    _check_locks_work(folder)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another run is writing here; wait, or use another --out"
        ) from None
    try:
        for leftover in folder.glob(".sicsim-*.part"):
            leftover.unlink()
        if not (folder / STORE_NAME).exists() and (folder / SUMMARY_NAME).exists():
            raise InputError(
                f"{folder}: it has a {SUMMARY_NAME} but no {STORE_NAME} to carry on from, and "
                "nothing is overwritten; use another --out"
            )
        with open_store(folder, create=True) as store:
            yield store
    finally:
        lock.release()


def _check_locks_work(folder: Path) -> None:
    """On a disk without locks, filelock would report the folder as taken, or fall back on a file
    that outlives a kill. SQLite needs locks too, of another kind."""
    if sys.platform == "win32":
        return
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.lockf(probe.fileno(), fcntl.LOCK_UN)
        except OSError as error:
            if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise InputError(
                    f"{folder}: this disk has no file locks ({error.strerror}), which keep results "
                    "whole; give --out on a local disk and copy the folder afterwards, or have the "
                    "disk mounted with locks (on Lustre, -o flock)"
                ) from None


def stored_scenario(store: Store, folder: Path) -> Scenario:
    text = store.get("scenario")
    if text is None:
        raise InputError(f"{folder}: the run here stopped before it began; start it again")
    return parse_scenario(str(folder / STORE_NAME), text, {}, folder)


def stored_study(store: Store, folder: Path) -> Study:
    return Study(stored_scenario(store, folder), as_release_4=store.has_loop_of_release_4())


def check_same_run(store: Store, folder: Path, command: Command, scenario: Scenario) -> None:
    """Refuse to mix results of different things."""
    if not store.has_results():
        return
    if store.get("command") != command:
        changes = [f"it was made by sicsim {store.get('command')}"]
    else:
        changes = _differences(stored_scenario(store, folder), scenario)
    if changes:
        raise different_run(folder, "; ".join(changes))


def different_run(folder: Path, changes: str) -> InputError:
    return InputError(f"{folder}: it holds a different run: {changes}. Use another --out")


def differing_keys(old: Scenario, new: Scenario) -> list[tuple[str, str, str]]:
    """Each key that differs, with its old and its new value as text."""
    before = old.model_dump()
    after = new.model_dump()
    for values in (before, after):
        values["sweep"] = list(values["sweep"].items())  # its order numbers the points
    changed = (name for name in before if before[name] != after[name])
    return [(name, json.dumps(before[name]), json.dumps(after[name])) for name in changed]


def _differences(old: Scenario, new: Scenario) -> list[str]:
    """The changes that make it another run.

    Files' names are left out, since their contents are compared instead.
    """
    may_change = list(_MAY_CHANGE)
    if old.stop_capacity_width and new.stop_capacity_width:
        may_change += ["stop_capacity_width", "users"]
    if (old.matrices and new.matrices) or (old.channels and new.channels):
        may_change += [name for name in Scenario.model_fields if group_of(name) == FILES]
    if has_own_network(old) and has_own_network(new):
        may_change += [*LAYOUT_KEYS, "matrices_decimal", "matrices_variable"]
    return [
        f"{name} was {before} and is now {now}"
        for name, before, now in differing_keys(old, new)
        if name not in may_change
    ]


def record_run(
    store: Store,
    folder: Path,
    command: Command,
    scenario: Scenario,
    digests: Mapping[str, object],
    key_notes: Sequence[str],
    progress: Progress,
) -> None:
    """Note what is run and with which software, in the store and in two files for people."""
    software = store.get("software") if store.has_results() else []
    if versions() not in software:
        if software:
            progress.note(f"{folder}: earlier results here come from other versions; see run.json")
        software.append(versions())
    text = to_toml(scenario, key_notes)
    store.put(
        command=command,
        scenario=text,
        **digests,
        software=software,
        key_notes=key_notes,
        is_unfinished=True,
    )
    write_text(folder / SCENARIO_NAME, text)
    _write_about(store, folder, scenario.seed)


def record_workers(store: Store, folder: Path, progress: Progress, found: dict[str, str]) -> None:
    """Note the software of a cluster's worker, before any of its results are stored."""
    if found not in (workers := store.get("workers") or []):
        store.put(workers=[*workers, found])
        _write_about(store, folder, stored_scenario(store, folder).seed)
        if found not in (software := store.get("software")):
            other = ", ".join(f"{k} {v}" for k, v in found.items() if v != software[-1].get(k))
            progress.note(f"a worker has other versions than this machine ({other}); see run.json")


def _write_about(store: Store, folder: Path, seed: int) -> None:
    about = {
        "format_version": FORMAT_VERSION,
        "command": store.get("command"),
        "seed": seed,
        "software": store.get("software"),
    }
    workers = {"workers": store.get("workers")} if store.get("workers") else {}
    write_text(folder / "run.json", json.dumps(about | workers, indent=2) + "\n")


def folder_scenario(folder: Path) -> Scenario:
    """The scenario beside a summary, which may have been copied without its store."""
    if not (folder / SUMMARY_NAME).is_file():
        raise InputError(
            f"{folder}: there is no {SUMMARY_NAME} in it; give a finished run's folder"
        )
    if not (folder / SCENARIO_NAME).is_file():
        raise InputError(f"{folder}: there is no {SCENARIO_NAME} beside its {SUMMARY_NAME}")
    return load_scenario(folder / SCENARIO_NAME)
