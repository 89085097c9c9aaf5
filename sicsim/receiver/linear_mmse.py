"""The linear MMSE receiver: each filter suppresses all other users, and nothing is cancelled."""

from functools import cached_property

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.receiver.linear import LinearReceiver
from sicsim.receiver.mmse import covariance, in_entries, window


class LinearMmse(LinearReceiver):
    @cached_property
    def _copies(self) -> Complexes:
        return window(self._whitened(self._signatures), self.period)[0]

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        copies, basis = window(self._whitened(known), self.period)
        return in_entries(_filters(copies, powers), basis)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        signal, noise, leaks = self._responses(powers)
        return powers * signal / np.maximum(noise + leaks @ powers, 5e-324)

    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        signal, noise, leaks = self._responses(powers)
        with np.errstate(all="ignore"):
            return self.targets * noise / signal, leaks * (self.targets / signal)[:, None]

    def _responses(self, powers: Floats) -> tuple[Floats, Floats, Floats]:
        """Each filter's power gain for its own symbol, for the noise, and for all other symbols."""
        copies, users = self._copies, np.arange(self.users)
        filters = _filters(copies, powers)
        gains = np.abs(filters.conj() @ copies.reshape(-1, copies.shape[2]).T) ** 2
        gains = gains.reshape(self.users, self.users, -1)
        signal = gains[users, users, 0].copy()
        gains[users, users, 0] = 0
        return signal, np.sum(np.abs(filters) ** 2, axis=1), gains.sum(axis=2)


def _filters(copies: Complexes, powers: Floats) -> Complexes:
    total = np.eye(copies.shape[2]) + covariance(copies, powers)
    return np.asarray(np.linalg.solve(total, copies[:, 0].T).T, dtype=complex)
