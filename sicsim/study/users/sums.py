"""Running sums for all points of a curve at once, with the drop as the sample."""

from collections.abc import Iterator, Sequence

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.measures.intervals import UNKNOWN, Estimate, student_factor


class Ratios:
    """At each point, a ratio of sums over the drops, such as power over users.

    The interval is that of `RatioOfMeans`: Student's t on the logarithm, by the delta method. Here
    the ratio may have several sums above and below the line, as the ratio of two means has.

    Attributes:
        drops: (points,), how many drops had something in all the sums below the line.

    >>> ratios = Ratios(points=1, exponents=[1, -1])
    >>> ratios.add(np.array([[2.0], [4.0], [9.0]]), np.array([[1.0], [2.0], [3.0]]))
    >>> [round(number, 2) for number in next(ratios.estimates())]
    [2.5, 1.3, 4.82]
    """

    def __init__(self, points: int, exponents: Sequence[int]) -> None:
        """Each sum's exponent is 1 if it stands above the line, and -1 if below."""
        self._exponents = np.array(exponents)
        self._sums = np.zeros((points, len(exponents)))
        self._products = np.zeros((points, len(exponents), len(exponents)))
        self.drops = np.zeros(points, dtype=int)

    def add(self, *terms: Floats | Ints) -> None:
        """Add a term to each sum. Each has the shape (drops, points)."""
        stacked = np.stack(terms, axis=2).astype(float)
        self._sums += stacked.sum(axis=0)
        self._products += np.einsum("dpi,dpj->pij", stacked, stacked)
        self.drops += np.all(stacked[:, :, self._exponents < 0] > 0, axis=2).sum(axis=0)

    def estimates(self) -> Iterator[Estimate]:
        """A ratio is unknown if any of its sums is 0."""
        for sums, products, drops in zip(self._sums, self._products, self.drops, strict=True):
            if not sums.all():
                yield UNKNOWN
                continue
            value = float(np.prod(sums**self._exponents))
            if drops < 2:
                yield value, None, None
                continue
            slopes = self._exponents / sums  # of the ratio's logarithm against each sum
            variance = max(slopes @ products @ slopes, 0.0) * drops / (drops - 1)
            factor = float(np.exp(student_factor(drops) * np.sqrt(variance)))
            yield value, value / factor, value * factor
