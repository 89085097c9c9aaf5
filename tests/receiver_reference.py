"""The receivers and the Shannon limit in plain NumPy, straight from their equations."""

import itertools

import numpy as np
from scipy.optimize import brentq, minimize

RECEIVERS = [("matched", "none"), ("mmse", "none"), ("matched", "perfect"), ("mmse", "perfect")]


def covariances(signatures, period):
    """For each user, the sum of x x^H over its copies that reach into the window."""
    length = signatures.shape[1]
    shifts = [np.eye(length, k=k) for k in range(period - length, length, period)]
    return np.array([sum(np.outer(s @ h, (s @ h).conj()) for s in shifts) for h in signatures])


def mmse_filters(signatures, period, noise, order, powers, cancels):
    spread, filters = covariances(signatures, period), np.empty_like(signatures)
    for position, u in enumerate(order):
        present, h = list(order[position:] if cancels else order), signatures[u]
        total = noise * np.eye(len(h)) + np.tensordot(powers[present], spread[present], 1)
        filters[u] = np.linalg.solve(total - powers[u] * np.outer(h, h.conj()), h)
    return filters


def mmse_sic_powers(signatures, spread, noise, targets, order):
    total, powers = noise * np.eye(signatures.shape[1], dtype=complex), np.full(len(order), np.inf)
    for u in reversed(order):
        h = signatures[u]
        if not h.any():
            break
        echoes = spread[u] - np.outer(h, h.conj())
        powers[u] = targets[u] / np.vdot(h, np.linalg.solve(total, h)).real
        if abs(echoes).max() > 1e-13 * abs(spread[u]).max():

            def excess(power, h=h, total=total, echoes=echoes, target=targets[u]):
                return power * np.vdot(h, np.linalg.solve(total + power * echoes, h)).real - target

            powers[u] = brentq(excess, powers[u] * 0.99, powers[u] * 1e3, xtol=1e-300, rtol=1e-13)
        total = total + powers[u] * spread[u]
    return powers


def mmse_insertion_search(signatures, period, noise, targets):
    """From the strongest first, move users to their best places until none moves."""
    spread = covariances(signatures, period)

    def cost(order):
        return mmse_sic_powers(signatures, spread, noise, targets, order).sum()

    order = np.argsort(-np.sum(abs(signatures) ** 2, axis=1)).tolist()
    best, moved = cost(order), True
    while moved:
        moved = False
        for source, target in itertools.permutations(range(len(order)), 2):
            trial = order[:source] + order[source + 1 :]
            trial.insert(target, order[source])
            if target != source - 1 and (found := cost(trial)) < best * (1 - 1e-10):
                order, best, moved = trial, found, True
    return best


def least_total(vectors, noise, targets, limits, kind, cancellation):
    """By brute force over orders, or by iterating up from 0. None if over the limits."""
    n, gains = len(vectors), np.sum(abs(vectors) ** 2, axis=1)
    if not gains.all():
        return None

    def need(u, powers):
        """With these powers of the others."""
        others = vectors.T * np.where(np.arange(n) == u, 0, powers) @ vectors.conj()
        total, h = noise * np.eye(vectors.shape[1]) + others, vectors[u]
        f = h if kind == "matched" else np.linalg.solve(total, h)
        return targets[u] * np.vdot(f, total @ f).real / abs(np.vdot(f, h)) ** 2

    if cancellation == "none":
        powers = np.zeros(n)
        while np.all(powers <= limits):
            previous, powers = powers, np.array([need(u, powers) for u in range(n)])
            if np.all(powers <= previous * (1 + 1e-13)):
                return powers.sum()
        return None

    def best(powers):
        trials = [(u, need(u, powers)) for u in np.flatnonzero(powers == 0)]
        totals = [best(np.where(np.arange(n) == u, p, powers)) for u, p in trials if p <= limits[u]]
        return min(totals, default=np.inf) if trials else powers.sum()

    return total if (total := best(np.zeros(n))) < np.inf else None


def shannon_optimum(signatures, period, noise, targets):
    """With the constraints of all subsets, by SLSQP."""
    n, lone = len(signatures), targets * noise / np.sum(abs(signatures) ** 2, axis=1)
    count = 1 if signatures.shape[1] == period else 64
    spectra = np.fft.fft(signatures.reshape(n, -1, period), count, axis=1)
    gram = np.einsum("ufi,vfi->fuv", spectra.conj(), spectra) / noise
    subsets = np.array(list(itertools.product([0, 1], repeat=n))[1:])

    def margins(logs):
        powers = subsets * lone * np.exp(logs)
        rates = np.linalg.slogdet(np.eye(n) + gram * powers[:, None, None, :])[1].mean(axis=1)
        return rates - subsets @ np.log1p(targets)

    found = minimize(
        lambda logs: np.log(lone @ np.exp(logs)),
        np.full(n, np.log1p(targets).sum()),
        method="SLSQP",
        bounds=[(-1, 40)] * n,
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert margins(found.x).min() > -1e-7
    return np.exp(found.fun)
