"""The sites or gains that a scenario names, read from their files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy  # its parts load on first use
from numpy.typing import ArrayLike

from sicbase.errors import InputError
from sicsim.files.gains import gains_in_array, read_gains
from sicsim.files.places import read_sites, read_user_places
from sicsim.files.reading import Hints
from sicsim.radio.channel.sites import as_pairs
from sicsim.radio.network.own import OwnNetwork
from sicsim.scenario.conditions import values_of
from sicsim.scenario.keys import Scenario
from sicsim.scenario.limits import MAX_CELLS
from sicsim.scenario.mistakes import notes_on_gains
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
        if gains_db is None:
            name = scenario.gains_file or ""
            table = read_gains(Path(name), scenario.gains_unit or "", hints)
        else:
            name = "gains_db"
            table = gains_in_array("gains_db", gains_db, "gain-db")
        network = OwnNetwork(gains=table.gains, places_m=table.places_m)
        stages = Stages(points_of(scenario)[0].keys)
        notes = [table.line, *notes_on_gains(stages, name, table.gains)]
    places = network.places_m if network.gains is None else network.gains
    users = max(scenario.users) * network.cell_count(max(values_of(scenario, "sectors")))
    if places is not None and len(places) < users:
        notes.append(
            f"a drop has up to {users:,} users but there are only {len(places):,} places, so some "
            "users share a place, and drops differ in little but their fading"
        )
    return network, notes


def _from_sites(scenario: Scenario, path: Path, hints: Hints) -> tuple[OwnNetwork, list[str]]:
    sites = read_sites(path, hints, MAX_CELLS)
    network = OwnNetwork(sites.sites_m, sites.site_of_cell, sites.bearings)
    if not scenario.user_file:
        return network, [sites.line]
    places_m, listed = read_user_places(Path(scenario.user_file), hints, sites)
    distances_m, _ = scipy.spatial.KDTree(as_pairs(sites.sites_m)).query(as_pairs(places_m))
    if distances_m.min() == 0 == min(values_of(scenario, "min_distance_m")):
        raise InputError(
            f"{listed.name}: {listed.place(int(np.argmin(distances_m)))} is that of a site, where "
            "the gain would be infinite; set min_distance_m"
        )
    taken = f"{len(places_m):,} places, up to {distances_m.max() / 1000:.3g} km from a site"
    return replace(network, places_m=places_m), [sites.line, listed.line(taken)]
