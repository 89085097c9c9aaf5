"""Drawing all of a folder's figures from its tables, and its report if it has a store."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from sicbase.errors import InputError
from sicsim.campaign.details import grasp_gaps, power_distributions
from sicsim.campaign.series import summed_series
from sicsim.figures.catalogue import Drawing, sweep_figures, traffic_figures
from sicsim.figures.distribution import distribution_figures
from sicsim.figures.report import Section, embedded, write_report
from sicsim.figures.style import house_style, render, save
from sicsim.output import Row
from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm
from sicsim.store.database import STORE_NAME, Store, open_store
from sicsim.store.digest import DIFFERENT_USERS
from sicsim.store.folder import CAPACITY_NAME, SERVICES_NAME, SUMMARY_NAME, folder_scenario
from sicsim.store.results import optional_table, read_table

_SWEEP_COLUMNS = ("users", "drops", "outages", "power_ratio_db", "ber", "ber_predicted")


def plot(folder: str | os.PathLike[str]) -> None:
    """Draw a run's figures again from its summary, and its report if the store is there too.

    >>> import sicsim
    >>> _ = sicsim.run(Scenario(users=2, drops=2, cases="sync-scrambled"), "small", workers=1)
    >>> plot("small")
    >>> sorted(path.name for path in Path("small").glob("*.png"))
    ['ber.png', 'outage.png', 'power_ratio.png']
    """
    path = Path(folder)
    scenario = folder_scenario(path)
    summary = read_table(path / SUMMARY_NAME, scenario)
    traffic = "offered_load" in summary[0]
    _check_columns(
        path, summary, ("offered_load", "blocking", "mean_power") if traffic else _SWEEP_COLUMNS
    )
    capacity = optional_table(path / CAPACITY_NAME, scenario)
    services = optional_table(path / SERVICES_NAME, scenario)
    with house_style(scenario):
        drawings = (
            traffic_figures(summary, scenario)
            if traffic
            else sweep_figures(summary, services, scenario)
        )
        images = _saved(path, drawings)
        if not (path / STORE_NAME).is_file():
            return
        with open_store(path) as store:
            if traffic:
                sections = _traffic_sections(summary, capacity)
            else:
                sections = _sweep_sections(store, scenario, summary, services, images)
                note = (
                    "The most users in a cell at which the error and outage targets are both met."
                )
                sections += [Section("Users carried", note, capacity)] if capacity else []
            write_report(
                path,
                scenario,
                store.get("software") + (store.get("workers") or []),
                images,
                sections,
            )


def _check_columns(folder: Path, summary: Sequence[Row], needed: Sequence[str]) -> None:
    for name in needed:
        if name not in summary[0]:
            raise InputError(f"{folder / SUMMARY_NAME}: line 1: the column {name} is missing")
    for line, row in enumerate(summary, start=2):
        counts = {
            "users",
            "offered_load",
            "drops",
            "turned_away" if "turned_away" in row else "outages",
        }
        for name in counts.intersection(needed):
            if row[name] is None or not row[name] >= (0 if name == "outages" else 1e-9):
                raise InputError(
                    f"{folder / SUMMARY_NAME}: line {line}: {name} is empty or too low"
                )


def _saved(folder: Path, drawings: Iterable[Drawing]) -> list[Row]:
    images = []
    for drawing in drawings:
        png = render(drawing.figure, "png")
        drawing.figure.set_layout_engine("none")  # the PDF keeps the layout just found
        save(folder / f"{drawing.name}.png", png)
        save(folder / f"{drawing.name}.pdf", render(drawing.figure, "pdf"))
        images.append(embedded(drawing, png))
    return images


def _sweep_sections(
    store: Store, scenario: Scenario, summary: list[Row], services: list[Row], images: list[Row]
) -> list[Section]:
    """The report's tables. The figure that needs the store is added to `images`."""
    every = summed_series(store, scenario)
    for drawing in distribution_figures(list(power_distributions(store, every)), scenario):
        images.append(embedded(drawing, render(drawing.figure, "png")))
    gaps = list(grasp_gaps(store, every))
    gap_note = "Its total power against the proven optimum, drop by drop."
    outages = "left out of every allocator's means" if scenario.outages == "exclude" else "kept in"
    summary_note = (
        f"Outages are {outages}. Unserved drops stay in: there the limits held that allocator "
        "back. Unproven drops reached the solver's limit of time or nodes."
    )
    if scenario.outages == "per-user":
        summary_note = (
            f"Each allocator turns users away until it serves the rest. {DIFFERENT_USERS}"
        )
    if in_dbm(scenario):
        summary_note += " Powers are in mW."
    notes = [*(store.get("key_notes") or ()), *(store.get("notes") or ())]
    summary_note += "".join(f" Note: {note}." for note in notes)
    return [
        Section("Summary", summary_note, summary),
        *([Section("Services", "The same drops, by class of user.", services)] if services else []),
        Section(
            "GRASP's gap", gap_note if gaps else "Run jopco-exact and jopco-grasp to see it.", gaps
        ),
    ]


def _traffic_sections(summary: list[Row], capacity: list[Row]) -> list[Section]:
    capacity_note = (
        "The served capacity counts call time under the SNIR target as blocked too. Empty where "
        "the loads do not lie on both sides of the blocking target."
    )
    return [
        Section("Capacity", capacity_note, capacity),
        Section("Summary", "Intervals come from independent replications.", summary),
    ]
