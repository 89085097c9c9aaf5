"""Drawing all of a folder's figures from its tables, and its report if it has a store."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sicbase.errors import InputError
from sicsim.common.output import Row, as_sentence, write_bytes
from sicsim.report.rendering import Tables, render_share
from sicsim.report.report import Image, Section, write_report
from sicsim.report.verdicts import in_words, main_rows
from sicsim.scenario.conditions import has_loop, has_plans, maps_blocks, turns_users_away
from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.digest import DIFFERENT_USERS, MAPPED_BLOCKS, shortfall_sentences
from sicsim.store.folder import (
    CAPACITY_NAME,
    SERVICES_NAME,
    SUMMARY_NAME,
    folder_scenario,
)
from sicsim.store.tables import optional_table, read_table
from sicsim.study.comparison.like_for_like import notes_on_service
from sicsim.study.comparison.pairing import CHANCE_NOTE
from sicsim.study.comparison.runs import stored_run
from sicsim.study.comparison.saved import against_first_allocator, current_comparison
from sicsim.study.details import grasp_gaps, power_distributions
from sicsim.study.stored import stored_series
from sicsim.study.workers.batches import InProcess, Workers

_SWEEP_COLUMNS = ("users", "drops", "outages", "power_ratio_db", "ber", "ber_predicted")
_TRAFFIC_COLUMNS = ("offered_load", "blocking", "mean_power")
MOST_SHARES = 4  # of the figures; a run seldom has many more


def plot(folder: str | os.PathLike[str]) -> None:
    """Draw a run's figures again from its summary, without simulating anything.

    The report is written again too, if the folder still has its store, `results.sqlite`.

    Args:
        folder: the output folder of a run. It must hold `summary.csv` and `resolved-scenario.toml`.

    >>> from pathlib import Path
    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=2, drops=2, cases="sync-scrambled")
    >>> results = sicsim.run(scenario, "to-plot", workers=1)
    >>> sicsim.plot("to-plot")
    >>> sorted(path.name for path in Path("to-plot").glob("*.png"))
    ['ber.png', 'outage.png', 'power_ratio.png']
    """
    publish(Path(folder), InProcess())


def publish(folder: Path, workers: Workers) -> list[str]:
    """Draw all figures.

    Only local workers share the drawing, since a cluster's may lack the fonts.
    """
    scenario = folder_scenario(folder)
    summary = read_table(folder / SUMMARY_NAME, scenario)
    is_traffic = "offered_load" in summary[0]
    _check_columns(folder, summary, _TRAFFIC_COLUMNS if is_traffic else _SWEEP_COLUMNS)
    capacity = optional_table(folder / CAPACITY_NAME, scenario)
    tables = Tables(
        scenario, summary, optional_table(folder / SERVICES_NAME, scenario), capacity, []
    )
    drawers = workers if workers.local_count else InProcess()
    if not (folder / STORE_NAME).is_file():
        _draw(folder, tables, drawers)
        return []
    with open_store(folder) as store:
        if is_traffic:
            sections = _traffic_sections(summary, capacity)
        else:
            series = stored_series(store, folder)
            if not scenario.stop_capacity_width:  # a search's most users have only a few drops
                tables.histograms.extend(power_distributions(series))
            sections = _sweep_sections(store, tables, list(grasp_gaps(series)))
        software = store.get("software") + (store.get("workers") or [])
        sections = [*_comparison_sections(store, folder, scenario), *sections]
    write_report(folder, scenario, software, _draw(folder, tables, drawers), sections)
    return []


def _draw(folder: Path, tables: Tables, workers: Workers) -> list[Image]:
    shares = min(workers.local_count, MOST_SHARES)
    tasks = [partial(render_share, tables, share, shares) for share in range(shares)]
    finished = [result for batch in workers.run(tasks) for result in batch]
    for note in sorted({note for _, notes in finished for note in notes}):
        warnings.warn(note, stacklevel=2)
    images = sorted((each for share, _ in finished for each in share), key=lambda each: each.number)
    for image in images:
        if image.name:
            write_bytes(folder / f"{image.name}.png", image.png)
            write_bytes(folder / f"{image.name}.pdf", image.pdf)
    return images


def _check_columns(folder: Path, summary: Sequence[Row], needed: Sequence[str]) -> None:
    for name in needed:
        if name not in summary[0]:
            raise InputError(f"{folder / SUMMARY_NAME}: line 1: the column {name} is missing")
    for line, row in enumerate(summary, start=2):
        counts = {"users", "offered_load", "drops"}
        if not {"turned_away", "unsatisfied"} & row.keys():  # else users are counted, not outages
            counts.add("outages")
        for name in counts.intersection(needed):
            if row[name] is None or not row[name] >= (0 if name == "outages" else 1e-9):
                raise InputError(
                    f"{folder / SUMMARY_NAME}: line {line}: {name} is empty or too low"
                )


def _sweep_sections(store: Store, tables: Tables, gaps: list[Row]) -> list[Section]:
    scenario, summary, services, capacity, _ = tables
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


def _comparison_sections(store: Store, folder: Path, scenario: Scenario) -> list[Section]:
    """The folder's comparison if it is current, and otherwise that against the first allocator."""
    rows = current_comparison(folder, scenario) or against_first_allocator(
        stored_run(store, folder)
    )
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
