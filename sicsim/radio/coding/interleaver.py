"""The internal interleaver of the UMTS turbo code."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sicbase.arrays import Ints

_USUAL_ROWS = (19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 10, 8, 13, 17, 3, 1, 16, 6, 15, 11)
_OTHER_ROWS = (19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 16, 13, 17, 15, 3, 1, 6, 11, 8, 10)


@lru_cache(maxsize=16)
def turbo_interleaver(size: int) -> Ints:
    """pi, where output i is input `pi[i]`.

    The bits fill a matrix by rows. Each row is permuted by the powers of a primitive root of a
    prime p, in steps of its own, and the matrix is read by columns with its rows in another order.

    >>> turbo_interleaver(40)[:10].tolist()
    [39, 25, 17, 9, 1, 35, 27, 21, 11, 5]
    """
    row_order = np.array(_row_order(size))
    rows = len(row_order)
    if 481 <= size <= 530:
        p = columns = 53
    else:
        p = next(prime for prime in _primes_from_7() if size <= rows * (prime + 1))
        columns = next(count for count in (p - 1, p, p + 1) if size <= rows * count)
    coprime = (prime for prime in _primes_from_7() if math.gcd(prime, p - 1) == 1)
    steps = np.array([1, *itertools.islice(coprime, rows - 1)])

    taken = np.empty((rows, p + 1), dtype=np.int64)  # in the order that the rows are read
    taken[:, : p - 1] = _root_powers(p)[steps[:, None] * np.arange(p - 1) % (p - 1)]
    taken[:, p - 1 :] = 0, p
    if columns == p - 1:
        taken -= 1
    if columns == p + 1 and size == rows * columns:
        taken[0, [0, p]] = taken[0, [p, 0]]  # the last row, which every order reads first
    read = (row_order[:, None] * columns + taken[:, :columns]).T.ravel()
    return read[read < size]


def _row_order(size: int) -> tuple[int, ...]:
    if size <= 200 or 481 <= size <= 530:
        return tuple(reversed(range(5 if size < 160 else 10)))
    return _OTHER_ROWS if 2281 <= size <= 2480 or 3161 <= size <= 3210 else _USUAL_ROWS


def _primes_from_7() -> Iterator[int]:
    return (k for k in itertools.count(7) if all(k % d for d in range(2, math.isqrt(k) + 1)))


def _root_powers(p: int) -> Ints:
    """The powers of p's least primitive root, which are all of 1 to p - 1."""
    candidates = ([pow(root, j, p) for j in range(p - 1)] for root in range(2, p))
    return np.array(next(powers for powers in candidates if len(set(powers)) == p - 1))
