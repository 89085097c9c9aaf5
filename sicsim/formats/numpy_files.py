"""NumPy's .npy. The header is checked before anything is allocated, and nothing is unpickled."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from sicbase.errors import InputError
from sicsim.formats.archives import damage_reported


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def parse_npy(name: str, data: bytes) -> np.ndarray:
    stream = io.BytesIO(data)
    with damage_reported(name, "a NumPy file"), warnings.catch_warnings(action="ignore"):
        old = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        if dtype.kind not in "fiuc":
            raise InputError(f"{name}: it holds {dtype.name}, not numbers; pickles are never read")
        count = math.prod(shape)
        if min(shape, default=0) < 0 or count * dtype.itemsize > len(data) - stream.tell():
            raise InputError(f"{name}: the file is too short for an array of shape {shape}")
        flat = np.frombuffer(data, dtype, count, stream.tell())
        return flat.reshape(shape, order="F" if fortran else "C")
