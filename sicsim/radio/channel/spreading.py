"""Each user's spreading code, scrambling code and delay."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.channel.cases import VECTORS_CASE, is_asynchronous, is_scrambled
from sicsim.radio.channel.gold import CODE_COUNT
from sicsim.radio.seeding import Seeds, Stream


@dataclass(frozen=True)
class Scrambling:
    codes: Complexes  # (users, Ns), or with long codes (users, 1) and all ones
    delays: Ints  # (users,), in chips
    numbers: Ints | None = None  # (users,), of the long codes


def draw_scrambling(case: str, chips: int, count: int, seeds: Seeds) -> Scrambling:
    latest = chips if is_asynchronous(case) else 1
    delays = (seeds.generator(Stream.DELAYS).random(count) * latest).astype(np.int64)
    # Without scrambling, all share the cell's code, which keeps their Walsh codes orthogonal.
    flips = seeds.generator(Stream.SCRAMBLING).random((count if is_scrambled(case) else 1, chips))
    quarter_turns = np.array([1, 1j, -1, -1j])[np.arange(chips) % 4]
    codes = np.where(flips < 0.5, quarter_turns, -quarter_turns)
    return Scrambling(np.broadcast_to(codes, (count, chips)), delays)


def draw_spreading(case: str, chips: int, count: int, seeds: Seeds, long: bool) -> Scrambling:
    """Each user's whole code, of unit energy, and its delay."""
    scrambling = draw_scrambling(case, chips, count, seeds)
    if long:
        numbers = (seeds.generator(Stream.LONG_CODES).random(count) * CODE_COUNT).astype(np.int64)
        return Scrambling(np.ones((count, 1), dtype=complex), scrambling.delays, numbers)
    if case == VECTORS_CASE:
        return Scrambling(np.ones((count, 1), dtype=complex), scrambling.delays)
    codes = walsh_codes(deal_codes(chips, count, seeds), chips) * scrambling.codes
    return Scrambling(codes, scrambling.delays)


def deal_codes(chips: int, count: int, seeds: Seeds) -> Ints:
    """The numbers of the users' Walsh codes. When all are taken, they are dealt again."""
    generator = seeds.generator(Stream.CODES)
    deals = [generator.permutation(chips) for _ in range(0, max(count, 1), chips)]
    return np.concatenate(deals)[:count]


def walsh_codes(numbers: Ints, chips: int) -> Floats:
    """Rows of the Hadamard matrix, which are OVSF codes, with unit energy: (users, Ns).

    >>> walsh_codes(np.array([0, 3]), 4).tolist()
    [[0.5, 0.5, 0.5, 0.5], [0.5, -0.5, -0.5, 0.5]]
    """
    odd = np.bitwise_count(numbers[:, None] & np.arange(chips)) % 2
    return np.where(odd, -1.0, 1.0) / np.sqrt(chips)
