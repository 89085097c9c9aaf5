"""Where all randomness comes from.

Each quantity of a drop has a stream of its own, fixed by the seed and the drop's number, and is
drawn user by user. So a drop is the same whoever computes it, whatever else is swept, and however
many users follow the first n.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """Stored results depend on these numbers: add to them, and never renumber."""

    PLACEMENT = 0
    SHADOWING = 1
    FADING = 2
    DELAYS = 3
    CODES = 4
    SCRAMBLING = 5
    BITS = 6
    NOISE = 7
    ESTIMATION = 8
    SOLVER = 9
    ARRIVALS = 10
    HOLDING = 11
    MOVEMENT = 12
    BLOCKS = 13
    INTERLEAVING = 14
    NETWORK_PLACEMENT = 15
    NETWORK_SHADOWING = 16
    NETWORK_FADING = 17
    NETWORK_DELAYS = 18
    NETWORK_MOVEMENT = 19
    OWN_CHANNELS = 20
    LONG_CODES = 21
    FADING_IN_TIME = 22
    SNIR_ERRORS = 23
    COMMAND_ERRORS = 24
    BLOCK_ERRORS = 25
    OWN_PLACES = 26
    SILENCE = 27


@dataclass(frozen=True)
class Seeds:
    """The streams of one drop, or of one replication of a traffic run."""

    seed: int
    number: int
    cell: int = 0  # of a network, for its users' codes and bits, and its noise

    def generator(self, stream: Stream, antenna: int = 0) -> np.random.Generator:
        """The generator of one stream.

        Each further antenna or cell has streams of its own, so adding one changes none of the
        others.
        """
        key: tuple[int, ...] = (self.number, int(stream))
        if self.cell:
            key += (antenna, self.cell)
        elif antenna:
            key += (antenna,)
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    def complex_normal(self, stream: Stream, users: int, antennas: int, taps: int) -> np.ndarray:
        """Circular Gaussian numbers of unit variance, (users, antennas, taps)."""
        parts = [
            self.generator(stream, k).standard_normal((users, taps, 2)) for k in range(antennas)
        ]
        return np.stack(parts, axis=1).view(complex)[..., 0] * np.sqrt(0.5)

    def for_solver(self) -> int:
        return int(self.generator(Stream.SOLVER).integers(2**62))
