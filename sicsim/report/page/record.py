"""drawn.json: which files were drawn into a folder, and from what.

With it, a run can skip drawing what is there already. It can also remove its own stale figures, and
tell them from files that the user has saved under the same names.
"""

import base64
import contextlib
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from sicsim.common.open_files import passed_over
from sicsim.common.output import remove_file, write_bytes, write_text
from sicsim.common.software import versions
from sicsim.report.page.html import REPORT_NAME
from sicsim.scenario.files import SCENARIO_NAME
from sicsim.store.database import open_store
from sicsim.store.folder import (
    CAPACITY_NAME,
    COMPARISON_NAME,
    SERVICES_NAME,
    SUMMARY_NAME,
)
from sicsim.study.opening import has_store

RECORD_NAME = "drawn.json"

_SOURCE_FILES = SCENARIO_NAME, SUMMARY_NAME, SERVICES_NAME, CAPACITY_NAME, COMPARISON_NAME
_SOURCE_FACTS = "scenario", "notes", "key_notes", "software", "workers", "allocators", "filters"


class _Record(NamedTuple):
    """What was drawn.

    Attributes:
        sources: the hash of what it was drawn from. It is empty if that is not known.
        files: each file's name, with the hash of its contents.
    """

    sources: str
    files: set[tuple[str, str]]


def hash_of_sources(folder: Path) -> str:
    """It changes with anything that a finished run's figures or report show."""
    sources: list[object] = [versions(), *(_hash_of_file(folder / k) for k in _SOURCE_FILES)]
    if has_store(folder):
        with open_store(folder) as store:
            sources += map(store.get, _SOURCE_FACTS)
    return _hash(json.dumps(sources).encode())


def is_drawn(folder: Path) -> bool:
    """True if all figures and the report are there, and show the present results."""
    record = _read(folder)
    is_whole = all((folder / name).is_file() for name, _ in record.files)
    return is_whole and record.sources == hash_of_sources(folder)


def remove_stale_drawings(folder: Path) -> None:
    record = _read(folder)
    if record.files and record.sources != hash_of_sources(folder):
        replace_drawings(folder, {}, "")


def replace_drawings(folder: Path, contents: Mapping[str, bytes], sources: str) -> None:
    """Write these files, and remove all others that were drawn earlier."""
    old = _read(folder).files
    new = {(name, _hash(content)) for name, content in contents.items()}
    if not has_store(folder):  # so the report cannot be written again, and its tables cannot change
        new |= {each for each in old if each[0] == REPORT_NAME}
    # If the writing is cut short, the next run must know both the old files and the new as its own.
    _write(folder, _Record("", old | new))
    for name, content in contents.items():
        write_bytes(folder / name, content)
    stale_names = {name for name, _ in old} - {name for name, _ in new}
    for path in sorted(folder.iterdir()):
        if path.name in stale_names and (path.name, _hash_of_file(path)) in old:
            remove_file(path)
    if not passed_over():
        _write(folder, _Record(sources, new))


def _write(folder: Path, record: _Record) -> None:
    fields = {"sources": record.sources, "files": sorted(record.files)}
    write_text(folder / RECORD_NAME, json.dumps(fields) + "\n")


def _read(folder: Path) -> _Record:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        fields = json.loads((folder / RECORD_NAME).read_bytes())
        return _Record(fields["sources"], {(str(k), str(v)) for k, v in fields["files"]})
    return _Record("", {(path.name, _hash_of_file(path)) for path in _unrecorded_drawings(folder)})


def _unrecorded_drawings(folder: Path) -> list[Path]:
    """Releases 1 to 6 kept no record. Their report holds a copy of each picture that they drew."""
    if not has_store(folder):
        return []
    report = folder / REPORT_NAME
    if report.is_file():
        page = report.read_bytes()
        pictures = (path for path in folder.glob("*.png") if path.is_file())
        names = [k.stem for k in pictures if b',%s"' % base64.b64encode(k.read_bytes()) in page]
    else:
        with open_store(folder) as store:
            names = store.get("figures") or []
    figures = [folder / f"{name}.{ending}" for name in names for ending in ("png", "pdf")]
    return [path for path in (report, *figures) if path.is_file()]


def _hash_of_file(path: Path) -> str:
    return _hash(path.read_bytes()) if path.is_file() else ""


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
