"""The columns of the store's table `drops`: the measures' own, and those that rebuild a drop."""

from typing import Any

import numpy as np

from sicsim.measures.measure import Column
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.scenario.keys.conditions import (
    has_loop,
    has_network,
    has_silence,
    is_coded,
    turns_users_away,
)

Record = dict[str, Any]
"""A row, by column. What was not measured is left out, as in an outage that is excluded."""

KEY = {
    "point": Column("INTEGER"),
    "case_name": Column("TEXT"),
    "users": Column("INTEGER"),
    "number": Column("INTEGER"),
    "position": Column("INTEGER"),
}
"""`point` and `position` are the numbers that the table `points` gives to keys and allocators."""

_DETAILS = {
    "detection_order": Column("<i4"),
    "powers": Column("<f8"),
    "snir": Column("<f8"),
    "user_errors": Column("<i4"),
    "user_block_errors": Column("<i4", 3, is_coded),
    "admitted": Column("<u1", 3, turns_users_away),
    "lower_bound": Column("REAL", 3, turns_users_away),
    "serving": Column("<i4", 3, has_network),
    "user_unsatisfied": Column("<u1", 4, has_loop),
    "user_ber_predicted": Column("<f8", 4, has_loop),
    "user_blocks": Column("<i4", 6, has_silence),
}

# Users' programs may read an export by position, so the columns of formats 1 to 4 keep this order.
# Later ones follow them, and need no entry here.
_RELEASED_ORDER = """
    outage unproven served ap_power total_power ber_predicted bit_errors bits seconds
    detection_order powers snir user_errors shannon_power block_errors blocks decoded_errors
    user_block_errors turned_away admitted lower_bound serving other_cell_factor noise_rise_db
    unsatisfied bler_mapped user_unsatisfied user_ber_predicted
"""


def _all_columns() -> dict[str, Column]:
    declared = dict(_DETAILS)
    for measure in DROP_MEASURES.values():
        declared |= measure.stores
    released = {name: declared[name] for name in _RELEASED_ORDER.split()}
    by_version = dict(sorted(declared.items(), key=lambda item: item[1].since))
    return KEY | released | by_version


COLUMNS = _all_columns()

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
