"""Drawing all of a folder's figures from its tables, and its report if it has a store."""

import warnings
from functools import partial
from pathlib import Path

from sicsim.common.output import Row, as_sentence, write_bytes
from sicsim.report.page.html import Image, Section, write_report
from sicsim.report.page.rendering import render_share
from sicsim.report.screen.comparison import in_words, main_rows
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, has_plans, maps_blocks, turns_users_away
from sicsim.scenario.units import in_dbm
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.digest import DIFFERENT_USERS, MAPPED_BLOCKS, shortfall_sentences
from sicsim.store.tables import Tables
from sicsim.study.comparison.like_for_like import notes_on_service
from sicsim.study.comparison.pairing import CHANCE_NOTE
from sicsim.study.details import grasp_gaps
from sicsim.study.opening import comparison_of, folder_tables, histograms_of, is_still_unfinished
from sicsim.study.stored import stored_series
from sicsim.study.workers.batches import InProcess, Workers

MOST_SHARES = 4  # of the figures; a run seldom has many more


def publish(folder: Path, workers: Workers, *, unfinished: bool = False) -> list[str]:
    """Draw all figures, and return their names.

    Only local workers share the drawing, since a cluster's may lack the fonts.
    """
    tables = folder_tables(folder, unfinished=unfinished)
    drawers = workers if workers.local_count else InProcess()
    if not (folder / STORE_NAME).is_file():
        return [image.name for image in _draw(folder, tables, [], drawers)]
    histograms = histograms_of(folder, tables)
    sections = _comparison_sections(comparison_of(folder, tables), tables.scenario)
    with open_store(folder) as store:
        if tables.is_traffic:
            sections += _traffic_sections(tables.summary, tables.capacity)
        else:
            sections += _sweep_sections(
                store, tables, list(grasp_gaps(stored_series(store, folder)))
            )
        software = store.get("software") + (store.get("workers") or [])
    images = _draw(folder, tables, histograms, drawers)
    write_report(folder, tables, software, images, sections)
    if tables.unfinished and not is_still_unfinished(folder):
        return publish(
            folder, workers
        )  # the run has ended meanwhile, and its figures were replaced
    return [image.name for image in images if image.name]


def _draw(folder: Path, tables: Tables, histograms: list[Row], workers: Workers) -> list[Image]:
    shares = min(workers.local_count, MOST_SHARES)
    tasks = [partial(render_share, tables, histograms, share, shares) for share in range(shares)]
    finished = [result for batch in workers.run(tasks) for result in batch]
    for note in sorted({note for _, notes in finished for note in notes}):
        warnings.warn(note, stacklevel=2)
    images = sorted((each for share, _ in finished for each in share), key=lambda each: each.number)
    for image in images:
        if image.name:
            write_bytes(folder / f"{image.name}.png", image.png)
            write_bytes(folder / f"{image.name}.pdf", image.pdf)
    return images


def _sweep_sections(store: Store, tables: Tables, gaps: list[Row]) -> list[Section]:
    scenario, summary, services, capacity = tables
    gap_note = "Its total power against the proven optimum, drop by drop."
    outages = "left out of every allocator's means" if scenario.outages == "exclude" else "kept in"
    summary_note = (
        f"Outages are {outages}. Unserved drops stay in: there the limits held that allocator "
        "back. Unproven drops reached the solver's limit of time or nodes."
    )
    if turns_users_away(scenario):
        summary_note = (
            f"Each allocator turns users away until it serves the rest. {DIFFERENT_USERS}"
        )
    if has_loop(scenario):
        summary_note = (
            f"{summary_note if has_plans(scenario) else ''} The closed loop turns nobody away."
        )
    if in_dbm(scenario):
        summary_note += " Powers are in mW."
    notes = [*(store.get("key_notes") or ()), *(store.get("notes") or ())]
    summary_note += "".join(f" Note: {note}." for note in notes)
    summary_note = " ".join([summary_note, *shortfall_sentences(summary, scenario)])
    sections = [Section("Summary", summary_note, summary)]
    if services:
        sections.append(Section("Services", "The same drops, by class of user.", services))
    gap_note = gap_note if gaps else "Run jopco-exact and jopco-grasp to see it."
    sections.append(Section("GRASP's gap", gap_note, gaps))
    if capacity:
        note = "The most users per cell at which the targets are met."
        note += f" {MAPPED_BLOCKS}" if maps_blocks(scenario) else ""
        sections.append(Section("Users carried", note, capacity))
    return sections


def _comparison_sections(rows: list[Row], scenario: Scenario) -> list[Section]:
    if not rows:
        return []
    shown = main_rows(rows, scenario)
    notes = " ".join(map(as_sentence, [*notes_on_service(shown), CHANCE_NOTE]))
    note = (
        f"The main changes against {rows[0]['baseline']}, on the drops that both sides have. "
        f"sicsim compare gives all {len(rows):,} rows. {notes}"
    )
    return [Section("Comparison", note, in_words(shown, scenario))]


def _traffic_sections(summary: list[Row], capacity: list[Row]) -> list[Section]:
    capacity_note = (
        "The served capacity counts call time under the SNIR target as blocked too. Empty where "
        "the loads do not lie on both sides of the blocking target."
    )
    return [
        Section("Capacity", capacity_note, capacity),
        Section("Summary", "Intervals come from independent replications.", summary),
    ]
