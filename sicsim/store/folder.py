"""A run's output folder, which has one writer at a time and holds one study."""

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
from sicsim.scenario.files import SCENARIO_NAME, load_scenario, parse_scenario, to_toml
from sicsim.scenario.keys import Scenario
from sicsim.store.database import FORMAT_VERSION, STORE_NAME, Store, open_store

Command = Literal["run", "traffic"]

SUMMARY_NAME = "summary.csv"
TIMINGS_NAME, CAPACITY_NAME, SERVICES_NAME = "timings.csv", "capacity.csv", "services.csv"
COMPARISON_NAME = "comparison.csv"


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


def different_run(folder: Path, changes: str, remedy: str = "Use another --out") -> InputError:
    return InputError(f"{folder}: it holds a different run: {changes}. {remedy}")


def is_unfinished(store: Store, folder: Path) -> bool:
    """Formats 1 to 4 did not say so, but they wrote their summary last."""
    return bool(store.get("is_unfinished")) or not (folder / SUMMARY_NAME).is_file()


def not_finished(folder: Path) -> InputError:
    return InputError(
        f"{folder}: its run has not finished. Give the same command again to finish it, or look at "
        "the drops so far with --unfinished (in Python, unfinished=True)"
    )


def record_run(
    store: Store,
    folder: Path,
    command: Command,
    scenario: Scenario,
    facts: Mapping[str, object],
    key_notes: Sequence[str],
    progress: Progress,
) -> None:
    """Note what is run and with which software, and the `facts` that belong to this scenario."""
    software = store.get("software") if store.has_results() else []
    if versions() not in software:
        if software:
            progress.note(f"{folder}: earlier results here come from other versions; see run.json")
        software.append(versions())
    store.put(
        command=command,
        scenario=to_toml(_movable(scenario, folder), key_notes),
        **facts,
        software=software,
        key_notes=key_notes,
        is_unfinished=True,
    )


def _movable(scenario: Scenario, folder: Path) -> Scenario:
    """An array that this folder's store keeps is named from the folder, and so moves with it."""
    store = (folder / STORE_NAME).resolve()
    paths = {name: getattr(scenario, name) for name in ("channels", "gains_file")}
    kept = {
        name: STORE_NAME for name, path in paths.items() if path and Path(path).resolve() == store
    }
    return scenario.model_copy(update=kept)


def describe_run(store: Store, folder: Path, seed: int) -> None:
    """Write the two files that tell people what `record_run` has stored."""
    write_text(folder / SCENARIO_NAME, store.get("scenario"))
    _write_about(store, folder, seed)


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
