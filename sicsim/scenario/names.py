"""The named values of scenario keys."""

from typing import Literal

ALLOCATORS = (
    "ap",
    "sorted",
    "jopco-exact",
    "jopco-grasp",
    "jopco-margin",
    "jopco-residual",
    "jopco-robust",
)

Multipath = Literal[
    "exponential",
    "flat",
    "3gpp-case-1",
    "3gpp-case-3",
    "pedestrian-a",
    "pedestrian-b",
    "vehicular-a",
    "vehicular-b",
    "custom",
]


from sicsim.channel.cases import *
from sicsim.names import *
