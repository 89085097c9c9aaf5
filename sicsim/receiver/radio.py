"""The radio parameters, and the equation that ties powers to SNIR. It owns the noise convention."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lopcc import Problem
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.scenario.keys import Scenario

_DEFAULTS = Scenario()


@dataclass(frozen=True, eq=False)
class Radio:
    """The radio parameters. The defaults are the paper's.

    With perfect cancellation, user u suffers only from the users detected after it::

        snir[u] = power[u] * rho[u,u]
                  / (N0 / Ns * sqrt(rho[u,u]) + sum(power[v] * rho[v,u] for v after u))

    Attributes:
        snir_target: linear, after despreading (Ns times the paper's Gamma). One number or (users,).
        max_power: U. One number or (users,).
        noise_density: N0.
        spreading_factor: Ns.

    Allocators are always given arrays.
    """

    snir_target: float | Floats = 10 ** (_DEFAULTS.snir_target_db / 10)
    max_power: float | Floats = _DEFAULTS.max_power
    noise_density: float = _DEFAULTS.noise_density
    spreading_factor: int = _DEFAULTS.spreading_factor

    @property
    def chip_noise(self) -> float:
        """The complex noise variance of a chip, for codes and symbols of unit energy."""
        return self.noise_density / self.spreading_factor

    def problem(self, rho: ArrayLike) -> Problem:
        """The ordering problem whose values are the powers that meet every target exactly."""
        matrix = np.asarray(rho)
        if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or matrix.dtype.kind not in "fiu":
            raise InputError(f"rho must be a real square matrix, not of shape {matrix.shape}")
        own = matrix.diagonal().astype(float)
        if not (own > 0).all():
            raise InputError("rho's diagonal must be positive")
        if np.size(self.snir_target) not in (1, len(own)):
            raise InputError(f"snir_target must be one number or {len(own)} of them")
        with np.errstate(over="ignore", invalid="ignore"):
            weights = self.snir_target * self.chip_noise / np.sqrt(own)
            costs = matrix.T / own[:, None] * np.reshape(self.snir_target, (-1, 1))
        return Problem(weights, costs, self.max_power)

    def snir(self, rho: ArrayLike, order: ArrayLike, powers: ArrayLike) -> Floats:
        """Each user's linear SNIR after despreading, with perfect cancellation."""
        matrix, position = np.asarray(rho, dtype=float), np.argsort(order)
        received = np.asarray(powers, dtype=float)[:, None] * matrix
        interference = np.sum(received, axis=0, where=position[:, None] > position)
        return received.diagonal() / (self.chip_noise * np.sqrt(matrix.diagonal()) + interference)


def radio_of(scenario: Scenario, users: Sequence[int]) -> Radio:
    """The parameters of the users with these numbers, which decide their services."""
    classes = [
        (
            scenario.snir_target_db if service.snir_target_db is None else service.snir_target_db,
            service.max_power or scenario.max_power,
        )
        for service in scenario.services
    ] or [(scenario.snir_target_db, scenario.max_power)]
    targets_db, limits = np.array([classes[user % len(classes)] for user in users]).T
    return Radio(10 ** (targets_db / 10), limits, scenario.noise_density, scenario.spreading_factor)
