"""A channel model of the user's own: a function of a random generator and the number of users."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicbase.errors import InputError, blaming
from sicsim.files.accounts import Report
from sicsim.radio.seeding import Seeds, Stream
from sicsim.scenario.inputs.drops import channels_of
from sicsim.scenario.keys import Scenario

ChannelFunction = Callable[[np.random.Generator, int], ArrayLike]


@dataclass(frozen=True)
class DrawnChannels:
    function: ChannelFunction
    scenario: Scenario

    def drop(self, number: int, *, on_trial: bool = False) -> tuple[Complexes, Report]:
        """One drop, as (1, users, antennas[, taps]). The seed and the number fix the generator.

        `on_trial` also calls the function for another number of users, to check its layout.
        """
        keys = self.scenario
        users = max(self.scenario.users)
        generator = Seeds(keys.seed, number).generator(Stream.OWN_CHANNELS)
        try:
            with blaming("the function"):
                returned = np.asarray(self.function(generator, users))
            axes = keys.channels_axes or ("user", "antenna", "tap")[: max(returned.ndim, 1)]
            values, report = channels_of(keys, returned, axes)
            is_turned = on_trial and self._counts_users_elsewhere(returned.shape, axes)
            if values.shape[:2] != (1, users) or is_turned:
                raise InputError(
                    f"the function returned shape {returned.shape} for {users} users; it should be "
                    "(user, antenna) or (user, antenna, tap), with the users along the first axis"
                )
        except InputError as error:
            cause = str(error).removeprefix("channels: ")
            raise InputError(f"channels, drop {number}: {cause}") from error.__cause__
        return values, report

    def _counts_users_elsewhere(self, shape: tuple[int, ...], axes: Sequence[str]) -> bool:
        """True if the users are not along the first axis.

        Where two axes are as long as there are users, asking for one user fewer tells them apart.
        """
        users = max(self.scenario.users)
        if users == 1 or shape.count(users) < 2 or len(shape) != len(axes):
            return False
        try:
            generator = Seeds(self.scenario.seed, 0).generator(Stream.OWN_CHANNELS)
            fewer = np.shape(self.function(generator, users - 1))
        except Exception:  # it need not work for any other number than the run's
            return False
        shrunk = [axis for axis, size in zip(axes, fewer, strict=False) if size == users - 1]
        return bool(shrunk) and "user" not in shrunk
