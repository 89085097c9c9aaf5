"""What the two MMSE receivers share: the window that their filters see.

The window is the padded signature. Every user reaches into it with copies of its signature, shifted
by whole symbols. With unit noise, and R the covariance of all that is not cancelled::

    R = I + sum over users v and their copies x of power[v] x x^H        filter[u] = R^-1 h[u]

Leaving user u's own symbol out of R would only scale its filter.
"""

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.channel.signatures import shifted_copies


def window(signatures: Complexes, period: int) -> tuple[Complexes, Complexes | None]:
    """The copies, (users, copies, dimensions), with the signature itself first, and their basis.

    Filters lie in the span of the copies. If that is smaller than the window, as with many
    antennas, they are given in an orthonormal basis of it, (entries, dimensions).
    """
    copies = shifted_copies(signatures, period)
    copies = np.roll(copies, -(copies.shape[1] // 2), axis=1)
    users, count, entries = copies.shape
    if entries <= users * count:
        return copies, None
    basis, coordinates = np.linalg.qr(copies.reshape(-1, entries).T)
    return coordinates.T.reshape(users, count, -1), basis


def covariance(copies: Complexes, powers: Floats) -> Complexes:
    """What these users add to R."""
    scaled = (copies * np.sqrt(powers)[:, None, None]).reshape(-1, copies.shape[2])
    return scaled.T @ scaled.conj()


def in_entries(filters: Complexes, basis: Complexes | None) -> Complexes:
    return filters if basis is None else filters @ basis.T
