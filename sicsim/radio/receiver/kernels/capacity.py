"""The rate that the first k users of a sequence can carry, with its derivatives in the powers."""

import math

from sicbase.arrays import Floats, Ints
from sicbase.jit import as_int, inlined, kernel
from sicsim.radio.receiver.kernels.whitening import Vectors, copy_slot, energy, inner, place, row_of


@kernel
def carried(
    vectors: Vectors,
    sequence: Ints,
    powers: Floats,
    multipliers: Floats,
    rates: Floats,
    slopes: Floats,
    curvature: Floats,
) -> None:
    """Add up over the frequencies, each of which is a slot; the last slot is scratch.

    `rates[k]` gets what position k adds to the log determinant f, and `slopes[k, u]` gets `df/dp`
    for the users up to position k. `curvature` gets minus the Hessians of f, weighted by
    `multipliers`, in one of each pair of entries. Without multipliers only the rates are found.
    """
    n = len(sequence)
    rows = vectors.rows
    scratch = len(rows) // (2 * n) - 1
    for frequency in range(scratch):
        copy_slot(vectors, frequency, scratch, sequence, as_int(0))
        for end in range(n):
            user = sequence[end]
            rates[end] += math.log1p(powers[user] * energy(rows, row_of(vectors, scratch, user)))
            place(
                vectors, scratch, user, powers[user], sequence, 0 if len(multipliers) else end + 1
            )
            if len(multipliers):
                _add_derivatives(
                    vectors, scratch, sequence, end, multipliers[end], slopes, curvature
                )


@inlined
def _add_derivatives(
    vectors: Vectors,
    slot: int,
    sequence: Ints,
    end: int,
    weight: float,
    slopes: Floats,
    curvature: Floats,
) -> None:
    """For whitened vectors, `df/dp[u] = |y_u|^2` and `d2f/dp[u]dp[v] = -|y_u^H y_v|^2`."""
    for i in range(end + 1):
        u = sequence[i]
        row = row_of(vectors, slot, sequence[i])
        slope = energy(vectors.rows, row)
        slopes[end, u] += slope
        curvature[u, u] += weight * slope * slope / 2
        for j in range(i):
            overlap = inner(vectors.rows, row, row_of(vectors, slot, sequence[j]))
            curvature[u, sequence[j]] += weight * (overlap.real**2 + overlap.imag**2)
