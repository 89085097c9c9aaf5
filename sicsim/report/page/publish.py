"""Drawing all of a folder's figures from its tables, and its report if it has a store."""

import warnings
from functools import partial
from pathlib import Path

from sicsim.report.page.html import REPORT_NAME, Image, report_page
from sicsim.report.page.record import hash_of_sources, replace_drawings
from sicsim.report.page.rendering import render_folder, render_share
from sicsim.report.page.sections import sections_of
from sicsim.results.table import RunTables
from sicsim.store.database import open_store
from sicsim.study.opening import folder_tables, has_store, is_still_unfinished
from sicsim.study.workers.batches import Workers

MOST_SHARES = 4  # of the figures; a run seldom has many more


def publish(folder: Path, workers: Workers, *, unfinished: bool = False) -> None:
    """Draw all figures. Those that were drawn earlier, of what the run no longer has, go."""
    sources = hash_of_sources(folder)
    tables = folder_tables(folder, unfinished=unfinished)
    images = _draw(folder, tables, workers)
    contents: dict[str, bytes] = {}
    for image in images:
        if image.name:
            contents |= {f"{image.name}.png": image.png, f"{image.name}.pdf": image.pdf}
    if has_store(folder):
        with open_store(folder) as store:
            sections = sections_of(store, folder, tables)
            software = store.get("software") + (store.get("workers") or [])
        contents[REPORT_NAME] = report_page(tables, software, images, sections).encode()
    replace_drawings(folder, contents, "" if tables.summary.unfinished else sources)
    if tables.summary.unfinished and not is_still_unfinished(folder):
        # The run has ended meanwhile, and its figures were replaced.
        publish(folder, workers)


def _draw(folder: Path, tables: RunTables, workers: Workers) -> list[Image]:
    """Only local workers share the drawing, since a cluster's may lack the fonts."""
    shares = min(workers.local_count, MOST_SHARES)
    if shares > 1:
        tasks = [
            partial(render_folder, folder.absolute(), share, shares) for share in range(shares)
        ]
        finished = [result for batch in workers.run(tasks) for result in batch]
    else:
        finished = [render_share(folder, tables, 0, 1)]
    for note in sorted({note for _, notes in finished for note in notes}):
        warnings.warn(note, stacklevel=2)
    by_number = {number: pages for share, _ in finished for number, pages in share.items()}
    return [image for number in sorted(by_number) for image in by_number[number]]
