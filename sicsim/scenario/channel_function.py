"""A channel model of the user's own: a function of a random generator and the number of users."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicbase.errors import InputError, blaming
from sicsim.formats.accounts import Report
from sicsim.scenario.inputs import channels_of
from sicsim.scenario.keys import Scenario
from sicsim.seeding import Seeds, Stream

ChannelFunction = Callable[[np.random.Generator, int], ArrayLike]


@dataclass(frozen=True)
class DrawnChannels:
    function: ChannelFunction
    scenario: Scenario

    def drop(self, number: int) -> tuple[Complexes, Report]:
        """As (1, users, antennas[, taps]). The scenario's seed and the number fix the generator."""
        keys, users = self.scenario, max(self.scenario.users)
        generator = Seeds(keys.seed, number).generator(Stream.OWN_CHANNELS)
        try:
            with blaming("the function"):
                returned = np.asarray(self.function(generator, users))
            axes = keys.channels_axes or ("user", "antenna", "tap")[: max(returned.ndim, 1)]
            values, report = channels_of(keys, returned, axes)
            if values.shape[:2] != (1, users):
                raise InputError(
                    f"the function returned shape {returned.shape} for {users} users; it should be "
                    "(user, antenna) or (user, antenna, tap)"
                )
        except InputError as error:
            cause = str(error).removeprefix("channels: ")
            raise InputError(f"channels, drop {number}: {cause}") from error.__cause__
        return values, report
