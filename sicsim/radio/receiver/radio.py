"""The radio parameters, and the paper's equation for them. It owns the noise convention."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from lopcc import Problem
from sicbase.arrays import Flags, Floats, as_order, as_powers, as_reals, check_range
from sicbase.errors import InputError
from sicbase.tolerances import LEAST_POSITIVE

PAPER_NOISE_DENSITY = 0.50476587558415

_LEAST_ROOM = 1e-10  # needing 1e10 times the power counts as having no solution, as elsewhere


@dataclass(frozen=True, eq=False)
class Radio:
    """The SNIR targets, power limits and noise of a cell. The defaults are the paper's.

    The methods are for the paper's receiver, a matched filter with perfect cancellation. There,
    user u is disturbed only by the noise and by the users who are detected after it::

        snir[u] = power[u] * rho[u,u]
                  / (N0 / Ns * sqrt(rho[u,u]) + sum(power[v] * rho[v,u] for v after u))

    Attributes:
        snir_target: the SNIR that users must reach after despreading, as a linear ratio. It is Ns
            times the paper's Gamma. Give one number for all users, or an array of (users,).
        max_power: the limit on a user's transmit power, which the paper calls U, in the same unit
            as N0. Give one number or an array of (users,).
        noise_density: the paper's N0.
        spreading_factor: the number of chips in a symbol, Ns.

    In the `Radio` that is passed to an allocator, the target and the limit are always arrays.

    >>> import sicsim
    >>> rho, radio = [[4, 0.2], [0.2, 1]], sicsim.Radio(snir_target=[10, 5])
    >>> powers = radio.problem(rho).values([0, 1])
    >>> radio.snir(rho, [0, 1], powers).round(9).tolist()
    [10.0, 5.0]
    """

    snir_target: float | Floats = 10.0
    max_power: float | Floats = 10.0
    noise_density: float = PAPER_NOISE_DENSITY
    spreading_factor: int = 16

    def __post_init__(self) -> None:
        for name in ("snir_target", "max_power"):
            values = as_reals(name, getattr(self, name))
            if not values.size or values.squeeze().ndim > 1:
                raise InputError(f"{name} must be one number or a list, not shape {values.shape}")
            check_range(name, values, finite=name == "snir_target")
            object.__setattr__(self, name, values.ravel() if values.ndim else float(values))
        if not (isinstance(self.noise_density, Real) and 0 <= self.noise_density < math.inf):
            raise InputError(f"noise_density must be a number, 0 or more, not {self.noise_density}")
        if not (isinstance(self.spreading_factor, Real) and 0 < self.spreading_factor < math.inf):
            raise InputError(f"spreading_factor must be above 0, not {self.spreading_factor}")

    @property
    def chip_noise(self) -> float:
        """The complex noise variance of a chip, for codes and symbols of unit energy."""
        return self.noise_density / self.spreading_factor

    def problem(self, rho: ArrayLike) -> Problem:
        """The ordering problem whose values are the powers that meet every target exactly.

        Args:
            rho: (users, users), where `rho[v, u]` is what user v does to user u.
        """
        matrix = as_rho(rho)
        return Problem(*couplings(self, matrix), for_each_user(self, "max_power", len(matrix)))

    def snir(self, rho: ArrayLike, order: ArrayLike, powers: ArrayLike) -> Floats:
        """Each user's linear SNIR after despreading, (users,), with perfect cancellation.

        Args:
            rho: as for `problem`.
            order: (users,), first detected first.
            powers: (users,), by user, in the unit of the noise.
        """
        matrix = as_rho(rho)
        position = np.argsort(as_order(order, len(matrix)))
        return matched_snir(
            self, matrix, as_powers(powers, len(matrix)), position[:, None] > position
        )


def as_rho(given: ArrayLike) -> Floats:
    rho = as_reals("rho", given)
    if rho.ndim != 2 or not 0 < len(rho) == rho.shape[1]:
        raise InputError(f"rho must be a real square matrix, not of shape {rho.shape}")
    check_range("rho", rho)
    if not rho.diagonal().all():
        raise InputError("rho's diagonal must be positive")
    return rho


def for_each_user(radio: Radio, name: str, users: int) -> Floats:
    values = getattr(radio, name)
    if np.shape(values) == (users,):
        return values
    if np.size(values) != 1:
        raise InputError(f"{name} must be one number or {users} of them")
    return np.full(users, values)


def couplings(radio: Radio, rho: Floats) -> tuple[Floats, Floats]:
    """The paper's p and c.

    p is the power that a user needs alone, and c what it needs more for each unit of another's
    power.

    `p[u] = Gamma N0 / sqrt(rho[u,u])` and `c[u,v] = Gamma Ns rho[v,u] / rho[u,u]`.

    >>> weights, costs = couplings(Radio(10, 10, 1.6, 16), np.array([[4, 0.2], [0.2, 1]]))
    >>> weights.tolist(), float(costs[0, 1]), float(costs[1, 0])
    ([0.5, 1.0], 0.5, 2.0)
    """
    own = rho.diagonal()
    targets = for_each_user(radio, "snir_target", len(rho))
    with np.errstate(all="ignore"):
        return targets * radio.chip_noise / np.sqrt(own), rho.T / own[:, None] * targets[:, None]


def allowing_for_echoes(radio: Radio, echoes: Floats | None) -> tuple[Radio, Flags | None]:
    """Targets raised by so much that rho's equation, which has no echoes, allows for them.

    An echo adds its share to `1 / snir`, whatever the power. Also returns the users whom that
    alone keeps under their targets.

    >>> allowing_for_echoes(Radio(np.array([10.0])), np.array([0.05]))[0].snir_target.tolist()
    [20.0]
    """
    if echoes is None:
        return radio, None
    room = 1 - radio.snir_target * echoes
    raised = replace(radio, snir_target=radio.snir_target / np.maximum(room, _LEAST_ROOM))
    return raised, room < _LEAST_ROOM


def matched_snir(
    radio: Radio, rho: Floats, powers: Floats, disturbs: np.ndarray, echoes: Floats | None = None
) -> Floats:
    """`Radio`'s equation, where `disturbs[v, u]` is the share of v that is left for u."""
    received = powers[:, None] * rho
    disturbance = radio.chip_noise * np.sqrt(rho.diagonal()) + (received * disturbs).sum(axis=0)
    if echoes is not None:
        disturbance += received.diagonal() * echoes
    return received.diagonal() / np.maximum(disturbance, LEAST_POSITIVE)  # 0 for a zero channel
