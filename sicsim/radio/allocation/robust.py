"""JOPCO with margins that keep wrong decisions from spoiling the BER.

A wrong bit is cancelled wrongly and may cause errors in later users, which cause more. A user's
*harm* is the errors that one of its errors causes in all, itself included, and its *price* is what
its SNIR costs in total power. Least power for a given number of errors means equal marginal cost,
and since `Q(sqrt(snir))` falls about as `exp(-snir / 2)`, that is

    snir[u] = level + 2 * log(harm[u] / price[u])

with one level for the drop. Strong users come first, harm the most and cost the least, so they get
nearly all of the margin.
"""

import numpy as np
import scipy  # its parts load on first use, which spares other runs a second in each worker

from sicbase.arrays import Floats, Ints
from sicsim.radio.allocation.cell import Allocation, Cell
from sicsim.radio.allocation.rules import jopco_exact, with_targets
from sicsim.radio.receiver.ber import gaussian_ber

ALLOWED_RISE = 1.05
"""The users' mean BER may be this many times what their targets promise without propagation."""

LEAST_MARGIN_DB, MOST_MARGIN_DB = -0.2, 4.0
"""At 10 dB, 0.2 dB less is where a user's own Gaussian BER reaches 1e-3."""

_ROUNDS = 3  # harms and prices depend on the margins, but only weakly
_LEAST_PROMISE = 1e-100


def jopco_robust(cell: Cell) -> Allocation:
    plain = jopco_exact(cell)
    if not plain.served:
        return plain
    order = plain.order
    targets = cell.receiver.targets.copy()
    for _ in range(_ROUNDS):
        targets[order] = _margined_targets(cell, order, targets) / cell.spreading_ratios[order]
    return with_targets(cell, targets, order)


def _margined_targets(cell: Cell, order: Ints, current: Floats) -> Floats:
    """One step towards better targets, indexed by position in the order.

    It weighs the harm that each user's errors do against the power that its margin costs.
    Errors depend on a user's true SNIR, so the answer is at each user's own spreading factor.
    """
    problem = cell.receiver.with_targets(current).rho_radio.problem(cell.receiver.view.rho)
    ratios = cell.spreading_ratios[order]
    nominal = cell.receiver.targets[order] * ratios
    snir = current[order] * ratios
    powers = problem.values(order)[order]
    rho = cell.receiver.view.rho[order][:, order]
    costs = np.triu(problem.costs[order][:, order])
    prices = powers * _accumulate(costs.T[::-1, ::-1], np.ones(len(order)))[::-1]
    # Each user's errors count against its own promise, so that services do not pay for each other.
    worth = 1 / np.maximum(gaussian_ber(nominal), _LEAST_PROMISE)
    harms = _accumulate(_propagation(rho, powers, snir, ratios), worth)
    harms *= _thin_tail(costs * powers / powers[:, None], snir)

    preference = 2 * np.log(harms / prices)
    low, high = (nominal * 10 ** (db / 10) for db in (LEAST_MARGIN_DB, MOST_MARGIN_DB))

    def excess_errors(level: float) -> float:
        errors = harms * gaussian_ber(np.clip(level + preference, low, high))
        return float(errors.mean()) - ALLOWED_RISE

    lowest = np.min(low - preference)
    highest = np.max(high - preference)
    if excess_errors(lowest) <= 0:
        return low
    if excess_errors(highest) >= 0:
        return high
    level = scipy.optimize.brentq(excess_errors, lowest, highest, xtol=1e-4)
    return np.clip(level + preference, low, high)


def _propagation(rho: Floats, powers: Floats, snir: Floats, spreading_ratios: Floats) -> Floats:
    """[v, u]: the bit errors of a later user u that one bit error of v causes directly.

    A wrong QPSK bit leaves twice v's symbol energy in the signal. It is taken as more Gaussian
    noise, on both bits of one of u's symbols.
    """
    left_behind = 2 * powers[:, None] * rho / (powers * rho.diagonal() * spreading_ratios)
    return np.triu(2 * (gaussian_ber(1 / (1 / snir + left_behind)) - gaussian_ber(snir)), 1)


def _thin_tail(shares: Floats, snir: Floats) -> Floats:
    """The ratio of a user's real error rate to the Gaussian estimate.

    It depends on each interferer's share of the user's noise.

    QPSK interference is bounded, so a few large interferers cause fewer errors than Gaussian noise
    of their power. The fourth cumulant k gives a factor `exp(-x)`, `x = |k| * snir**2 / 24`, to
    first order; `1 / (1 + x)` errs on the safe side of that.

    A term of variance s with a random sign has `|k| = 2 s**2`. An interferer's variance is split
    between its two bits, by its phase, which on average leaves 3/4 of that. It is split again
    between two of its symbols, by its delay, which leaves 2/3. So each adds `s**2` to `|k|`.
    """
    cumulants = np.sum(shares**2, axis=1)
    return 1 / (1 + cumulants * snir**2 / 24)


def _accumulate(upper: Floats, own: Floats) -> Floats:
    """x with `x = own + upper @ x`, for a strictly upper triangular matrix."""
    return scipy.linalg.solve_triangular(-upper, own, unit_diagonal=True, check_finite=False)
