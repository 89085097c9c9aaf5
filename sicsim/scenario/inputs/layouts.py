"""The sites or gains that a scenario names, read from their files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy  # its parts load on first use
from numpy.typing import ArrayLike

from sicbase.errors import InputError
from sicsim.files.accounts import as_note
from sicsim.files.formats.reading import Hints
from sicsim.files.gains.tables import gains_in_array, read_gains
from sicsim.files.sites.place_notes import notes_on_rows
from sicsim.files.sites.places import read_places
from sicsim.files.sites.sectors import sites_in, user_places_m
from sicsim.radio.channel.sites import as_pairs
from sicsim.radio.network.own import OwnNetwork
from sicsim.scenario.checking.limits import MAX_CELLS
from sicsim.scenario.checking.mistakes import notes_on_gains
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import values_of
from sicsim.scenario.points import points_of
from sicsim.scenario.stages import Stages


def read_network(
    scenario: Scenario, gains_db: ArrayLike | None = None
) -> tuple[OwnNetwork, list[str]]:
    """Read the scenario's sites or gains, or take `gains_db` in their place.

    The user is told what each file held, and what seems wrong with it.
    """
    hints = Hints("gains", scenario.matrices_decimal, scenario.matrices_variable)
    if scenario.site_file:
        network, notes = _from_sites(scenario, Path(scenario.site_file), hints)
    else:
        named = scenario.gains_columns or {}
        if gains_db is None:
            name = scenario.gains_file or ""
            table = read_gains(Path(name), scenario.gains_unit or "", hints, named)
        else:
            name = "gains_db"
            table = gains_in_array("gains_db", gains_db, "gain-db", named)
        network = OwnNetwork(gains=table.gains, places_m=table.places_m)
        stages = Stages(points_of(scenario)[0].keys)
        notes = [table.note(), *notes_on_gains(stages, name, table.gains)]
    places = network.places_m if network.gains is None else network.gains
    users = max(scenario.users) * network.cell_count(max(values_of(scenario, "sectors")))
    if places is not None and len(places) < users:
        notes.append(
            f"a drop has up to {users:,} users but there are only {len(places):,} places, so some "
            "users share a place, and drops differ in little but their fading"
        )
    return network, notes


def _from_sites(scenario: Scenario, path: Path, hints: Hints) -> tuple[OwnNetwork, list[str]]:
    rows = read_places(
        path, hints, "site_columns", scenario.site_columns or {}, scenario.site_rows or {}
    )
    sites = sites_in(rows, MAX_CELLS, scenario.site_merge_m)
    network = sites.network
    if not scenario.user_file:
        return network, [sites.note]
    listed = read_places(
        Path(scenario.user_file), hints, "user_columns", scenario.user_columns or {}, {}
    )
    places_m = user_places_m(listed, sites)
    assert network.sites_m is not None
    distances_m, _ = scipy.spatial.KDTree(as_pairs(network.sites_m)).query(as_pairs(places_m))
    if distances_m.min() == 0 == min(values_of(scenario, "min_distance_m")):
        raise InputError(
            f"{listed.name}: {listed.place(int(np.argmin(distances_m)))} is that of a site, where "
            "the gain would be infinite; set min_distance_m"
        )
    taken = f"{len(places_m):,} places, up to {distances_m.max() / 1000:.3g} km from a site"
    note = as_note(listed.name, taken, notes_on_rows(listed))
    return replace(network, places_m=places_m), [sites.note, note]
