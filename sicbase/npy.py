"""NumPy's .npy and .npz. Headers are checked before allocating, and nothing is unpickled."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from sicbase.archives import Archive, damage_reported
from sicbase.errors import InputError


class NotNumbersError(InputError):
    """A sound file that holds something else."""


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def parse_npy(name: str, data: bytes) -> np.ndarray:
    stream = io.BytesIO(data)
    with damage_reported(name, "a NumPy file"), warnings.catch_warnings(action="ignore"):
        old = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        if dtype.kind not in "fiuc":
            raise NotNumbersError(
                f"{name}: it holds {dtype.name}, not numbers; pickles are never read"
            )
        count = math.prod(shape)
        if min(shape, default=0) < 0 or count * dtype.itemsize > len(data) - stream.tell():
            raise InputError(f"{name}: the file is too short for an array of shape {shape}")
        if count * dtype.itemsize < len(data) - stream.tell():
            raise InputError(f"{name}: more follows its first array; save several with numpy.savez")
        flat = np.frombuffer(data, dtype, count, stream.tell())
        return flat.reshape(shape, order="F" if fortran else "C")


def is_npz(archive: Archive) -> bool:
    """NumPy's own archives hold only .npy files, and no folders."""
    names = archive.members
    return bool(names) and all(name.endswith(".npy") and "/" not in name for name in names)
