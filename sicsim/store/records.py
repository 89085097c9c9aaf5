"""A row of the store's table `drops`, and its arrays."""

from typing import NamedTuple

import numpy as np

BLOB_TYPES = {"detection_order": "<i4", "powers": "<f8", "snir": "<f8", "user_errors": "<i4"}
BLOB_TYPES |= {"user_block_errors": "<i4", "admitted": "u1", "serving": "<i4"}


class DropRecord(NamedTuple):
    """In an outage that is left out, nothing is measured."""

    point: int
    case_name: str
    users: int
    number: int
    position: int
    outage: bool
    unproven: bool
    served: bool | None = None
    ap_power: float | None = None
    total_power: float | None = None
    ber_predicted: float | None = None
    bit_errors: int | None = None
    bits: int | None = None
    seconds: float | None = None
    detection_order: bytes | None = None
    powers: bytes | None = None
    snir: bytes | None = None
    user_errors: bytes | None = None
    shannon_power: float | None = None
    block_errors: int | None = None
    blocks: int | None = None
    decoded_errors: int | None = None
    user_block_errors: bytes | None = None
    turned_away: int | None = None
    admitted: bytes | None = None
    lower_bound: float | None = None
    serving: bytes | None = None
    other_cell_factor: float | None = None
    noise_rise_db: float | None = None


def pack(column: str, values: np.ndarray) -> bytes:
    return values.astype(BLOB_TYPES[column], copy=False).tobytes()


def unpack(column: str, blob: bytes) -> np.ndarray:
    return np.frombuffer(blob, BLOB_TYPES[column])
