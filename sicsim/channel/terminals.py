"""What is drawn at random for each user: its place, channel, delay and scrambling code."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.channel.multipath import tap_powers
from sicsim.scenario.keys import Scenario
from sicsim.scenario.names import is_asynchronous, is_scrambled
from sicsim.seeding import Seeds, Stream, complex_normal


@dataclass(frozen=True)
class Terminals:
    positions_m: Floats  # (users, 2), with the base station at the origin
    taps: Complexes  # (users, taps), a chip apart, with the path gain in them
    delays: Ints  # (users,), in chips
    scrambling: Complexes  # (users, Ns), of modulus 1


def draw_terminals(scenario: Scenario, case: str, count: int, seeds: Seeds) -> Terminals:
    """The four cases share places and fading."""
    chips = scenario.spreading_factor
    share, turn = seeds.generator(Stream.PLACEMENT).random((count, 2)).T
    distances = _distances(scenario, 1.0 - share)
    reference = scenario.reference_distance_m or scenario.radius_m
    shadowing_db = scenario.shadowing_db * seeds.generator(Stream.SHADOWING).standard_normal(count)
    gains = (distances / reference) ** -scenario.path_loss_exponent * 10 ** (shadowing_db / 10)
    profile = tap_powers(scenario)
    fading = complex_normal(seeds.generator(Stream.FADING), count, len(profile))

    latest = chips if is_asynchronous(case) else 1
    delays = (seeds.generator(Stream.DELAYS).random(count) * latest).astype(np.int64)

    # Without scrambling, all share the cell's code, which keeps their Walsh codes orthogonal.
    flips = seeds.generator(Stream.SCRAMBLING).random((count if is_scrambled(case) else 1, chips))
    quarter_turns = np.array([1, 1j, -1, -1j])[np.arange(chips) % 4]
    scrambling = np.where(flips < 0.5, quarter_turns, -quarter_turns)

    angles = 2 * np.pi * turn
    return Terminals(
        positions_m=distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]),
        taps=fading * np.sqrt(gains[:, None] * profile),
        delays=delays,
        scrambling=np.broadcast_to(scrambling, (count, chips)),
    )


def _distances(scenario: Scenario, share: Floats) -> Floats:
    """The inverse of the placement's distribution function, for shares in (0, 1]."""
    power = 2 if scenario.placement == "area" else 1
    inner, outer = scenario.min_distance_m**power, scenario.radius_m**power
    return (inner + share * (outer - inner)) ** (1 / power)


def estimated_taps(scenario: Scenario, taps: Complexes, seeds: Seeds) -> Complexes:
    """The receiver's estimate: Gaussian errors, spread over the taps as the mean power is."""
    energies = np.sum(np.abs(taps) ** 2, axis=1, keepdims=True)
    errors = complex_normal(seeds.generator(Stream.ESTIMATION), *taps.shape)
    return taps + errors * np.sqrt(scenario.estimation_error * energies * tap_powers(scenario))
