"""Signatures, and the interference matrix that a matched filter sees."""

import numpy as np

from sicbase.arrays import Complexes, Floats


def walsh_code(index: int, chips: int) -> Floats:
    """A row of the Hadamard matrix, which is an OVSF code, with unit energy."""
    return np.where(np.bitwise_count(index & np.arange(chips)) % 2, -1.0, 1.0) / np.sqrt(chips)


def signature(code: int, scrambling: Complexes, taps: Complexes, delay: int) -> Complexes:
    """One symbol as it arrives: spread, scrambled, delayed and sent through the channel.

    It is padded to whole symbols, and to the same length for any delay under a symbol.
    """
    chips = len(scrambling)
    arrived = np.convolve(walsh_code(code, chips) * scrambling, taps)
    padded = np.zeros(-(-(len(arrived) + chips - 1) // chips) * chips, dtype=complex)
    padded[delay : delay + len(arrived)] = arrived
    return padded


def interference(signatures: Complexes, chips: int) -> Floats:
    """rho, (users, users), from signatures of shape (users, whole symbols of `chips`).

    `rho[u, u] = |h_u|**4`, and `rho[u, v]` sums `|<h_u, h_v shifted by l symbols>|**2` over l.
    """
    conjugates, length = signatures.conj(), signatures.shape[1]
    rho = np.zeros((len(signatures), len(signatures)))
    for shift in range(0, length, chips):
        # Not BLAS, whose rounding depends on its threads and on the number of users.
        overlap = np.einsum("ui,vi->uv", conjugates[:, shift:], signatures[:, : length - shift])
        power = overlap.real**2 + overlap.imag**2
        if shift == 0:
            own, power = np.diag(power).copy(), power / 2
        rho += power + power.T
    np.fill_diagonal(rho, own)
    return rho
