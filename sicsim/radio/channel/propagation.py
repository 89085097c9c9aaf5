"""Where users are, and the taps from there to each antenna."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares `solve` their import

from sicbase.arrays import Complexes, Floats
from sicsim.radio.seeding import Seeds, Stream

_LIGHT_M_S = 299_792_458


@dataclass(frozen=True, eq=False)
class Propagation:
    """The scenario keys of the same names. `tap_powers` is the multipath profile, summing to 1."""

    radius_m: float
    min_distance_m: float
    placement: str
    reference_distance_m: float
    reference_loss_db: float
    path_loss_exponent: float
    shadowing_db: float
    tap_powers: Floats
    fading: bool
    antennas: int


@dataclass(frozen=True)
class Paths:
    positions_m: Floats  # (users, 2), with the base station at the origin
    taps: Complexes  # (users, antennas, taps), a chip apart, with the path gain in them
    amplitudes: Floats  # (users, 1, taps): the root of each tap's mean power


def draw_paths(propagation: Propagation, count: int, seeds: Seeds) -> Paths:
    """Draw the users' places and taps. Antennas share place and shadowing, but fade separately."""
    share, turn = seeds.generator(Stream.PLACEMENT).random((count, 2)).T
    distances = _distances(propagation, 1.0 - share)
    shadows = seeds.generator(Stream.SHADOWING).standard_normal(count)
    gains = path_gains(propagation, distances, propagation.shadowing_db * shadows)
    amplitudes = np.sqrt(gains[:, None, None] * propagation.tap_powers)
    fading = draw_fading(propagation, count, seeds, Stream.FADING)
    angles = 2 * np.pi * turn
    positions = distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Paths(positions, fading * amplitudes, amplitudes)


def draw_fading(propagation: Propagation, count: int, seeds: Seeds, stream: Stream) -> Complexes:
    """(count, antennas, taps), of mean power 1. Without fading, a tap keeps its random phase."""
    fading = seeds.complex_normal(stream, count, propagation.antennas, len(propagation.tap_powers))
    return fading if propagation.fading else fading / np.abs(fading)


def path_gains(propagation: Propagation, distances_m: Floats, shadows_db: Floats) -> Floats:
    """`(distance / reference) ** -exponent`, with the shadowing and the loss at the reference.

    >>> cell = Propagation(580, 0, "area", 1000, 128.1, 3.76, 0, np.ones(1), True, 1)
    >>> (10 * np.log10(path_gains(cell, np.array([100.0, 1000]), np.zeros(2)))).round(1).tolist()
    [-90.5, -128.1]
    """
    law = (distances_m / propagation.reference_distance_m) ** -propagation.path_loss_exponent
    return law * 10 ** ((shadows_db - propagation.reference_loss_db) / 10)


def _distances(propagation: Propagation, share: Floats) -> Floats:
    """The inverse of the placement's distribution function, for shares in (0, 1]."""
    power = 2 if propagation.placement == "area" else 1
    inner = propagation.min_distance_m**power
    outer = propagation.radius_m**power
    return (inner + share * (outer - inner)) ** (1 / power)


def clarke_correlation(speed_kmh: float, delay_ms: float, carrier_ghz: float) -> float:
    """A tap's correlation with itself a time t later: `J0(2 pi t speed carrier / c)`.

    >>> round(clarke_correlation(50, 2, 2), 3)
    0.689
    """
    return float(scipy.special.j0(2 * np.pi * doppler_hz(speed_kmh, carrier_ghz) * delay_ms / 1000))


def doppler_hz(speed_kmh: float, carrier_ghz: float) -> float:
    """The largest shift in frequency that moving at this speed causes."""
    return speed_kmh / 3.6 * carrier_ghz * 1e9 / _LIGHT_M_S


def moved_taps(
    taps: Complexes,
    amplitudes: Floats,
    correlation: float,
    seeds: Seeds,
    stream: Stream = Stream.MOVEMENT,
) -> Complexes:
    """The taps some time later. They have the same distribution, and users keep their places."""
    fresh = seeds.complex_normal(stream, *taps.shape) * amplitudes
    return correlation * taps + np.sqrt(1 - correlation**2) * fresh


def estimated_taps(taps: Complexes, error: float, tap_powers: Floats, seeds: Seeds) -> Complexes:
    """The receiver's estimate: Gaussian errors with the share `error` of each antenna's energy.

    They are spread over the taps as `tap_powers` is.
    """
    energies = np.sum(np.abs(taps) ** 2, axis=2, keepdims=True)
    errors = seeds.complex_normal(Stream.ESTIMATION, *taps.shape)
    return taps + errors * np.sqrt(error * energies * tap_powers)
