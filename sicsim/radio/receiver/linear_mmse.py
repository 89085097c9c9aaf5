"""The linear MMSE receiver: each filter suppresses all other users, and nothing is cancelled.

Three users on two antennas need this much power in all, for 0 dB each:

>>> import sicsim
>>> keys = sicsim.Scenario(filter="mmse", cancellation="none", snir_target_db=0, noise_density=0.1)
>>> H = [[1, 0.8 + 0.3j, 0.2j], [0.1j, 0.6, 0.5 - 0.4j]]
>>> drop = sicsim.make_drop(keys, "channels", 0, channels=H)
>>> best = sicsim.make_receiver(drop, keys).best_order()
>>> round(best.cost, 4)
0.8825
"""

from functools import cached_property

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.tolerances import LEAST_POSITIVE
from sicsim.radio.receiver.linear import LinearReceiver
from sicsim.radio.receiver.mmse import covariance, in_entries, window


class LinearMmse(LinearReceiver):
    @cached_property
    def _copies(self) -> Complexes:
        return window(self._whitened(self._signatures), self.period)[0]

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        copies, basis = window(self._whitened(known), self.period)
        return in_entries(_filters(copies, powers), basis)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        signal, noise, leaks = self._responses(powers)
        return powers * signal / np.maximum(noise + leaks @ powers, LEAST_POSITIVE)

    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        signal, noise, leaks = self._responses(powers)
        with np.errstate(all="ignore"):
            return self.targets * noise / signal, leaks * (self.targets / signal)[:, None]

    def _responses(self, powers: Floats) -> tuple[Floats, Floats, Floats]:
        """Each filter's power gain for its own symbol, for the noise, and for all other symbols."""
        copies = self._copies
        users = np.arange(self.users)
        filters = _filters(copies, powers)
        gains = np.abs(filters.conj() @ copies.reshape(-1, copies.shape[2]).T) ** 2
        gains = gains.reshape(self.users, self.users, -1)
        signal = gains[users, users, 0].copy()
        gains[users, users, 0] = 0
        return signal, np.sum(np.abs(filters) ** 2, axis=1), gains.sum(axis=2)


def _filters(copies: Complexes, powers: Floats) -> Complexes:
    total = np.eye(copies.shape[2]) + covariance(copies, powers)
    return np.asarray(np.linalg.solve(total, copies[:, 0].T).T, dtype=complex)
