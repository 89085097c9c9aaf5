"""The services of a drop's users, each with its own spreading factor, code and control channel.

With long codes, every term under the line in a user's SNIR falls as one over its spreading factor,
and what it does to the others depends only on its power. So the channels are worked out for one
spreading factor, and a user with another has that SNIR times the ratio of the two.
"""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.radio.loop.mapping import ErrorCurve
from sicsim.radio.loop.model import LoopModel


@dataclass(frozen=True, eq=False)
class LoopServices:
    """A scenario without services has one here.

    Attributes:
        models: for each service, the loop as it would be if all users had that service. They all
            have the same TTI, and either all are coded or none is.
        curves: the block error curve of each service's code. There are none without coding.
        of_user: (users,), the number of each user's service.
    """

    models: tuple[LoopModel, ...]
    curves: tuple[ErrorCurve, ...]
    of_user: Ints

    def by_user(self, name: str) -> Floats:
        """(users,), this attribute of the model of each user's service."""
        return np.array([getattr(model, name) for model in self.models], dtype=float)[self.of_user]

    @property
    def have_silence(self) -> bool:
        return any(model.voice_activity < 1 for model in self.models)
