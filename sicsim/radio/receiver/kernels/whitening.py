"""Users' vectors as an MMSE filter sees them, kept whitened against the users placed so far.

Orders are filled from the back, so a *sequence* here is an order reversed. Placing a user adds its
copies to the covariance R. In place of R, every vector x is kept as `R^(-1/2) x`: its squared norm
is then its SNIR for unit power. That square-root form loses half as many digits as updating R or a
Gram matrix would, which matters when there are more users than dimensions.
"""

import math
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.jit import as_int, helper, inlined, kernel
from sicbase.lanes import empty_rows, filled, lane_count, load, store, total

# As with `linear.MOST_GROWTH`, a user whose echoes cost it more than this has no solution.
_MOST_GROWTH = 1e10
_SETTLED = 1e-14


class Vectors(NamedTuple):
    # Each slot, user and copy has a real and an imaginary row. A slot is one state of R.
    rows: Floats
    # Each user has so many copies that are not zero. Its own symbol is the first of them.
    counts: Ints
    # There is room for so many copies of each user.
    copies: int
    # This is working space for the Gram matrix of one user's copies.
    gram: Complexes
    # This is working space for that matrix's factor.
    factor: Complexes


def new_vectors(copies: Complexes, slots: int) -> Vectors:
    """Vectors from an array of (given slots, users, copies, dimensions), with room for `slots`."""
    given, users, count, dimensions = copies.shape
    present = np.asarray(copies.any(axis=(0, 3)))
    present[:, 0] = True
    packed = copies[:, np.arange(users)[:, None], np.argsort(~present, axis=1, kind="stable")]
    rows = empty_rows(2 * slots * users * count, dimensions)
    filled_rows = rows[: 2 * given * users * count].reshape(given, users, count, 2, -1)
    filled_rows[..., dimensions:] = 0
    filled_rows[..., 0, :dimensions] = packed.real
    filled_rows[..., 1, :dimensions] = packed.imag
    gram, factor = np.empty((2, count, count), dtype=complex)
    return Vectors(rows, present.sum(axis=1), count, gram, factor)


@inlined
def row_of(vectors: Vectors, slot: int, user: int) -> int:
    """The row of the user's own symbol. Its other copies follow it, two rows each."""
    return 2 * vectors.copies * (slot * len(vectors.counts) + user)


@inlined
def inner(rows: Floats, a: int, b: int) -> complex:
    """`a^H b`."""
    real = filled(rows, 0.0)
    imaginary = filled(rows, 0.0)
    for k in range(0, rows.shape[1], lane_count(rows)):
        a_re = load(rows, a, k)
        a_im = load(rows, a + 1, k)
        b_re = load(rows, b, k)
        b_im = load(rows, b + 1, k)
        real = real + (a_re * b_re + a_im * b_im)
        imaginary = imaginary + (a_re * b_im - a_im * b_re)
    return complex(total(real), total(imaginary))


@inlined
def energy(rows: Floats, a: int) -> float:
    squares = filled(rows, 0.0)
    for k in range(0, rows.shape[1], lane_count(rows)):
        real = load(rows, a, k)
        imaginary = load(rows, a + 1, k)
        squares = squares + (real * real + imaginary * imaginary)
    return total(squares)


@inlined
def _shrink(rows: Floats, along: int, share: float, target: int) -> None:
    """`target -= share * along * (along^H target)`."""
    amount = inner(rows, along, target)
    re = share * amount.real
    im = share * amount.imag
    for k in range(0, rows.shape[1], lane_count(rows)):
        a_re = load(rows, along, k)
        a_im = load(rows, along + 1, k)
        store(rows, target, k, load(rows, target, k) - (a_re * re - a_im * im))
        store(rows, target + 1, k, load(rows, target + 1, k) - (a_re * im + a_im * re))


@helper
def copy_slot(vectors: Vectors, source: int, target: int, sequence: Ints, first: int) -> None:
    """The vectors of the users from `first` on."""
    rows = vectors.rows
    for position in range(first, len(sequence)):
        user = sequence[position]
        old = row_of(vectors, source, user)
        new = row_of(vectors, target, user)
        for row in range(2 * vectors.counts[user]):
            for k in range(0, rows.shape[1], lane_count(rows)):
                store(rows, new + row, k, load(rows, old + row, k))


@helper
def place(vectors: Vectors, slot: int, user: int, power: float, sequence: Ints, first: int) -> None:
    """Add the user to R, for the users from `first` on. It may be among them itself.

    `(I + p y y^H)^(-1/2)` is `I - s y y^H`, with `s = p / (r (1 + r))` and `r = sqrt(1 + p |y|^2)`.
    """
    rows = vectors.rows
    own = row_of(vectors, slot, user)
    end = own + 2 * vectors.counts[user]
    for along in range(own, end if power < math.inf else own, 2):
        root = math.sqrt(1 + power * energy(rows, along))
        share = power / (root * (1 + root))
        for position in range(first, len(sequence)):
            other = sequence[position]
            start = row_of(vectors, slot, other)
            for target in range(start, start + 2 * vectors.counts[other] * (other != user), 2):
                _shrink(rows, along, share, target)
        # The vector itself is changed last, since the others need its old value.
        for target in range(end - 2, along - 2, -2):
            _shrink(rows, along, share, target)


@helper
def _fill_gram(vectors: Vectors, slot: int, user: int) -> None:
    """The Gram matrix of the user's copies, in reverse so that its own symbol is the last."""
    count = vectors.counts[user]
    last = row_of(vectors, slot, user) + 2 * (count - 1)
    for i in range(count):
        for j in range(i + 1):
            vectors.gram[i, j] = inner(vectors.rows, last - 2 * i, last - 2 * j)


@helper
def _snir_from_gram(vectors: Vectors, count: int, power: float) -> float:
    """The last pivot of `I + power * gram`, less 1: the SNIR against the user's other copies."""
    factor = vectors.factor
    snir = 0.0
    for i in range(count):
        snir = power * vectors.gram[i, i].real
        for j in range(i):
            entry = power * vectors.gram[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k].conjugate()
            factor[i, j] = entry = entry * factor[j, j].real
            snir -= entry.real * entry.real + entry.imag * entry.imag
        factor[i, i] = 1 / math.sqrt(1 + snir)
    return snir


@helper
def needed_power(vectors: Vectors, slot: int, user: int, target: float) -> float:
    """The power with which the user reaches its target if it is placed next.

    It is infinite if the user's own echoes keep it under the target.

    The SNIR is concave in the power, so secants from below rise to the root and never pass it.
    """
    power = without_echoes = target / energy(vectors.rows, row_of(vectors, slot, user))
    if vectors.counts[user] == 1 or power == math.inf:
        return power
    _fill_gram(vectors, slot, user)
    previous = 0.0
    previous_snir = 0.0
    while power < _MOST_GROWTH * without_echoes:
        snir = _snir_from_gram(vectors, vectors.counts[user], power)
        if snir >= target * (1 - _SETTLED):
            return power
        # Rounding has stopped the SNIR from rising, either at the root or at the ceiling.
        if not snir > previous_snir:
            return power if snir >= target * (1 - 1e-9) else math.inf
        step = (target - snir) * (power - previous) / (snir - previous_snir)
        previous = power
        previous_snir = snir
        power = power + step
    return math.inf


@kernel
def fill_powers(
    vectors: Vectors, sequence: Ints, targets: Floats, caps: Floats, powers: Floats
) -> None:
    """The least powers for a sequence, held at `caps`. Slot 0 is the start and slot 1 scratch."""
    slot = as_int(1)
    copy_slot(vectors, as_int(0), slot, sequence, as_int(0))
    for position in range(len(sequence)):
        user = sequence[position]
        powers[user] = min(needed_power(vectors, slot, user, targets[user]), caps[user])
        place(vectors, slot, user, powers[user], sequence, position + 1)


@kernel
def fill_snir(vectors: Vectors, sequence: Ints, powers: Floats, snir: Floats) -> None:
    slot = as_int(1)
    copy_slot(vectors, as_int(0), slot, sequence, as_int(0))
    for position in range(len(sequence)):
        user = sequence[position]
        _fill_gram(vectors, slot, user)
        snir[user] = _snir_from_gram(vectors, vectors.counts[user], powers[user])
        place(vectors, slot, user, powers[user], sequence, position + 1)
