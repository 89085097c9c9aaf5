"""A filter of the user's own without cancellation.

>>> import sicsim
>>> keys = sicsim.Scenario(filter="mine", cancellation="none", noise_density=1, snir_target_db=0)
>>> drop = sicsim.make_drop(keys, "channels", 0, channels=[[1, 0.5j], [0, 1]])
>>> receiver = sicsim.make_receiver(drop, keys, filters={"mine": lambda wanted, *_: wanted})
>>> receiver.least_powers([0, 1]).round(4).tolist()
[1.25, 1.0]
"""

import numpy as np

from sicbase.arrays import Floats
from sicsim.radio.receiver.linear import LinearReceiver
from sicsim.radio.receiver.own_filter import OwnReceiver

_SETTLED = 1e-11
_PATIENCE = 50  # steps, after which powers that have stopped falling are taken as they are


class OwnLinear(OwnReceiver, LinearReceiver):
    def _needs(self, powers: Floats) -> tuple[Floats, Floats]:
        weights = np.full(self.users, np.inf)
        costs = np.zeros((self.users, self.users))
        for user, target in enumerate(self.targets):
            signal, noise, leaks = self._response(user, powers)
            if signal > 0:
                weights[user] = target * noise / signal
                costs[user] = target * leaks / signal
        return weights, costs

    def _has_settled(self, growth: Floats, history: list[Floats], held: np.ndarray) -> bool:
        """A filter that is not the best for its powers may need more of them in the next step."""
        if np.allclose(growth, history[-1], rtol=_SETTLED, atol=0):
            return True
        in_doubt = held.any() or len(history) > _PATIENCE
        return in_doubt and super()._has_settled(growth, history, held)
