"""The numeric arrays of a MATLAB file of version 5 to 7.

SciPy's reader would unpack without a bound, and it trusts the file's type codes, so a damaged file
can crash the process. Dense numeric arrays are a small part of the format, and are read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.text import MAX_FILE_BYTES, check_file_size
from sicsim.formats.archives import damage_reported

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def is_matlab(data: bytes) -> bool:
    ends_header = data[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI")
    return ends_header or data.startswith((b"\x89HDF\r\n", b"MATLAB 7.3 MAT-file"))


def parse_matlab(name: str, data: bytes) -> dict[str, np.ndarray]:
    if data[124:128] not in (b"\x00\x01IM", b"\x01\x00MI"):
        raise InputError(
            f"{name}: this is a v7.3 (HDF5) file; in MATLAB, save it again with "
            "save('rho.mat', 'rho', '-v7')"
        )
    endian = "<" if data[126:128] == b"IM" else ">"
    arrays, unpacked = {}, 0
    with damage_reported(name, "a MATLAB file"):
        for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], endian):
            if kind == _COMPRESSED:
                raw = zlib.decompressobj().decompress(body, MAX_FILE_BYTES - unpacked + 1)
                unpacked += len(raw)
                check_file_size(f"{name}, unpacked", unpacked)
                kind, body = next(_elements(memoryview(raw), endian))
            if kind == _MATRIX and (variable := _numeric(body, endian)):
                arrays[variable[0]] = variable[1]
    if not arrays:
        raise InputError(
            f"{name}: it holds no dense numeric array; save full(rho) for a sparse matrix, "
            "cat(3, rho{:}) for a cell array, or the field itself for a struct"
        )
    return arrays


def _elements(data: memoryview, endian: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(endian + "II", data, position)
        if kind >> 16:  # a short element packs its size into the first word
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        else:
            start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        position += step


def _numeric(body: memoryview, endian: str) -> tuple[str, np.ndarray] | None:
    parts = _elements(body, endian)
    (flags,) = struct.unpack_from(endian + "I", next(parts)[1])
    if flags & 0xFF not in _NUMERIC_CLASSES:
        return None
    shape = np.frombuffer(next(parts)[1][:256], endian + "u4").tolist()
    variable = bytes(next(parts)[1]).decode("latin-1")

    def next_numbers() -> np.ndarray:
        kind, numbers = next(parts)
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"{variable} has the unknown type {kind}")
        flat = np.frombuffer(numbers, endian + _NUMBER_TYPES[kind], math.prod(shape))
        return flat.reshape(shape, order="F")

    values = next_numbers()
    if flags & _COMPLEX_FLAG:
        values = values.astype(complex)
        values.imag = next_numbers()
    return (variable, values) if variable else None
