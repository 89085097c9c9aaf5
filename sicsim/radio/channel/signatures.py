"""Signatures, and the interference matrix that a matched filter sees.

A signature is one symbol of a user as it arrives, on all antennas. It is padded to whole symbol
periods, and laid out by (period, antenna, chip). So a shift by one symbol is a shift by
`Ns * antennas` entries, and what follows need not know the two apart.

A long code changes with every symbol, so it has no signature of this kind. A chip then takes the
place of a symbol: the signature is the bare channel, and its period is one entry for each antenna.
"""

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints


def periods_spanned(chips: int, taps: int) -> int:
    """How many symbol periods a signature may cover, if its delay is under one symbol."""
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
    """As `signatures_of`, but tap by tap.

    That is quicker for many users, and rounds differently.
    """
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
    conjugates = signatures.conj()
    length = signatures.shape[1]
    rho = np.zeros((len(signatures), len(signatures)))
    for shift in range(0, length, period):
        # Not BLAS, whose rounding depends on its threads and on the number of users.
        overlap = np.einsum("ui,vi->uv", conjugates[:, shift:], signatures[:, : length - shift])
        power = overlap.real**2 + overlap.imag**2
        if shift == 0:
            own = np.diag(power).copy()
            power = power / 2
        rho += power + power.T
    np.fill_diagonal(rho, own)
    return rho


def long_code_interference(channels: Complexes, antennas: int, chips: int) -> tuple[Floats, Floats]:
    """rho and each user's echo, as means over long codes with so many `chips` in a symbol.

    With `r[lag]` the correlation of two users' channels, `rho[u, v]` sums `|r[lag]|**2 / Ns` over
    all lags. A user's echo is the same sum with itself, without the lag 0, and with the term of
    `paired_echo`. It is returned as a share of `rho[u, u]`.

    >>> rho, echoes = long_code_interference(np.array([[1, 1j], [2, 0]]), antennas=1, chips=4)
    >>> rho.tolist(), echoes.tolist()
    ([[4.0, 2.0], [2.0, 16.0]], [0.1875, 0.0])
    """
    rho = interference(channels, antennas)
    echoes = np.zeros(len(channels))
    own = rho.diagonal().copy()
    for shift in range(antennas, channels.shape[1], antennas):
        overlap = np.sum(channels[:, shift:].conj() * channels[:, :-shift], axis=1)
        echoes += 2 * (overlap.real**2 + overlap.imag**2) / chips
    echoes += paired_echo(channels, channels, antennas, chips)
    rho /= chips
    np.fill_diagonal(rho, own)
    return rho, np.divide(echoes, own, out=echoes, where=own > 0)


def paired_echo(filters: Complexes, channels: Complexes, antennas: int, chips: int) -> Floats:
    """What a long code's pairs of chips add to each user's echo. It may be negative.

    In the standard's codes, each odd chip is the one before it, turned by a quarter. Within such a
    pair, the echo from a chip earlier and the one from a chip later are not independent: they
    arrive with opposite signs. Half of all neighbouring chips are pairs, unless a symbol has just
    one chip.
    """
    earlier = np.sum(filters[:, antennas:].conj() * channels[:, :-antennas], axis=1)
    later = np.sum(filters[:, :-antennas].conj() * channels[:, antennas:], axis=1)
    return -(earlier * later.conj()).real / chips * (chips > 1)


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
