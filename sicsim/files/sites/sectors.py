"""From the rows of a list to sites and their sectors on a flat map, and to users' places."""

from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.errors import InputError
from sicsim.files.accounts import as_note, counted
from sicsim.files.named_columns import listing
from sicsim.files.sites.flat_map import MAX_REACH_M, FlatMap
from sicsim.files.sites.place_notes import notes_on_cells, notes_on_rows
from sicsim.files.sites.places import Listed
from sicsim.radio.channel.grid import BEAMWIDTH_DEG
from sicsim.radio.network.own import OwnNetwork

# Sites that span fewer metres than this are probably degrees under the headers x and y.
_LEAST_SPREAD_M = 5.0


class SiteList(NamedTuple):
    network: OwnNetwork
    flat: FlatMap
    middle: Floats  # in space
    note: str


def sites_in(listed: Listed, most_cells: int, merge_m: float) -> SiteList:
    """Rows at one place are one site, and with different azimuths they are its sectors.

    Places that are within `merge_m` of each other count as one.
    """
    flat = FlatMap(listed.coordinates[0] if listed.in_degrees else None)
    coordinates = _merged(listed.coordinates, flat, merge_m)
    azimuths, beamwidths = _antennas(listed)
    site_rows, site_of_row = _distinct_rows(coordinates + 0.0)  # adding 0 turns -0 into 0
    cell_rows = site_rows
    if azimuths is not None:
        directions = np.nan_to_num(azimuths % 360, nan=-1)
        cell_rows, _ = _distinct_rows(np.column_stack([site_of_row, directions]))
    if len(cell_rows) > most_cells:
        raise InputError(
            f"{listed.name}: {len(cell_rows):,} cells is over the limit of {most_cells:,}. Take "
            f"one town, operator and radio system with site_rows; {listing(listed.body.header)}"
        )
    middle = np.median(flat.in_space(coordinates[site_rows]), axis=0)
    _refuse_far_places(listed, flat, middle, "the other sites")
    sites_m = flat.places_m(coordinates[site_rows])
    _refuse_degrees_as_metres(listed, sites_m)

    network = OwnNetwork(sites_m=sites_m)
    if azimuths is not None:
        network = OwnNetwork(
            sites_m=sites_m,
            site_of_cell=site_of_row[cell_rows],
            bearings=flat.bearings(coordinates[cell_rows], azimuths[cell_rows]),
            beamwidths_deg=None if beamwidths is None else beamwidths[cell_rows],
        )
    points = [*notes_on_rows(listed), *notes_on_cells(listed, network, site_rows)]
    if merge_m:
        places = len(np.unique(listed.coordinates, axis=0))
        points.append(f"site_merge_m joined {counted(places, 'place')} into {len(site_rows):,}")
    return SiteList(network, flat, middle, as_note(listed.name, _headline(network), points))


def user_places_m(listed: Listed, sites: SiteList) -> Complexes:
    """Put the users' places on the same map as the sites."""
    if listed.in_degrees != (sites.flat.origin is not None):
        units = ("degrees", "metres") if listed.in_degrees else ("metres", "degrees")
        raise InputError(f"{listed.name}: it is in {units[0]}, but the sites are in {units[1]}")
    _refuse_far_places(listed, sites.flat, sites.middle, "the sites")
    return sites.flat.places_m(listed.coordinates)


def _merged(coordinates: Floats, flat: FlatMap, merge_m: float) -> Floats:
    """Move each group of places that short steps connect to the mean of its coordinates."""
    if not merge_m:
        return coordinates
    places, place_of_row = np.unique(coordinates, axis=0, return_inverse=True)
    tree = scipy.spatial.KDTree(flat.in_space(places))
    pairs = tree.query_pairs(merge_m, output_type="ndarray")
    links = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(places),) * 2)
    _, groups = scipy.sparse.csgraph.connected_components(links, directed=False)
    means = np.column_stack([np.bincount(groups, each) / np.bincount(groups) for each in places.T])
    return means[groups[place_of_row.ravel()]]


def _distinct_rows(rows: np.ndarray) -> tuple[Ints, Ints]:
    """The first of each kind of row, in the file's order, and each row's place among those."""
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[kinds.ravel()]


def _antennas(listed: Listed) -> tuple[Floats | None, Floats | None]:
    """Each row's azimuth, which is NaN if it hears all round, and its beamwidth."""
    azimuths = listed.values.get("azimuth")
    beamwidths = listed.values.get("beamwidth")
    if beamwidths is None:
        return (None if azimuths is None or np.isnan(azimuths).all() else azimuths), None
    if azimuths is None and (beamwidths < 360).any():
        raise InputError(
            f"{listed.name}: a beamwidth under 360 degrees needs an azimuth, so name that column "
            f"in site_columns too; {listing(listed.body.header)}"
        )
    azimuths = np.where(beamwidths == 360, np.nan, np.nan if azimuths is None else azimuths)
    return azimuths, np.nan_to_num(beamwidths, nan=BEAMWIDTH_DEG)


def _headline(network: OwnNetwork) -> str:
    assert network.sites_m is not None
    text = counted(len(network.sites_m), "site")
    if network.bearings is not None:
        text += f" with {counted(len(network.bearings), 'cell')}"
        if all_round := int(np.isnan(network.bearings).sum()):
            text += f" ({all_round:,} hear all round)"
    width_km = round(np.ptp(network.sites_m.real)) / 1000
    height_km = round(np.ptp(network.sites_m.imag)) / 1000
    return (
        f"{text}, over {width_km:.3g} km x {height_km:.3g} km; the network does not wrap around, "
        "so cells at its edge have it easier"
    )


def _refuse_degrees_as_metres(listed: Listed, sites_m: Complexes) -> None:
    spread_m = max(np.ptp(sites_m.real), np.ptp(sites_m.imag))
    if not listed.in_degrees and len(sites_m) > 1 and spread_m < _LEAST_SPREAD_M:
        raise InputError(
            f"{listed.name}: all sites lie within {spread_m:.2g} m; x and y are in metres, so if "
            "these are degrees, name them as the longitude and the latitude in site_columns"
        )


def _refuse_far_places(listed: Listed, flat: FlatMap, middle: Floats, others: str) -> None:
    distances_m = np.linalg.norm(flat.in_space(listed.coordinates) - middle, axis=1)
    if distances_m.max() > MAX_REACH_M:
        row = int(distances_m.argmax())
        remedy = ", or take one town with site_rows" if listed.key == "site_columns" else ""
        raise InputError(
            f"{listed.name}: {listed.place(row)} is over {distances_m[row] / 1000:,.0f} km from "
            f"{others}, and the limit is {MAX_REACH_M // 1000} km; "
            f"correct or remove the row{remedy}"
        )
