"""Signatures, and the interference matrix that a matched filter sees.

A signature is one symbol of a user as it arrives, on all antennas. It is padded to whole symbol
periods, and laid out by (period, antenna, chip). So a shift by one symbol is a shift by
`Ns * antennas` entries, and what follows need not know the two apart.
"""

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints


def periods_spanned(chips: int, taps: int) -> int:
    """By a signature with any delay under a symbol."""
    return -(-(2 * chips + taps - 2) // chips)


def signatures_of(codes: Complexes, taps: Complexes, delays: Ints) -> Complexes:
    """Each code, (users, Ns), delayed and convolved with its taps, (users, antennas, taps).

    >>> signatures_of(np.array([[1, -1]]), np.array([[[1, 0.5]]]), np.array([1])).real.tolist()
    [[0.0, 1.0, -0.5, -0.5]]
    """
    (users, antennas, spread), chips = taps.shape, codes.shape[1]
    padded = np.zeros((users, antennas, periods_spanned(chips, spread) * chips), dtype=complex)
    for user, start in enumerate(delays.tolist()):
        for antenna in range(antennas):
            arrived = np.convolve(codes[user], taps[user, antenna])
            padded[user, antenna, start : start + len(arrived)] = arrived
    return _by_period(padded, chips)


def many_signatures_of(codes: Complexes, taps: Complexes, delays: Ints) -> Complexes:
    """The same, tap by tap in place of user by user: quicker for many, but rounded otherwise."""
    (users, antennas, spread), chips = taps.shape, codes.shape[1]
    arrived = np.zeros((users, antennas, chips + spread - 1), dtype=complex)
    for tap in np.flatnonzero(taps.any(axis=(0, 1))):
        arrived[:, :, tap : tap + chips] += codes[:, None, :] * taps[:, :, tap, None]
    padded = np.zeros((users, antennas, periods_spanned(chips, spread) * chips), dtype=complex)
    places = delays[:, None, None] + np.arange(arrived.shape[2])
    np.put_along_axis(padded, places, arrived, axis=2)
    return _by_period(padded, chips)


def _by_period(padded: Complexes, chips: int) -> Complexes:
    """From (users, antennas, all chips) to the layout of signatures."""
    users, antennas, length = padded.shape
    in_periods = padded.reshape(users, antennas, length // chips, chips)
    return in_periods.swapaxes(1, 2).reshape(users, antennas * length)


def interference(signatures: Complexes, period: int) -> Floats:
    """rho, (users, users), from signatures with `period` entries in a symbol.

    `rho[u, u] = |h_u|**4`, and `rho[u, v]` sums `|<h_u, h_v shifted by l symbols>|**2` over l.

    >>> interference(np.array([[2, 0], [1, 1]]), period=2).tolist()
    [[16.0, 4.0], [4.0, 4.0]]
    """
    conjugates, length = signatures.conj(), signatures.shape[1]
    rho = np.zeros((len(signatures), len(signatures)))
    for shift in range(0, length, period):
        # Not BLAS, whose rounding depends on its threads and on the number of users.
        overlap = np.einsum("ui,vi->uv", conjugates[:, shift:], signatures[:, : length - shift])
        power = overlap.real**2 + overlap.imag**2
        if shift == 0:
            own, power = np.diag(power).copy(), power / 2
        rho += power + power.T
    np.fill_diagonal(rho, own)
    return rho


def shifted_copies(signatures: Complexes, period: int) -> Complexes:
    """What a user's neighbouring symbols put into the window of one: (users, shifts, entries).

    With L periods in a signature there are 2 L - 1 shifts, from the earliest to the latest. The
    middle one is the signature itself.

    >>> shifted_copies(np.array([[1, 2]]), period=1).real.tolist()
    [[[2.0, 0.0], [1.0, 2.0], [0.0, 1.0]]]
    """
    users, length = signatures.shape
    padded = np.zeros((users, 3 * length - 2 * period), dtype=complex)
    padded[:, length - period : 2 * length - period] = signatures
    starts = np.arange(2 * (length - period), -1, -period)
    return padded[:, starts[:, None] + np.arange(length)]
