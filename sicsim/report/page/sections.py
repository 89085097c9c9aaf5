"""The tables of the report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sicsim.common.output import as_sentence
from sicsim.report.main_changes import CHANCE_NOTE, main_changes
from sicsim.report.names import Names
from sicsim.report.page.html import Section
from sicsim.report.screen.comparison import in_words
from sicsim.report.tables.cells import LETTERS, Manner, text_table
from sicsim.results.marking import MarkedRows
from sicsim.results.table import ResultTable, RunTables, TableCell, TableKind
from sicsim.scenario.keys.conditions import has_loop, tests_outages, turns_users_away
from sicsim.store.database import Store
from sicsim.study.details import grasp_gaps
from sicsim.study.opening import comparison_of
from sicsim.study.stored import stored_series

_MOST_ROWS = 2_000


def sections_of(store: Store, folder: Path, tables: RunTables) -> list[Section]:
    summary, services, capacity = tables
    notes = [*(store.get("key_notes") or ()), *(store.get("notes") or ())]
    about_summary = " ".join([*_on_drops(summary), *(f"Note: {note}." for note in notes)])
    unit = "offered load" if summary.is_traffic else "users per cell"
    sections = [
        *_comparison(comparison_of(folder, tables)),
        *_section("Capacity", f"The most {unit} at which the targets are met.", capacity),
        *_section("Summary", about_summary, summary),
        *_section("Services", "The same drops, by class of user.", services),
    ]
    if summary.is_traffic:
        return sections
    gaps = list(grasp_gaps(stored_series(store, folder)))
    about_gaps = "Its total power against the proven optimum, drop by drop."
    found = _section("GRASP's gap", about_gaps, replace(summary, kind=TableKind.DETAILS, rows=gaps))
    return sections + (
        found or [Section("GRASP's gap", "Run jopco-exact and jopco-grasp to see it.")]
    )


def _section(heading: str, note: str, table: ResultTable) -> list[Section]:
    if not table:
        return []
    if len(table.rows) > _MOST_ROWS:
        note += f" The first {_MOST_ROWS:,} of {len(table.rows):,} rows are shown."
    table = table.with_rows(table.rows[:_MOST_ROWS])
    manner = Manner(Names(), LETTERS, table.dimensions, MarkedRows.note, TableCell.written)
    columns = list(filter(table.has_values, table.columns))
    return [Section(heading, note, text_table(table, columns, manner))]


def _comparison(table: ResultTable) -> list[Section]:
    if not table:
        return []
    note = (
        "The main changes, on the drops that both sides have. "
        f"sicsim compare gives all {len(table.rows):,} rows. {as_sentence(CHANCE_NOTE)}"
    )
    return [Section("Comparison", note, in_words(main_changes(table), Names()))]


def _on_drops(summary: ResultTable) -> Sequence[str]:
    """What became of the drops and users that could not be served."""
    scenario = summary.scenario
    if summary.is_traffic:
        return ["Intervals come from independent replications."]
    outages = "left out of every allocator's means" if scenario.outages == "exclude" else "kept in"
    sentences = {
        f"Outages are {outages}, and drops that were held back stay in.": tests_outages,
        "Each allocator turns users away until it serves the rest.": turns_users_away,
        "The closed loop turns nobody away.": has_loop,
    }
    return [sentence for sentence, applies in sentences.items() if applies(scenario)]
