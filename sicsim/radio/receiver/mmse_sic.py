"""MMSE-SIC: each filter suppresses the users not yet cancelled, and the user's own echoes.

Three users on two antennas need this much power in all, for 0 dB each:

>>> import sicsim
>>> keys = sicsim.Scenario(filter="mmse", snir_target_db=0, noise_density=0.1)
>>> H = [[1, 0.8 + 0.3j, 0.2j], [0.1j, 0.6, 0.5 - 0.4j]]
>>> drop = sicsim.make_drop(keys, "channels", 0, channels=H)
>>> best = sicsim.make_receiver(drop, keys).best_order()
>>> round(best.cost, 4), best.order.tolist()
(0.4957, [0, 1, 2])
"""

from functools import cached_property

import numpy as np

import lopcc
from sicbase.arrays import Complexes, Floats, Ints
from sicbase.options import Options
from sicsim.radio.receiver.base import Receiver
from sicsim.radio.receiver.kernels.insertion import Demands
from sicsim.radio.receiver.kernels.whitening import Vectors, fill_powers, fill_snir, new_vectors
from sicsim.radio.receiver.mmse import in_entries, window
from sicsim.radio.receiver.mmse_order import OrderSearch


class MmseSic(Receiver):
    cancels = True

    @cached_property
    def _copies(self) -> Complexes:
        return window(self._whitened(self._signatures), self.period)[0]

    @cached_property
    def _vectors(self) -> Vectors:
        return new_vectors(self._copies[None], slots=2)

    @cached_property
    def _search(self) -> OrderSearch:
        demands = Demands(np.array(self.targets), self._ceilings)
        return OrderSearch(self._copies, demands, self.lone_powers)

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        """From the back, with `R^-1 = M^H M` kept as M: the square-root form, as in the kernels."""
        copies, basis = window(self._whitened(known), self.period)
        root = np.eye(copies.shape[2], dtype=complex)
        filters = np.empty_like(copies[:, 0])
        for user in order[::-1]:
            seen = root @ copies[user].T
            left, values, _ = np.linalg.svd(seen, full_matrices=False)
            kept = 1 / np.sqrt(1 + powers[user] * values**2)
            filters[user] = root.conj().T @ (left @ (kept**2 * (left.conj().T @ seen[:, 0])))
            root -= (left * (1 - kept)) @ (left.conj().T @ root)
        return in_entries(filters, basis)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        snir = np.empty(self.users)
        fill_snir(self._vectors, order[::-1].copy(), powers, snir)
        return snir

    def _least_powers(self, order: Ints) -> Floats:
        return self._powers(order, np.full(self.users, np.inf))

    def _held_powers(self, order: Ints) -> Floats:
        return self._powers(order, np.array(self.limits))

    def _powers(self, order: Ints, caps: Floats) -> Floats:
        powers = np.empty(self.users)
        fill_powers(self._vectors, order[::-1].copy(), np.array(self.targets), caps, powers)
        return powers

    def _best_order(self, method: str, options: Options) -> lopcc.Result:
        self._check_method(method)
        return self._search.run(method, options, self._least_powers)
