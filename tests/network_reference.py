"""A network in plain NumPy: brute force over all cells' orders, and every chip at every site."""

import itertools

import numpy as np

from sicsim.radio.link.model import FRAME
from tests.link_reference import reference_inputs
from tests.receiver_reference import covariances, mmse_filters, mmse_sic_powers


def cell_needs(drop, places, targets, kind, noise):
    """For each order of these users of a cell, their least powers at the thermal noise."""
    h, rho = drop.signatures[places], drop.rho[np.ix_(places, places)]
    for order in itertools.permutations(range(len(places))):
        if kind == "mmse":
            spread = covariances(h, drop.period) if len(h) else None
            yield mmse_sic_powers(h, spread, noise, targets, order)
            continue
        powers = np.zeros(len(places))
        for u in reversed(order):
            powers[u] = targets[u] * (noise * rho[u, u] ** 0.5 + powers @ rho[:, u]) / rho[u, u]
        yield powers


def brute_force(network, targets, kind, noise_density, users=None, limits=np.inf):
    """The least total power of these users within the limits, or None."""
    users = np.ones(len(targets), bool) if users is None else users
    noise = noise_density / network.cells[0].spreading_factor
    members = [np.flatnonzero(network.serving == cell) for cell in range(len(network.cells))]
    choices = [
        list(cell_needs(drop, np.flatnonzero(users[own]), targets[own[users[own]]], kind, noise))
        for drop, own in zip(network.cells, members, strict=True)
    ]
    # User u's power is its need times 1 + what every user v of another cell leaks into its own.
    leak = network.gains[:, network.serving].T / noise_density
    leak *= network.serving[:, None] != network.serving
    best = None
    for choice in itertools.product(*choices):
        needs = np.zeros(len(targets))
        for own, found in zip(members, choice, strict=True):
            needs[own[users[own]]] = found
        if np.abs(np.linalg.eigvals(needs[:, None] * leak)).max() < 1:
            powers = np.linalg.solve(np.eye(len(needs)) - needs[:, None] * leak, needs)
            if np.all(powers <= limits):
                best = min(best or np.inf, powers.sum())
    return best


def measured_snir(outputs, symbols):
    """From one user's complex filter outputs and what it sent."""
    level = np.mean(outputs * symbols.conj())
    return abs(level) ** 2 / np.mean(abs(outputs - level * symbols) ** 2)


def chip_level_outputs(network, allocation, sent, keys):
    """Each admitted user's filter outputs and symbols, with perfect cancellation in its cell."""
    (codes, fading, delays, _), powers = network._arrivals, allocation.powers
    chips, frames = codes.shape[1], next(iter(sent.cells.values())).frames
    symbols, noises = np.zeros((len(powers), frames, FRAME), complex), {}
    for cell, own in sent.cells.items():
        symbols[network.serving == cell], noises[cell] = reference_inputs(own)
    results = {}
    for cell, order in enumerate(allocation.orders):
        if not len(order):
            continue
        site, drop = cell // keys.sectors, network.cells[cell]

        def arriving(user, cell=cell, site=site):
            """(frames, antennas, all chips of a cyclic frame)."""
            stream = np.kron(symbols[user], codes[user])[:, None, :]
            taps = fading[user, site] * np.sqrt(powers[user] * network.mean_gains[user, cell])
            late = [np.roll(stream, delays[user, site] + k, axis=2) for k in range(taps.shape[1])]
            return sum(each * tap[:, None] for each, tap in zip(late, taps.T, strict=True))

        def by_symbol(signal):
            return (
                signal.reshape(frames, -1, FRAME, chips).swapaxes(1, 2).reshape(frames, FRAME, -1)
            )

        received = noises[cell] + by_symbol(sum(map(arriving, range(len(powers)))))
        members = np.flatnonzero(network.serving == cell)
        filters, cancels = drop.signatures, keys.cancellation != "none"
        if keys.filter == "mmse":
            heard = np.sum(abs(fading[:, site]) ** 2, axis=2).mean(1) * network.mean_gains[:, cell]
            noise = (keys.noise_density + (powers * heard)[network.serving != cell].sum()) / chips
            places = np.searchsorted(members, order)
            filters = mmse_filters(filters, drop.period, noise, places, powers[members], cancels)
        for user in order:
            parts = filters[np.searchsorted(members, user)].reshape(-1, drop.period)
            outputs = sum(np.roll(received @ f.conj(), -lag, -1) for lag, f in enumerate(parts))
            results[user] = outputs.ravel(), symbols[user].ravel()
            received = received - cancels * by_symbol(arriving(user))
    return results
