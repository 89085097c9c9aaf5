"""The variables of a MATLAB file of version 7.3, which is HDF5."""

import io
from typing import Any

import numpy as np

from sicbase.errors import InputError
from sicsim.formats.archives import MAX_MEMBERS, damage_reported
from sicsim.formats.variables import (
    MAX_DEPTH,
    Node,
    Variable,
    by_columns,
    check_unpacked,
    not_numbers,
)

_SIGNATURE = b"\x89HDF\r\n"
_NUMERIC = (b"double", b"single", b"int", b"uint", b"logical")


def is_hdf5(data: bytes) -> bool:
    return data.startswith((_SIGNATURE, b"MATLAB 7.3 MAT-file")) or data[512:518] == _SIGNATURE


def parse_hdf5(name: str, data: bytes) -> dict[str, Node]:
    import h5py

    if data.startswith(_SIGNATURE):
        raise InputError(
            f"{name}: this is HDF5 but not MATLAB's, so the order of its axes is not known; save "
            "it as .npy, or with save('rho.mat', 'rho', '-v7')"
        )
    with damage_reported(name, "a MATLAB v7.3 file"):
        return _Walker(h5py.File(io.BytesIO(data), "r")).fields("/", depth=0)


class _Walker:
    def __init__(self, file: Any) -> None:
        self._file, self._visited = file, 0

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
            return self.fields(item.name, depth)
        if h5py.check_ref_dtype(item.dtype):
            return [self._node(self._file[each], depth + 1) for each in _read(item).ravel()]
        kind = np.bytes_(item.attrs.get("MATLAB_class", "double"))
        if not kind.startswith(_NUMERIC) or item.attrs.get("MATLAB_empty"):
            return not_numbers("text, an object or nothing")
        return Variable(item.shape[::-1], lambda: _read(item).T)  # MATLAB stores by columns


def _read(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its numbers lie in another file")
    for shape in (dataset.shape, dataset.chunks or ()):
        check_unpacked(shape, dataset.dtype.itemsize)
    values = np.asarray(dataset[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
