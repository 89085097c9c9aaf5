"""Dropping users over a network: their gains, their cells, and each cell's own drop."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes, Floats, Ints, as_reals
from sicbase.errors import InputError
from sicsim.channel.drop import ChannelModel, Taps, drop_from, generated_drop, spreading_of
from sicsim.channel.grid import Grid
from sicsim.channel.propagation import Propagation, draw_fading, draw_paths, moved_taps, path_gains
from sicsim.channel.spreading import draw_spreading
from sicsim.network.model import Arrivals, Network, arrivals_of, members_of
from sicsim.seeding import Seeds, Stream

_GAIN_RANGE_DB = 600  # rho holds squares of gains, and prices multiply them


def network_on_grid(
    model: ChannelModel, grid: Grid, site_correlation: float, case: str, users: int, seeds: Seeds
) -> Network:
    """`users` are all of them. Every stream is drawn user by user, so fewer are the first ones."""
    if grid.sites * grid.sectors == 1:
        return _one_cell(model, case, users, seeds)
    places = grid.uniform_places(seeds.generator(Stream.NETWORK_PLACEMENT).random((users, 3)))
    mean_gains = _mean_gains(model.propagation, grid, places, site_correlation, seeds)
    positions_m = np.column_stack([places.real, places.imag])
    return _network(model, case, mean_gains, grid.sectors, positions_m, seeds)


def network_of_gains(model: ChannelModel, case: str, mean_gains: Floats, seeds: Seeds) -> Network:
    """Each column counts as a site of its own, with its own fading and delays."""
    return _network(model, case, mean_gains, 1, np.full((len(mean_gains), 2), np.nan), seeds)


def linear_gains(gains_db: ArrayLike) -> Floats:
    """The user's own table, checked. NaN, like -inf, is no link."""
    table = as_reals("gains_db", gains_db)
    if table.ndim != 2 or not table.size:
        raise InputError(f"gains_db must be (users, cells), not of shape {table.shape}")
    table[np.isnan(table)] = -np.inf
    if (bad := (np.abs(table) > _GAIN_RANGE_DB) & (table > -np.inf)).any():
        place = np.argwhere(bad)[0]
        raise InputError(
            f"gains_db{place.tolist()} is {table[tuple(place)]}; it must be within "
            f"{_GAIN_RANGE_DB} dB of 0, or -inf for no link"
        )
    return 10 ** (table / 10)


def _mean_gains(
    propagation: Propagation, grid: Grid, places: Complexes, correlation: float, seeds: Seeds
) -> Floats:
    """A user's shadowing is a part that all sites share, and a part for each site."""
    offsets = grid.offsets_m(places)
    draws = seeds.generator(Stream.NETWORK_SHADOWING).standard_normal((len(places), grid.sites + 1))
    shadows = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    distances = np.maximum(np.abs(offsets), propagation.min_distance_m)
    to_sites = path_gains(propagation, distances, propagation.shadowing_db * shadows)
    return np.repeat(to_sites, grid.sectors, axis=1) * grid.antenna_gains(offsets)


def _network(
    model: ChannelModel,
    case: str,
    mean_gains: Floats,
    sectors: int,
    positions_m: Floats,
    seeds: Seeds,
) -> Network:
    (users, cell_count), chips = mean_gains.shape, model.spreading_factor
    serving, sites = mean_gains.argmax(axis=1), cell_count // sectors
    reported, present = _fading(model, users, sites, seeds)
    # A user can be synchronous at its own site only, whose draw replaces this one.
    delays: Ints = (seeds.generator(Stream.NETWORK_DELAYS).random((users, sites)) * chips).astype(
        int
    )
    codes, cells = np.empty((users, 1 if model.long_codes else chips), dtype=complex), []
    for cell, members in enumerate(members_of(serving, cell_count)):
        own_seeds, site = replace(seeds, cell=cell), cell // sectors
        spreading = draw_spreading(case, chips, len(members), own_seeds, model.long_codes)
        codes[members], delays[members, site] = spreading.codes, spreading.delays
        amplitudes = np.sqrt(mean_gains[members, cell])[:, None, None]
        older = now = reported[members, site] * amplitudes
        if present is not reported:
            now = present[members, site] * amplitudes
        taps = Taps(older, now, model.propagation.tap_powers)
        cells.append(drop_from(model, spreading, taps, positions_m[members], own_seeds))
    arrivals = Arrivals(codes, present, delays, np.arange(cell_count) // sectors)
    gains = _with_fading(mean_gains, reported)
    return Network(serving, mean_gains, gains, tuple(cells), positions_m, arrivals)


def _fading(
    model: ChannelModel, users: int, sites: int, seeds: Seeds
) -> tuple[Complexes, Complexes]:
    """As reported and as it is now: (users, sites, antennas, taps)."""
    amplitudes = np.sqrt(model.propagation.tap_powers)
    links = draw_fading(model.propagation, users * sites, seeds, Stream.NETWORK_FADING) * amplitudes
    reported = links.reshape(users, sites, *links.shape[1:])
    if model.correlation == 1:
        return reported, reported
    moved = moved_taps(links, amplitudes, model.correlation, seeds, Stream.NETWORK_MOVEMENT)
    return reported, moved.reshape(reported.shape)


def _with_fading(mean_gains: Floats, fading: Complexes) -> Floats:
    energies = np.sum(fading.real**2 + fading.imag**2, axis=3).mean(axis=2)
    return mean_gains * np.repeat(energies, mean_gains.shape[1] // energies.shape[1], axis=1)


def present_gains(network: Network) -> Floats:
    """Where users move, these are not the `gains` that allocators see."""
    if network.cells[0].reported_signatures is None or len(network.cells) == 1:
        return network.gains
    return _with_fading(network.mean_gains, arrivals_of(network).fading)


def _one_cell(model: ChannelModel, case: str, users: int, seeds: Seeds) -> Network:
    """The usual drop of a round cell, as a network."""
    paths, drop = (
        draw_paths(model.propagation, users, seeds),
        generated_drop(model, case, users, seeds),
    )
    mean_gains = np.sum(paths.amplitudes**2, axis=2)
    gains = np.sum(np.abs(paths.taps) ** 2, axis=2).mean(axis=1, keepdims=True)
    spreading, serving = spreading_of(drop), np.zeros(users, dtype=np.int64)
    fading = (paths.taps / np.sqrt(mean_gains)[:, None])[:, None]
    arrivals = Arrivals(spreading.codes, fading, spreading.delays[:, None], serving[:1])
    return Network(serving, mean_gains, gains, (drop,), drop.positions_m, arrivals)
