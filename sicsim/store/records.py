"""The columns of the store's table `drops`. Each is declared here, and nowhere else."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sicsim.scenario.conditions import (
    has_loop,
    has_network,
    has_noise_rise,
    is_coded,
    maps_blocks,
    turns_users_away,
)
from sicsim.scenario.keys import Scenario

Record = dict[str, Any]
"""A row, by column. What was not measured is left out, as in an outage that is excluded."""


class Column(NamedTuple):
    kind: str  # SQLite's type, or for an array the NumPy type of its entries
    since: int = 1  # the format version that added it
    used: Callable[[Scenario], object] = lambda scenario: True  # else exports leave it out


KEY = ("point", "case_name", "users", "number", "position")
"""`position` is the allocator's place in the scenario's list."""

COLUMNS = {
    "point": Column("INTEGER"),
    "case_name": Column("TEXT"),
    "users": Column("INTEGER"),
    "number": Column("INTEGER"),
    "position": Column("INTEGER"),
    "outage": Column("INTEGER NOT NULL"),
    "unproven": Column("INTEGER NOT NULL"),
    "served": Column("INTEGER"),
    "ap_power": Column("REAL"),
    "total_power": Column("REAL"),
    "ber_predicted": Column("REAL"),
    "bit_errors": Column("INTEGER"),
    "bits": Column("INTEGER"),
    "seconds": Column("REAL"),
    "detection_order": Column("<i4"),
    "powers": Column("<f8"),
    "snir": Column("<f8"),
    "user_errors": Column("<i4"),
    "shannon_power": Column("REAL", 2, lambda scenario: scenario.shannon_limit),
    "block_errors": Column("INTEGER", 2, is_coded),
    "blocks": Column("INTEGER", 2, is_coded),
    "decoded_errors": Column("INTEGER", 2, is_coded),
    "user_block_errors": Column("<i4", 3, is_coded),
    "turned_away": Column("INTEGER", 3, turns_users_away),
    "admitted": Column("<u1", 3, turns_users_away),
    "lower_bound": Column("REAL", 3, turns_users_away),
    "serving": Column("<i4", 3, has_network),
    "other_cell_factor": Column("REAL", 3, has_network),
    "noise_rise_db": Column("REAL", 3, has_noise_rise),
    "unsatisfied": Column("INTEGER", 4, has_loop),
    "bler_mapped": Column("INTEGER", 4, maps_blocks),
    "user_unsatisfied": Column("<u1", 4, has_loop),
    "user_ber_predicted": Column("<f8", 4, has_loop),
}

ARRAYS = {name: column.kind for name, column in COLUMNS.items() if column.kind.startswith("<")}
"""The columns that hold a number for each user, as little-endian bytes."""


def packed(record: Record) -> Record:
    """A record with its arrays turned into the bytes that the store keeps."""
    return {
        name: value.astype(ARRAYS[name], copy=False).tobytes() if name in ARRAYS else value
        for name, value in record.items()
    }


def unpack(column: str, blob: bytes) -> np.ndarray:
    return np.frombuffer(blob, ARRAYS[column])
