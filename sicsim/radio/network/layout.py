"""Dropping users over a network: their gains, their cells, and each cell's own drop."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.channel.drop import ChannelModel, Taps, drop_from, generated_drop, spreading_of
from sicsim.radio.channel.grid import Grid
from sicsim.radio.channel.propagation import (
    Propagation,
    draw_fading,
    draw_paths,
    moved_taps,
    path_gains,
)
from sicsim.radio.channel.sites import Sites, as_pairs
from sicsim.radio.channel.spreading import draw_spreading
from sicsim.radio.network.model import Arrivals, Network, arrivals_of, members_of
from sicsim.radio.seeding import Seeds, Stream


class Gains(NamedTuple):
    """The user's own gains, for the users of one drop."""

    gains: Floats  # (users, cells), linear
    places_m: Complexes | None = None

    @property
    def site_of_cell(self) -> Ints:
        """Each column counts as a site of its own, with its own fading and delays."""
        return np.arange(self.gains.shape[1])


Layout = Grid | Sites | Gains
"""Where a network's cells and users are: on the grid, among the user's sites, or by gains."""


def network_on(
    model: ChannelModel,
    layout: Layout,
    site_correlation: float,
    case: str,
    users: int,
    seeds: Seeds,
) -> Network:
    """Drop so many `users`, in all, on a layout.

    Every random stream is drawn user by user, so a smaller drop is the start of a larger one.
    """
    if isinstance(layout, Gains):
        positions_m = np.full((users, 2), np.nan)
        if layout.places_m is not None:
            positions_m = as_pairs(layout.places_m[:users])
        return _network(model, case, layout.gains[:users], layout.site_of_cell, positions_m, seeds)
    if isinstance(layout, Grid) and len(layout.site_of_cell) == 1:
        return _one_cell(model, case, users, seeds)
    places = layout.places_m(users, seeds)
    mean_gains = _mean_gains(model.propagation, layout, places, site_correlation, seeds)
    network = _network(model, case, mean_gains, layout.site_of_cell, as_pairs(places), seeds)
    return replace(network, _ground=layout)


def mean_gains_on(
    model: ChannelModel, layout: Layout, site_correlation: float, users: int, seeds: Seeds
) -> Floats:
    """Only the gains of such a drop, (users, cells), which show how its users fall into cells."""
    if isinstance(layout, Gains):
        return layout.gains[:users]
    if len(layout.site_of_cell) == 1:
        return np.ones((users, 1))
    places = layout.places_m(users, seeds)
    return _mean_gains(model.propagation, layout, places, site_correlation, seeds)


class UserLinks(NamedTuple):
    """Each user's link to its serving cell. What is not known is NaN.

    Attributes:
        distances_m: to the cell's site. Where the grid wraps around, that is its nearest image.
        mean_gains, gains: linear, before fading and with it, as in a `Network`.
    """

    distances_m: Floats
    mean_gains: Floats
    gains: Floats


def user_links_on(
    model: ChannelModel, layout: Layout, site_correlation: float, users: int, seeds: Seeds
) -> UserLinks:
    """The links that `network_on` gives its users, without the cost of their codes and rho."""
    if isinstance(layout, Grid) and len(layout.site_of_cell) == 1:
        paths = draw_paths(model.propagation, users, seeds)
        energies = np.sum(np.abs(paths.taps) ** 2, axis=2).mean(axis=1)
        means = np.sum(paths.amplitudes**2, axis=(1, 2))
        return UserLinks(np.hypot(*paths.positions_m.T), means, energies)
    site_of_cell = layout.site_of_cell
    if isinstance(layout, Gains):
        mean_gains = layout.gains[:users]
        distances_m = np.full(mean_gains.shape, np.nan)
    else:
        places = layout.places_m(users, seeds)
        mean_gains = _mean_gains(model.propagation, layout, places, site_correlation, seeds)
        distances_m = np.abs(layout.offsets_m(places))[:, site_of_cell]
    reported, _ = _fading(model, users, int(site_of_cell.max()) + 1, seeds)
    gains = _with_fading(mean_gains, reported, site_of_cell)
    served = np.arange(users), mean_gains.argmax(axis=1)
    return UserLinks(distances_m[served], mean_gains[served], gains[served])


def _mean_gains(
    propagation: Propagation,
    layout: Grid | Sites,
    places: Complexes,
    correlation: float,
    seeds: Seeds,
) -> Floats:
    """A user's shadowing is a part that all sites share, and a part for each site."""
    offsets = layout.offsets_m(places)
    sites = len(layout.sites_m)
    draws = seeds.generator(Stream.NETWORK_SHADOWING).standard_normal((len(places), sites + 1))
    shadows = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    distances = np.maximum(np.abs(offsets), propagation.min_distance_m)
    to_sites = path_gains(propagation, distances, propagation.shadowing_db * shadows)
    return to_sites.take(layout.site_of_cell, axis=1) * layout.antenna_gains(offsets)


def _network(
    model: ChannelModel,
    case: str,
    mean_gains: Floats,
    site_of_cell: Ints,
    positions_m: Floats,
    seeds: Seeds,
) -> Network:
    (users, cell_count), chips = mean_gains.shape, model.spreading_factor
    serving = mean_gains.argmax(axis=1)
    sites = int(site_of_cell.max()) + 1
    reported, present = _fading(model, users, sites, seeds)
    # A user can be synchronous at its own site only, whose draw replaces this one.
    delays: Ints = (seeds.generator(Stream.NETWORK_DELAYS).random((users, sites)) * chips).astype(
        int
    )
    codes = np.empty((users, 1 if model.long_codes else chips), dtype=complex)
    cells = []
    for cell, members in enumerate(members_of(serving, cell_count)):
        own_seeds = replace(seeds, cell=cell)
        site = site_of_cell[cell]
        spreading = draw_spreading(case, chips, len(members), own_seeds, model.long_codes)
        codes[members] = spreading.codes
        delays[members, site] = spreading.delays
        amplitudes = np.sqrt(mean_gains[members, cell])[:, None, None]
        older = now = reported[members, site] * amplitudes
        if present is not reported:
            now = present[members, site] * amplitudes
        taps = Taps(older, now, model.propagation.tap_powers)
        cells.append(drop_from(model, spreading, taps, positions_m[members], own_seeds))
    arrivals = Arrivals(codes, present, delays, site_of_cell)
    gains = _with_fading(mean_gains, reported, site_of_cell)
    return Network(serving, mean_gains, gains, tuple(cells), positions_m, arrivals)


def _fading(
    model: ChannelModel, users: int, sites: int, seeds: Seeds
) -> tuple[Complexes, Complexes]:
    """The fading as allocators see it and as it is now, each (users, sites, antennas, taps)."""
    amplitudes = np.sqrt(model.propagation.tap_powers)
    links = draw_fading(model.propagation, users * sites, seeds, Stream.NETWORK_FADING) * amplitudes
    reported = links.reshape(users, sites, *links.shape[1:])
    if model.correlation == 1:
        return reported, reported
    moved = moved_taps(links, amplitudes, model.correlation, seeds, Stream.NETWORK_MOVEMENT)
    return reported, moved.reshape(reported.shape)


def _with_fading(mean_gains: Floats, fading: Complexes, site_of_cell: Ints) -> Floats:
    energies = np.sum(fading.real**2 + fading.imag**2, axis=3).mean(axis=2)
    return mean_gains * energies.take(site_of_cell, axis=1)


def present_gains(network: Network) -> Floats:
    """The gains on the link. Where users move, they are not the `gains` that allocators see."""
    if network.cells[0].reported_signatures is None:
        return network.gains
    arrivals = arrivals_of(network)
    return _with_fading(network.mean_gains, arrivals.fading, arrivals.site_of_cell)


def _one_cell(model: ChannelModel, case: str, users: int, seeds: Seeds) -> Network:
    """The usual drop of a round cell, as a network."""
    paths = draw_paths(model.propagation, users, seeds)
    drop = generated_drop(model, case, users, seeds)
    mean_gains = np.sum(paths.amplitudes**2, axis=2)
    gains = np.sum(np.abs(paths.taps) ** 2, axis=2).mean(axis=1, keepdims=True)
    spreading = spreading_of(drop)
    serving = np.zeros(users, dtype=np.int64)
    fading = (paths.taps / np.sqrt(mean_gains)[:, None])[:, None]
    arrivals = Arrivals(spreading.codes, fading, spreading.delays[:, None], serving[:1])
    return Network(serving, mean_gains, gains, (drop,), drop.positions_m, arrivals)
