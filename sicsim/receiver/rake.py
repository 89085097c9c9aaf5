"""The plain rake: a matched filter and no cancellation, so `(I - c) powers = p`."""

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.receiver.linear import LinearReceiver
from sicsim.receiver.radio import matched_snir


class Rake(LinearReceiver):
    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        return matched_snir(self.radio, self.view.rho, powers, ~np.eye(self.users, dtype=bool))

    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        return self.lone_powers, np.where(np.eye(self.users, dtype=bool), 0, self._costs)
