"""The variables of an HDF5 file: MATLAB's version 7.3, Octave's, or a plain one."""

import io
from typing import Any

import numpy as np

from sicsim.formats.archives import MAX_MEMBERS, damage_reported
from sicsim.formats.variables import (
    MAX_DEPTH,
    Cells,
    Node,
    Variable,
    by_columns,
    check_unpacked,
    not_numbers,
)

_SIGNATURE = b"\x89HDF\r\n"
_NUMERIC = (b"double", b"single", b"int", b"uint", b"logical")
_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))


def is_hdf5(data: bytes) -> bool:
    return data.startswith((_SIGNATURE, b"MATLAB 7.3 MAT-file")) or data[512:518] == _SIGNATURE


def parse_hdf5(name: str, data: bytes) -> tuple[dict[str, Node], bool]:
    """Also whether MATLAB or Octave wrote it. They store arrays with the axes reversed."""
    import h5py

    by_matlab = data.startswith(b"MATLAB")
    with damage_reported(name, "a MATLAB v7.3 file" if by_matlab else "an HDF5 file"):
        file = h5py.File(io.BytesIO(data), "r")
        own = [key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)]
        marks = {mark for key in own for mark in file[key].attrs}
        by_columns = by_matlab or bool(marks & {"OCTAVE_NEW_FORMAT", "MATLAB_class"})
        return _Walker(file, by_columns).fields("/", depth=0), by_columns


class _Walker:
    def __init__(self, file: Any, by_columns: bool) -> None:
        self._file, self._by_columns, self._visited = file, by_columns, 0

    def fields(self, path: str, depth: int) -> dict[str, Node]:
        """Links are not followed, since they may lead to other files."""
        import h5py

        group = self._file[path]
        return {
            field: self._node(group[field], depth + 1)
            if isinstance(group.get(field, getlink=True), h5py.HardLink)
            else not_numbers("a link")
            for field in group
            if not field.startswith("#")
        }

    def _node(self, item: Any, depth: int) -> Node:
        import h5py

        self._visited += 1
        if depth > MAX_DEPTH or self._visited > MAX_MEMBERS:
            raise ValueError("its cells and structs are too many, or nested too deeply")
        if "MATLAB_sparse" in item.attrs:
            starts = _read(item["jc"])
            rows, values = (_read(item[k]) if k in item else np.zeros(0) for k in ("ir", "data"))
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            return by_columns(shape, rows, starts, values)
        if isinstance(item, h5py.Group):
            fields = self.fields(item.name, depth)
            return fields["value"] if "OCTAVE_NEW_FORMAT" in item.attrs else fields
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return not_numbers("a type or nothing")
        if h5py.check_ref_dtype(item.dtype):
            entries = [self._node(self._file[each], depth + 1) for each in _read(item).ravel()]
            return Cells(entries, item.shape[::-1])
        kind = np.bytes_(item.attrs.get("MATLAB_class", "double"))
        is_complex = item.dtype.kind == "c" or item.dtype.names in _PART_NAMES
        numeric = kind.startswith(_NUMERIC) and (is_complex or item.dtype.kind in "fiu")
        if not numeric or item.attrs.get("MATLAB_empty"):
            return not_numbers("text, an object or nothing")
        if self._by_columns:
            return Variable(item.shape[::-1], lambda: _read(item).T, is_complex)
        return Variable(item.shape, lambda: _read(item), is_complex)


def _read(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its numbers lie in another file")
    for shape in (dataset.shape, dataset.chunks or ()):
        check_unpacked(shape, dataset.dtype.itemsize)
    values = np.asarray(dataset[()])
    if not values.dtype.names:
        return values
    real, imaginary = values.dtype.names
    return values[real] + 1j * values[imaginary]
