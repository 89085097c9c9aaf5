"""A comparison in a folder, with a record of the results that it was made from."""

import contextlib
import hashlib
import json
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from sicsim.common.open_files import passed_over
from sicsim.common.output import remove_file, write_csv, write_text
from sicsim.results.dimensions import sole_curve
from sicsim.results.quantities import BASELINE
from sicsim.results.table import UNFINISHED, ResultTable, TableKind
from sicsim.store.folder import CAPACITY_NAME, COMPARISON_NAME, SUMMARY_NAME
from sicsim.store.tables import read_table

_SOURCES_NAME = "comparison.json"


def write_comparison(
    folder: Path, table: ResultTable, run: Path, against: Path, exact: Collection[str]
) -> None:
    """Write the table. An older figure would no longer belong to it, so that is removed."""
    _remove(folder, ".json", ".png", ".pdf")
    write_csv(folder / COMPARISON_NAME, table.plain_rows(), exact=exact)
    _record(folder, run, against, UNFINISHED if table.unfinished else None)


def _record(folder: Path, run: Path, against: Path, results: str | None = None) -> None:
    """`results` takes the place of the two sides' digests, so the table is never current."""
    if _is_left_open():
        results = "stale"  # so that the next run removes or replaces what is still open
    sources: dict[str, object] = {"table": _digest(folder / COMPARISON_NAME)}
    for side, path in (("run", run), ("against", against)):
        digest = results or _results_digest(path)
        sources[side] = {"folder": _seen_from(folder, path), "results": digest}
    write_text(folder / _SOURCES_NAME, json.dumps(sources, indent=2) + "\n")


def current_comparison(folder: Path, summary: ResultTable) -> ResultTable:
    """The folder's comparison. It has no rows if it is of another run, or a side has changed."""
    empty = ResultTable(TableKind.COMPARISON, summary.scenario, summary.load)
    if not _is_current(folder):
        return empty
    table = read_table(folder, empty)
    baseline = table.rows[0].cells[BASELINE.name].text
    return replace(table, baseline=(sole_curve(table.points, baseline) or baseline,))


def remove_stale_comparison(folder: Path) -> None:
    """Remove a comparison of this run's earlier results. That of another run is left alone."""
    if _is_of_this_run(folder) and not _is_current(folder):
        _remove(folder, ".csv", ".json", ".png", ".pdf")
        if _is_left_open():
            _record(folder, folder, folder)


def _is_left_open() -> bool:
    return any(Path(name).stem == Path(COMPARISON_NAME).stem for name in passed_over())


def _seen_from(folder: Path, path: Path) -> str:
    """A run's folder is named from the comparison's, so that the two can be moved together."""
    with contextlib.suppress(ValueError):  # on Windows, they may be on different drives
        return os.path.relpath(path.resolve(), folder.resolve())
    return str(path.resolve())


def _sources(folder: Path) -> dict[str, dict[str, str]]:
    """Nothing is known of a table that an older release wrote, or that was changed since."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        sources = json.loads((folder / _SOURCES_NAME).read_bytes())
        if sources["table"] == _digest(folder / COMPARISON_NAME):
            return {side: dict(sources[side]) for side in ("run", "against")}
    return {}


def _is_of_this_run(folder: Path) -> bool:
    return _sources(folder).get("run", {}).get("folder") == os.curdir


def _is_current(folder: Path) -> bool:
    if {SUMMARY_NAME, CAPACITY_NAME} & set(passed_over()):
        return False  # the results have changed, although their files have not
    return _is_of_this_run(folder) and all(
        side.get("results") == _results_digest(folder / side.get("folder", ""))
        for side in _sources(folder).values()
    )


def _results_digest(folder: Path) -> str:
    return _digest(folder / SUMMARY_NAME, folder / CAPACITY_NAME)


def _digest(*paths: Path) -> str:
    contents = b"".join(path.read_bytes() for path in paths if path.is_file())
    return hashlib.sha256(contents).hexdigest()[:16]


def _remove(folder: Path, *endings: str) -> None:
    for ending in endings:
        remove_file((folder / COMPARISON_NAME).with_suffix(ending))
