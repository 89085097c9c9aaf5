"""The variables of an HDF5 file: MATLAB's version 7.3, Octave's, or a plain one."""

import contextlib
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sicbase.archives import MAX_MEMBERS, damage_reported
from sicsim.files.formats.variables import (
    MAX_DEPTH,
    Cells,
    Node,
    Variable,
    by_columns,
    check_unpacked,
    not_numbers,
    unreadable,
)

_SIGNATURE = b"\x89HDF\r\n"
_NUMERIC = (b"double", b"single", b"int", b"uint", b"logical")
_PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))
_CHUNKS_AT_ONCE = 4096  # HDF5 holds some 4 kB for each chunk that one call reads
_MOST_CHUNKS = 2**21  # each takes some microseconds to find


def is_hdf5(data: bytes) -> bool:
    return data.startswith((_SIGNATURE, b"MATLAB 7.3 MAT-file")) or data[512:518] == _SIGNATURE


@contextlib.contextmanager
def opened_hdf5(name: str, data: bytes) -> Iterator[tuple[dict[str, Node], bool]]:
    """The variables, which can be loaded until the file is closed, and who wrote them.

    The flag is true for MATLAB and Octave, which store arrays with the axes reversed.
    """
    import h5py

    by_matlab = data.startswith(b"MATLAB")
    with contextlib.ExitStack() as closing:
        with damage_reported(name, "a MATLAB v7.3 file" if by_matlab else "an HDF5 file"):
            file = closing.enter_context(h5py.File(io.BytesIO(data), "r"))
            own = [key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)]
            marks = {mark for key in own for mark in file[key].attrs}
            by_columns = by_matlab or bool(marks & {"OCTAVE_NEW_FORMAT", "MATLAB_class"})
            nodes = _Walker(file, by_columns).fields(file, depth=0)
        yield nodes, by_columns


class _Walker:
    def __init__(self, file: Any, by_columns: bool) -> None:
        self._file = file
        self._by_columns = by_columns
        self._visited = 0

    def fields(self, group: Any, depth: int) -> dict[str, Node]:
        """A group's members. Links are not followed, since they may lead to other files."""
        import h5py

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
            fields = self.fields(item, depth)
            return (
                _of_octave(item, fields["value"]) if "OCTAVE_NEW_FORMAT" in item.attrs else fields
            )
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return not_numbers("a type or nothing")
        if h5py.check_ref_dtype(item.dtype):
            entries = [
                self._node(self._file[each], depth + 1) if each else not_numbers("nothing")
                for each in _read(item).ravel()
            ]
            return Cells(entries, item.shape[::-1])
        kind = np.bytes_(item.attrs.get("MATLAB_class", "double"))
        is_complex = item.dtype.kind == "c" or bool(_parts_of(item.dtype))
        numeric = kind.startswith(_NUMERIC) and (is_complex or item.dtype.kind in "fiu")
        if numeric and item.attrs.get("MATLAB_empty"):
            return unreadable(ValueError("it is empty"), (0, 0))
        if not numeric:
            return not_numbers("text, an object or nothing")
        if self._by_columns:
            return Variable(item.shape[::-1], lambda: _read(item).T, is_complex)
        return Variable(item.shape, lambda: _read(item), is_complex)


def _of_octave(group: Any, value: Node) -> Node:
    """Octave wraps each variable in a group, with the name of its type beside the value."""
    kind = _read(group["type"]).item().decode() if "type" in group else "matrix"
    if kind == "cell" and isinstance(value, dict):
        shape = _read(group["value"]["dims"]).tolist()[::-1]
        return Cells((value[key] for key in sorted(value) if key != "dims"), shape)
    if kind.startswith(("sparse", "perm")) or "range" in kind or "diagonal" in kind:
        advice = f"Octave's {kind} is not read from HDF5; save it with '-v7'"
        return unreadable(ValueError(advice), (2, 2))
    return not_numbers("text") if kind.endswith("string") else value


def _parts_of(dtype: np.dtype) -> tuple[str, str] | None:
    """The names of the real and the imaginary part, if this is a compound of the two."""
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in _PART_NAMES:
        if len(dtype.names or ()) == 2 and names.keys() == {real, imaginary}:
            return names[real], names[imaginary]
    return None


def _read(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its numbers lie in another file")
    parts = _parts_of(dataset.dtype)
    for shape in (dataset.shape, dataset.chunks or ()):
        # Parts become a complex number of 16 bytes, so tiny ones must not pass in any number.
        check_unpacked(shape, max(dataset.dtype.itemsize, 4 if parts else 1))
    values = _read_in_slabs(dataset) if dataset.chunks else np.asarray(dataset[()])
    if not parts:
        return values
    joined = values[parts[0]].astype(complex)
    joined.imag = values[parts[1]]
    return joined


def _read_in_slabs(dataset: Any) -> np.ndarray:
    """A few thousand chunks at a time, along the axis that has the most."""
    counts = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    total = math.prod(counts)
    axis = int(np.argmax(counts))
    if total > _MOST_CHUNKS:
        raise ValueError(f"{total:,} chunks is over the limit of {_MOST_CHUNKS:,}; use larger ones")
    values = np.empty(dataset.shape, dataset.dtype)
    step = dataset.chunks[axis] * max(_CHUNKS_AT_ONCE * counts[axis] // max(total, 1), 1)
    for start in range(0, dataset.shape[axis], step):
        slab = (slice(None),) * axis + (slice(start, start + step),)
        values[slab] = dataset[slab]
    return values
