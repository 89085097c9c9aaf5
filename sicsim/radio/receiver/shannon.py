"""The Shannon limit: a certified lower bound on the total power of any receiver.

With unit noise, the least total power that carries the users' rates is the optimum of::

    minimise sum(p), where for every set S of users
    f(S) = log det(I + sum over v in S of p[v] h[v] h[v]^H) >= sum over v in S of log(1 + target[v])

Where symbols overlap, f is the mean over frequency. At the optimum, a chain of nested sets is
enough to carry the multipliers. So the problem is solved for the starts of one sequence; then users
are rearranged between the sets that bind, to bring in a set that is violated, until none is found.
The value returned comes from the dual, so it is a bound however far that has got.
"""

import math
from typing import Any

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.receiver.kernels.capacity import carried
from sicsim.radio.receiver.kernels.whitening import new_vectors

# There are also four for each period that a signature spans. The error falls exponentially.
_LEAST_FREQUENCIES = 16
_MOST_CHAINS, _MOST_STEPS, _REARRANGEMENTS = 30, 60, 12
_SOLVED = 1e-8  # one chain's duality gap, as a share of the power
_WORTHWHILE = 1e-5  # a further chain's gain, likewise
_BINDS = 1e-4  # nats of slack
_ROUNDING = 1e-11


def shannon_bound(signatures: Complexes, period: int, targets: Floats) -> float:
    """The bound for signatures, (users, entries), at unit noise, and linear targets, (users,).

    Two users on one antenna need `(1 + T)**2 - 1` in all:

    >>> round(shannon_bound(np.ones((2, 1), complex), 1, np.full(2, 3.0)), 6)
    15.0
    """
    gains = np.sum(np.abs(signatures) ** 2, axis=1)
    if not gains.all():
        return math.inf
    region = _Region(signatures, period, targets, targets / gains)
    sequence = np.argsort(gains, kind="stable")
    best = 0.0
    for _ in range(_MOST_CHAINS):
        bound, powers, multipliers = _solve_chain(region, sequence)
        stalled = bound < best * (1 + _WORTHWHILE)
        best = max(best, bound)
        if stalled or (found := _violated(region, sequence, powers, multipliers)) is None:
            break
        sequence = found
    return max(best, float(region.floors.sum())) * (1 - _ROUNDING)


class _Region:
    """The constraints. `floors` are those of single users, by Jensen's inequality."""

    def __init__(self, signatures: Complexes, period: int, targets: Floats, floors: Floats) -> None:
        users = len(signatures)
        periods = signatures.shape[1] // period
        self._count = 1 if periods == 1 else max(_LEAST_FREQUENCIES, 4 * periods)
        spectra = np.fft.fft(signatures.reshape(users, periods, period), self._count, axis=1)
        columns: Any = spectra.transpose(1, 2, 0)
        columns = np.linalg.qr(columns, mode="r") if period > users else columns
        self._vectors = new_vectors(columns.swapaxes(1, 2)[:, :, None], self._count + 1)
        self.rates = np.log1p(targets)
        self.floors = floors

    def at(
        self, sequence: Ints, powers: Floats, multipliers: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Each position's surplus of rate and, given multipliers, the derivatives of `carried`."""
        n = len(sequence)
        given = np.zeros(0) if multipliers is None else multipliers
        rates = np.zeros(n)
        slopes = np.zeros((n, n))
        half = np.zeros((n, n))
        carried(self._vectors, sequence, powers, given, rates, slopes, half)
        surplus = rates / self._count - self.rates[sequence]
        return surplus, slopes / self._count, (half + half.T) / self._count

    def just_enough(self, sequence: Ints) -> Floats:
        """Roughly the powers that SIC needs in this sequence.

        Each pass settles at least one user.
        """
        powers = self.floors.copy()
        for _ in sequence:
            needed = self.rates[sequence]
            factors = np.expm1(needed) / np.expm1(self.at(sequence, powers)[0] + needed)
            powers[sequence] *= factors
            if np.abs(factors - 1).max() < 0.05:
                break
        return np.maximum(powers, self.floors)


def _solve_chain(region: _Region, sequence: Ints) -> tuple[float, Floats, Floats]:
    """A primal-dual interior-point method. Returns the best bound, the powers and multipliers."""
    n = len(sequence)
    best = 0.0
    powers = 1.1 * region.just_enough(sequence)
    # Powers may span 150 dB, so each constraint's barrier is weighted by its own user's.
    shares = powers / powers.sum()
    slacks = np.full(n, 0.1)
    multipliers = 0.02 * powers[sequence] / slacks
    floor_prices = 0.02 * powers / (powers - region.floors)
    for _ in range(_MOST_STEPS):
        surplus, slopes, curvature = region.at(sequence, powers, multipliers)
        margins = np.cumsum(surplus)
        above = powers - region.floors
        best = max(best, _dual_bound(region.floors, powers, margins, slopes, multipliers))
        gap = multipliers @ slacks + floor_prices @ above
        if gap < _SOLVED * powers.sum() and (
            powers.sum() < best * (1 + 10 * _SOLVED) or gap < 1e-13 * best
        ):
            break
        floor_barriers = 0.1 * gap / 2 * shares
        barriers = floor_barriers[sequence]
        system = (
            curvature + slopes.T * (multipliers / slacks) @ slopes + np.diag(floor_prices / above)
        )
        pull = (
            slopes.T @ ((barriers - multipliers * (margins - slacks)) / slacks)
            + floor_barriers / above
            - 1
        )
        scale = 1 / np.sqrt(system.diagonal())
        step = scale * np.linalg.solve(
            system * scale * scale[:, None] + 1e-14 * np.eye(n), scale * pull
        )
        slack_step = slopes @ step + margins - slacks
        multiplier_step = (barriers - multipliers * slack_step) / slacks - multipliers
        price_step = (floor_barriers - floor_prices * step) / above - floor_prices
        # The model of a logarithm holds only while no power halves or doubles.
        primal = _step_length([above, slacks, powers / 2, powers], [step, slack_step, step, -step])
        dual = _step_length([multipliers, floor_prices], [multiplier_step, price_step])
        powers = powers + primal * step
        slacks = slacks + primal * slack_step
        multipliers = multipliers + dual * multiplier_step
        floor_prices = floor_prices + dual * price_step
        if not np.all(powers > region.floors):  # rounding has closed the gap
            break
    return best, powers, multipliers


def _step_length(values: list[Floats], steps: list[Floats]) -> float:
    """The share of a step that keeps all of these positive."""
    return 0.99 / max(float(np.max(-np.concatenate(steps) / np.concatenate(values))), 0.99)


def _dual_bound(
    floors: Floats, powers: Floats, margins: Floats, slopes: Floats, multipliers: Floats
) -> float:
    """f is concave, so every feasible p has `slopes @ (p - powers) + margins >= 0`.

    Any multipliers that give each user a weight of at most 1 add these up to a bound on `sum(p)`.
    The rest of each weight goes to the user's floor.
    """
    weights = multipliers @ slopes
    beyond_floors = weights @ (powers - floors) - multipliers @ margins
    return float(floors.sum() + beyond_floors / max(weights.max(), 1.0))


def _violated(region: _Region, sequence: Ints, powers: Floats, multipliers: Floats) -> Ints | None:
    """A sequence whose first users cannot carry their rates with these powers.

    It keeps the sets of users whose constraints bind.

    The surplus is submodular, so its worst sets are level sets of the point of least norm among
    the mixtures of sequences (Fujishige). Frank and Wolfe's method heads there.
    """
    surplus = region.at(sequence, powers)[0]
    by_user = np.argsort(sequence)
    groups = np.append(0, np.cumsum(np.cumsum(surplus) < _BINDS)[:-1])[by_user]
    prices = np.cumsum(multipliers[::-1])[::-1]  # of a nat, by position
    mixture = surplus[by_user]
    found = None
    worst = 10 * _SOLVED * powers.sum()
    for _ in range(_REARRANGEMENTS):
        trial = np.lexsort((mixture, groups))
        surplus = region.at(trial, powers)[0]
        shortfall = prices @ np.maximum(-np.cumsum(surplus), 0)
        if shortfall > worst:
            found = trial
            worst = shortfall
        direction = surplus[np.argsort(trial)] - mixture
        if not mixture @ direction < 0:
            break
        mixture += min(float(-(mixture @ direction) / (direction @ direction)), 1.0) * direction
    return found
