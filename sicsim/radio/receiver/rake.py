"""The plain rake: a matched filter and no cancellation, so `(I - c) powers = p`.

Three users on two antennas need this much power in all, for 0 dB each:

>>> import sicsim
>>> keys = sicsim.Scenario(cancellation="none", snir_target_db=0, noise_density=0.1)
>>> H = [[1, 0.8 + 0.3j, 0.2j], [0.1j, 0.6, 0.5 - 0.4j]]
>>> drop = sicsim.make_drop(keys, "channels", 0, channels=H)
>>> best = sicsim.make_receiver(drop, keys).best_order()
>>> round(best.cost, 4)
1.2209
"""

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.radio.receiver.linear import LinearReceiver
from sicsim.radio.receiver.radio import matched_snir


class Rake(LinearReceiver):
    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        return matched_snir(
            self.radio, self.view.rho, powers, ~np.eye(self.users, dtype=bool), self.view.echoes
        )

    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        return self.lone_powers, np.where(np.eye(self.users, dtype=bool), 0, self._costs)
