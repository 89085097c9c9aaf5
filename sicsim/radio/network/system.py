"""The linear system that couples a network's cells, for one choice of orders.

The matrix M is that of `plan.py`. No entry is negative, so its largest eigenvalue is real. That is
the *spectral radius*, and its eigenvector is the *Perron vector*. Finite powers exist exactly if
the spectral radius is under 1.
"""

from functools import cached_property

import numpy as np
import scipy  # its parts load on first use, so runs of one cell do not wait for them

from sicbase.arrays import Floats
from sicsim.radio.receiver.linear import MOST_GROWTH

_JUST_ABOVE = 1 + 1e-6  # times the spectral radius, where the system's solution is a Perron vector
_FEW_CELLS = 40  # up to here, finding all eigenvalues is as quick as following the largest
_MOST_FACTORISATIONS, _SOLVES_FOR_EACH = 30, 4
_CONVERGED = 1e-11  # a share of the spectral radius
_LEAST_ENTRY = 1e-100  # the bounds on the radius need a vector with no zero in it


class _Shifted:
    """Solves `scale * x = constants + M @ x` for any constants, from one LU factorisation."""

    def __init__(self, matrix: Floats, scale: float) -> None:
        shifted = np.negative(matrix, order="F")
        shifted.flat[:: len(matrix) + 1] += scale
        self._factors, self._pivots, _ = scipy.linalg.lapack.dgetrf(shifted, overwrite_a=True)

    def solve(self, constants: Floats, *, transposed: bool = False) -> Floats:
        """If the system is singular, the answer has entries that are not finite."""
        lapack = scipy.linalg.lapack
        solution, _ = lapack.dgetrs(self._factors, self._pivots, constants, int(transposed))
        return solution


class System:
    """The system for one matrix. Answers are cached, so make a new one when the matrix changes.

    Turning a user away changes one row, and moves the Perron vector only a little. So an overloaded
    system hands its `perron_vector` on to the next, which starts its own search from there.
    """

    def __init__(self, matrix: Floats, earlier_perron_vector: Floats | None) -> None:
        self._matrix = matrix
        self.perron_vector = earlier_perron_vector

    @cached_property
    def rises(self) -> Floats | None:
        """Each cell's noise over the thermal noise, or None if no finite powers exist."""
        was_overloaded = self.perron_vector is not None
        if was_overloaded and self._radius > _JUST_ABOVE:
            return None
        rises = self._plain.solve(np.ones(len(self._matrix)), transposed=True)
        if not (rises.min() > 0 and rises.max() < MOST_GROWTH):
            return None
        self.perron_vector = None
        return rises

    def prices(self, totals: Floats) -> Floats:
        """The solution of `price = totals + M @ price`, which needs finite powers."""
        return self._plain.solve(totals)

    def perron_direction(self, constants: Floats, *, transposed: bool = False) -> Floats:
        """A large multiple of the Perron vector of M, or of its transpose, in an overload.

        It is the solution of a system that is only just stable. So cells that the worst overload
        does not reach get a positive entry too, from their `constants`.
        """
        return self._barely_stable.solve(constants, transposed=transposed)

    @cached_property
    def _plain(self) -> _Shifted:
        return _Shifted(self._matrix, 1.0)

    @cached_property
    def _barely_stable(self) -> _Shifted:
        return _Shifted(self._matrix, max(self._radius, 1.0) * _JUST_ABOVE)

    @cached_property
    def _radius(self) -> float:
        if len(self._matrix) > _FEW_CELLS and (radius := self._followed_radius()) is not None:
            return radius
        return float(np.abs(np.linalg.eigvals(self._matrix)).max())

    def _followed_radius(self) -> float | None:
        """By Noda's inverse iteration. None if it does not converge.

        For any positive x, the largest entry of `M @ x / x` is an upper bound on the radius.
        Solving the system at that bound gives a better x, and so a lower bound than before.
        """
        vector = np.ones(len(self._matrix)) if self.perron_vector is None else self.perron_vector
        upper = float(np.max(self._matrix @ vector / vector))
        for _ in range(_MOST_FACTORISATIONS):
            scale = max(upper, 1.0) * (1 + _CONVERGED)  # never at the radius, where it is singular
            system = _Shifted(self._matrix, scale)
            for _ in range(_SOLVES_FOR_EACH):
                solved = system.solve(vector)
                if not 0 < solved.max() < np.inf:
                    return None
                solved = np.maximum(solved, solved.max() * _LEAST_ENTRY)
                upper = scale - float(np.min(vector / solved))
                estimate = scale - float(vector @ solved / (solved @ solved))
                vector = solved / solved.max()
                if upper < 1 or upper - estimate < _CONVERGED * upper:
                    self.perron_vector = vector
                    return upper
        return None
