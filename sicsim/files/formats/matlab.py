"""The variables of a MATLAB file of version 5 to 7.

SciPy's reader would unpack without a bound, and it trusts the file's type codes, so a damaged file
can crash the process. Arrays, cells and structs are a small part of the format, and are read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from sicbase.archives import damage_reported
from sicbase.tables.text import MAX_FILE_BYTES, check_file_size
from sicsim.files.formats.variables import MAX_DEPTH, Cells, Node, by_columns, dense, not_numbers

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_CELL, _STRUCT, _SPARSE, _OPAQUE = 1, 2, 5, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


def is_matlab(data: bytes) -> bool:
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def parse_matlab(name: str, data: bytes) -> dict[str, Node]:
    endian = "<" if data[126:128] == b"IM" else ">"
    variables = {}
    unpacked = 0
    with damage_reported(name, "a MATLAB file"):
        for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], endian):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                raw = stream.decompress(body, MAX_FILE_BYTES - unpacked + 1)
                unpacked += len(raw)
                check_file_size(f"{name}, unpacked", unpacked)
                if not stream.eof:  # zlib tests its checksum only at the end of the stream
                    raise ValueError("it is damaged: a variable ends before its checksum")
                kind, body = next(_elements(memoryview(raw), endian))
            if kind != _MATRIX:
                raise ValueError(f"it is damaged: a variable has the unknown type {kind}")
            variable, node = _array(body, endian, depth=0)
            if variable:  # one without a name holds MATLAB's own bookkeeping
                variables[variable] = node
    return variables


def _elements(data: memoryview, endian: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(endian + "II", data, position)
        if kind >> 16:  # a short element packs its size into the first word
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        else:
            start = position + 8
            step = 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        # Octave overstates the size of some arrays of text. An array's own parts are checked.
        if start + size > len(data) and kind != _MATRIX:
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        position += step


def _array(body: memoryview, endian: str, depth: int) -> tuple[str, Node]:
    if not body or depth > MAX_DEPTH:
        return "", not_numbers("nothing")
    parts = _elements(body, endian)
    (flags,) = struct.unpack_from(endian + "I", next(parts)[1])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(np.frombuffer(next(parts)[1], endian + "u4").tolist())
    variable = bytes(next(parts)[1]).decode("latin-1")

    def next_numbers() -> np.ndarray:
        number_type, numbers = next(parts)
        if number_type not in _NUMBER_TYPES:
            raise ValueError(f"{variable} has the unknown type {number_type}")
        return np.frombuffer(numbers, endian + _NUMBER_TYPES[number_type])

    def next_values() -> np.ndarray:
        values = next_numbers()
        if flags & _COMPLEX_FLAG:
            values = values.astype(complex)
            values.imag = next_numbers()
        return values

    def contents(each: int) -> list[Node]:
        nodes = [_array(part, endian, depth + 1)[1] for _, part in parts]
        if len(nodes) != each * math.prod(shape):
            raise ValueError("a cell or struct is cut short")
        return nodes

    if kind in _NUMERIC_CLASSES:
        return variable, dense(next_values().reshape(shape, order="F"))
    if kind == _SPARSE and not flags & _LOGICAL_FLAG:
        return variable, by_columns(shape, next_numbers(), next_numbers(), next_values())
    if kind == _CELL:
        return variable, Cells(contents(1), shape)
    if kind == _STRUCT:
        width = max(int(next_numbers()[0]), 1)
        names = np.frombuffer(next(parts)[1], f"S{width}")
        fields = [each.decode("latin-1") for each in names]
        values = contents(len(names))
        starts = range(0, len(values), len(fields) or 1)
        structs = [dict(zip(fields, values[k : k + len(fields)], strict=True)) for k in starts]
        return variable, Cells(structs, shape)
    return variable, not_numbers("text or an object, such as a table")
