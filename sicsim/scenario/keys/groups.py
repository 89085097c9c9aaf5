"""The groups of keys, and the limits and choices that keys of several groups share."""

from typing import Literal

# The groups, which say what a key bears on.
RUN, DROPS, RADIO, ALLOCATION = "Every run", "Drops", "Radio", "Allocators"
CHANNEL, LINK, FILES, TRAFFIC = (
    "Channel",
    "Link simulation",
    "Matrices and channels from files",
    "Traffic",
)
RECEIVER, UNITS, MOVEMENT = "Receiver", "Physical units", "Movement"
STOPPING, NETWORK, LOOP = "Stopping early", "A network of cells", "The closed loop"
SERVICE, CURVE = "Each `[[services]]` table", "Each `[[curves]]` table"

MAX_USERS = 2000
MAX_STAGES = 16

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
Cancellation = Literal["decided", "perfect", "none"]
Coding = Literal["none", "convolutional-1/2", "convolutional-1/3", "turbo"]
