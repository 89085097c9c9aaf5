"""Where the outer loop starts.

A lost block raises a set point about a hundred times as far as a good block lowers it. So the outer
loop mends a start that is too low within a few blocks, but it needs half a minute for one that is
10 dB too high. In a loaded network it may never recover, because handsets at their limits keep the
noise high. A start that is far above what the code needs is therefore lowered.
"""

import numpy as np

from sicbase.arrays import Floats
from sicsim.radio.loop.services import LoopServices

# The inner loop makes the SNIR scatter, so the outer loop settles at least about this far above the
# fixed SNIR that the code needs.
_SCATTER_MARGIN_DB = 0.25
# The outer loop comes down by about this much in the warm-up of a drop with the usual settings.
_HARMLESS_EXCESS_DB = 0.5


def starting_targets(targets: Floats, services: LoopServices) -> Floats:
    """The linear SNIR at which each user's outer loop starts, given its target."""
    starts = targets.copy()
    for number, (model, curve) in enumerate(zip(services.models, services.curves, strict=True)):
        needed_db = curve.needed_snir_db(model.bler_target) - 10 * np.log10(model.repetition)
        start_db = needed_db + _SCATTER_MARGIN_DB
        is_too_high = targets > 10 ** ((start_db + _HARMLESS_EXCESS_DB) / 10)
        starts[is_too_high & (services.of_user == number)] = 10 ** (start_db / 10)
    return starts
