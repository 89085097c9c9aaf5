"""Local search for the order under MMSE-SIC, by insertion moves."""

import math
from typing import NamedTuple

from sicbase.arrays import Floats, Ints
from sicbase.jit import as_int, helper, kernel
from sicbase.lanes import is_set
from sicbase.tolerances import GAP
from sicsim.radio.receiver.kernels.whitening import Vectors, copy_slot, needed_power, place

SLOTS = 3
_START, _TRIAL, _SHARED = range(SLOTS)

Score = tuple[float, float]
"""Least is best: the excess over the limits, from 0 to 1 a user, and then the total power."""


class Demands(NamedTuple):
    targets: Floats
    limits: Floats


@kernel
def descend(
    vectors: Vectors, demands: Demands, sequence: Ints, reach: int, trials: int, stop: Ints
) -> Score:
    """Move users by up to `reach` places while that helps and `trials` last. Return the score.

    All moves that first change the sequence at one position share the work up to there.
    """
    n = len(sequence)
    shared = as_int(_SHARED)
    copy_slot(vectors, as_int(_START), shared, sequence, as_int(0))
    best = _completed(vectors, demands, sequence, as_int(0), (0.0, 0.0), (math.inf, math.inf))
    moved = True
    while moved:
        moved = False
        score = (0.0, 0.0)
        copy_slot(vectors, as_int(_START), shared, sequence, as_int(0))
        for first in range(n - 1):
            for last in range(first + 1, min(first + reach + 1, n)):
                for source, target in ((last, first), (first, last)):
                    if trials == 0 or is_set(stop):
                        return best
                    if source == first and last == first + 1:
                        # For two neighbours, moving either one past the other is the same move.
                        continue
                    trials -= 1
                    _move(sequence, source, target)
                    to_beat = best[0] * (1 - GAP), best[1] * (1 - GAP)
                    trial = _completed(vectors, demands, sequence, first, score, to_beat)
                    if trial < to_beat:
                        best = trial
                        moved = True
                    else:
                        _move(sequence, target, source)
            score = _placed(vectors, shared, demands, sequence, first, score)
    return best


@helper
def _move(sequence: Ints, source: int, target: int) -> None:
    user = sequence[source]
    step = 1 if target > source else -1
    for i in range(source, target, step):
        sequence[i] = sequence[i + step]
    sequence[target] = user


@helper
def _completed(
    vectors: Vectors, demands: Demands, sequence: Ints, first: int, score: Score, to_beat: Score
) -> Score:
    """Go on from the shared slot. Scores only grow, so one that cannot win is left unfinished."""
    copy_slot(vectors, as_int(_SHARED), as_int(_TRIAL), sequence, first)
    for position in range(first, len(sequence)):
        score = _placed(vectors, as_int(_TRIAL), demands, sequence, position, score)
        if score >= to_beat:
            break
    return score


@helper
def _placed(
    vectors: Vectors, slot: int, demands: Demands, sequence: Ints, position: int, score: Score
) -> Score:
    user = sequence[position]
    power = needed_power(vectors, slot, user, demands.targets[user])
    place(vectors, slot, user, power, sequence, position + 1)
    excess = 1 - demands.limits[user] / power if power > demands.limits[user] else 0.0
    return score[0] + excess, score[1] + power
