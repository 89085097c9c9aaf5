"""The tables of a finished sweep."""

from collections.abc import Sequence
from pathlib import Path

from sicsim.common.output import write_csv
from sicsim.common.progress import Progress
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import close_keys
from sicsim.store.database import Store
from sicsim.store.folder import CAPACITY_NAME, SERVICES_NAME, SUMMARY_NAME, TIMINGS_NAME
from sicsim.study.capacity.table import capacity_rows
from sicsim.study.notes import notes_on_results
from sicsim.study.series import Series
from sicsim.study.services import service_rows


def write_tables(
    store: Store, folder: Path, scenario: Scenario, every: Sequence[Series], progress: Progress
) -> None:
    tallies = [(s.identity(k), t, s.point.scenario) for s in every for k, t in enumerate(s.tallies)]
    exact = close_keys(scenario)
    summary = (identity | tally.columns(scenario, keys) for identity, tally, keys in tallies)
    write_csv(folder / SUMMARY_NAME, summary, exact=exact)
    timings = (identity | {"seconds": tally.seconds} for identity, tally, _ in tallies)
    write_csv(folder / TIMINGS_NAME, timings, digits=4, exact=exact)
    if any(series.point.scenario.services for series in every):
        rows = (row for series in every for row in service_rows(store, series, scenario))
        write_csv(folder / SERVICES_NAME, rows, exact=exact)
    capacity, capacity_notes = capacity_rows(every, scenario)
    if capacity:
        write_csv(folder / CAPACITY_NAME, capacity, exact=exact)
    else:
        (folder / CAPACITY_NAME).unlink(missing_ok=True)
    notes = [*(store.get("earlier_notes") or ()), *notes_on_results(every), *capacity_notes]
    store.put(summed=[series.drops for series in every], notes=notes)
    for note in notes:
        progress.note(note)
